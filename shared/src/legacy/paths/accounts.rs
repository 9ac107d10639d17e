//! The released path of [`crate::flows::accounts`].

pub use crate::flows::accounts::{
    Change, Email, EmailState, Groups, LinkPurpose, Metadata, PasswordLink, Profile, ProfileChanges, Proof, Role,
    Settled, SignUp, SignUpReceipt as Receipt, TypedCode, User, Username, change_password, confirm_email_change,
    delete_account, forgot_password, is_invitation, link_destination, link_is_usable, require_open_sign_up,
    resend_verification, settle_email_change, update_profile,
};

use crate::flows::accounts as today;
use crate::flows::sessions::{Caller, SessionTokens};
use crate::model::Password;
use crate::services::Context;
use crate::services::passwords::NewPassword;

forward! {
    fn sign_up(cx: &Context, form: SignUp) -> User;
    fn sign_up_with_metadata(cx: &Context, form: SignUp, metadata: &Metadata) -> User;
    fn sign_up_instead(cx: &Context, earlier: &Receipt, form: SignUp) -> User;
    fn verify_email(cx: &Context, proof: &Proof) -> User;
    fn reset_password(cx: &Context, token: &str, new: &NewPassword) -> ();
    fn request_email_change(cx: &Context, caller: &Caller, new: &Email, password: impl Into<Option<&Password>>) -> ();
    fn sign_up_and_in(cx: &Context, form: SignUp) -> SessionTokens;
    fn verify_email_and_sign_in(cx: &Context, proof: &Proof) -> SessionTokens;
}
pub use today::{reset_password_and_admit, verify_email_and_admit};

pub mod admin {
    pub use crate::flows::accounts::admin::{
        Changes, FIRST_ADMINS_NUMBERS, SearchResults as Found, authenticate, authenticate_browser, create, create_with,
        delete, end_session, find, find_by_id, index_addresses, index_addresses_if_few, invite, list,
        list_by_external_id, log_out, search, send_reset,
    };

    use crate::flows::accounts::admin as today;
    use crate::flows::sessions::Caller;
    use crate::model::User;
    use crate::services::Context;
    use crate::services::store::Stored;

    forward! {
        fn update(cx: &Context, before: &Stored<User>, changes: &Changes) -> User;
        fn update_as(cx: &Context, admin: &Caller, before: &Stored<User>, changes: &Changes) -> User;
        fn delete_as(cx: &Context, admin: &Caller, user: &Stored<User>) -> ();
    }

    pub mod mailroom {
        pub use crate::flows::accounts::admin::undelivered::{
            SuppressionLifted as Lifted, discard, lift_here, lift_suppression, try_again,
        };
    }
}

pub mod transfer {
    pub use crate::flows::accounts::transfer::{
        Account, AssumedFields as Unsaid, CognitoClient, CognitoUser as AtCognito, EXPORT_FORMAT, Events,
        ImportOutcome as Arrival, UpdateOutcome as Revision, close_cognito, export, import, import_with,
        index_external_id, preview, preview_revision, revise, revise_with,
    };
}
