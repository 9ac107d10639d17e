//! The released path of [`crate::flows::accounts`].

pub use crate::flows::accounts::{
    Change, Email, EmailState, Groups, LinkPurpose, Metadata, PasswordLink, Profile, ProfileChanges, Proof, Role,
    Settled, SignUp, SignUpReceipt as Receipt, TypedCode, User, Username, change_password, confirm_email_change,
    delete_account, forgot_password, is_invitation, link_destination, link_is_usable, request_email_change,
    require_open_sign_up, resend_verification, reset_password, reset_password_and_admit, settle_email_change, sign_up,
    sign_up_and_in, sign_up_instead, sign_up_with_metadata, update_profile, verify_email, verify_email_and_admit,
    verify_email_and_sign_in,
};

pub mod admin {
    pub use crate::flows::accounts::admin::{
        Changes, FIRST_ADMINS_NUMBERS, SearchResults as Found, authenticate, authenticate_browser, create, create_with,
        delete, delete_as, end_session, find, find_by_id, index_addresses, index_addresses_if_few, invite, list,
        list_by_external_id, log_out, search, send_reset, update, update_as,
    };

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
