//! The released path of [`crate::flows::accounts`].

use crate::flows::accounts as today;
use crate::flows::accounts::SignInByEmail;
pub use crate::flows::accounts::{
    Change, Email, EmailState, Groups, LinkPurpose, Metadata, PasswordLink, Profile, ProfileChanges, Proof, Role,
    SignUp, SignUpReceipt as Receipt, TypedCode, User, Username, change_password, delete_account, forgot_password,
    is_invitation, link_destination, link_is_usable, require_open_sign_up, resend_verification, update_profile,
};
use crate::flows::sessions::{Caller, SessionTokens};
use crate::legacy::errors::{as_released, tokens_or_error};
use crate::model::{Password, Result};
use crate::services::Context;
use crate::services::passwords::NewPassword;

forward! {
fn sign_up(cx: &Context, form: SignUp) -> User;
fn sign_up_with_metadata(cx: &Context, form: SignUp, metadata: &Metadata) -> User;
fn sign_up_instead(cx: &Context, earlier: &Receipt, form: SignUp) -> User;
fn verify_email(cx: &Context, proof: &Proof) -> User;
fn reset_password(cx: &Context, token: &str, new: &NewPassword) -> ();
fn request_email_change(cx: &Context, caller: &Caller, new: &Email, password: impl Into<Option<&Password>>) -> ();
}

/// What came of proving an email address.
pub struct Settled<T> {
    pub outcome: T,
    /// Set if the password was removed.
    pub password_link: Option<PasswordLink>,
}

impl Settled<Result<SessionTokens>> {
    pub(super) fn of_sign_in(outcome: Result<SignInByEmail>) -> Result<Self> {
        let SignInByEmail { sign_in, password_link } = outcome.map_err(as_released)?;
        Ok(Self { outcome: tokens_or_error(Ok(sign_in)), password_link })
    }
}

#[deprecated = "use `flows::accounts::sign_up_and_sign_in`"]
pub async fn sign_up_and_in(cx: &Context, form: SignUp) -> Result<SessionTokens> {
    tokens_or_error(today::sign_up_and_sign_in(cx, form).await)
}

#[deprecated = "use `flows::accounts::verify_email_and_sign_in`"]
pub async fn verify_email_and_admit(cx: &Context, proof: &Proof) -> Result<Settled<Result<SessionTokens>>> {
    Settled::of_sign_in(today::verify_email_and_sign_in(cx, proof).await)
}

#[deprecated = "use `flows::accounts::verify_email_and_sign_in`"]
pub async fn verify_email_and_sign_in(cx: &Context, proof: &Proof) -> Result<SessionTokens> {
    verify_email_and_admit(cx, proof).await?.outcome
}

#[deprecated = "use `flows::accounts::reset_password_and_sign_in`"]
pub async fn reset_password_and_admit(cx: &Context, token: &str, new: &NewPassword) -> Result<Result<SessionTokens>> {
    let sign_in = today::reset_password_and_sign_in(cx, token, new).await.map_err(as_released)?;
    Ok(tokens_or_error(Ok(sign_in)))
}

#[deprecated = "use `flows::accounts::confirm_email_change`"]
pub async fn settle_email_change(cx: &Context, token: &str) -> Result<Settled<User>> {
    let changed = today::confirm_email_change(cx, token).await?;
    Ok(Settled { outcome: changed.user, password_link: changed.password_link })
}

#[deprecated = "use `flows::accounts::confirm_email_change`"]
pub async fn confirm_email_change(cx: &Context, token: &str) -> Result<User> {
    Ok(today::confirm_email_change(cx, token).await?.user)
}

pub mod admin {
    use crate::flows::accounts::admin as today;
    pub use crate::flows::accounts::admin::{
        Changes, FIRST_ADMINS_NUMBERS, SearchResults as Found, create, create_with, delete, end_session, find,
        find_by_id, index_addresses, index_addresses_if_few, invite, list, list_by_external_id, log_out, search,
        send_reset,
    };
    use crate::flows::sessions::Caller;
    use crate::legacy::context::noting_caller;
    use crate::model::{Result, User};
    use crate::services::Context;
    use crate::services::store::Stored;

    forward! {
        fn update(cx: &Context, before: &Stored<User>, changes: &Changes) -> User;
        fn update_as(cx: &Context, admin: &Caller, before: &Stored<User>, changes: &Changes) -> User;
        fn delete_as(cx: &Context, admin: &Caller, user: &Stored<User>) -> ();
    }

    #[deprecated = "use `flows::accounts::admin::authenticate`"]
    pub async fn authenticate(cx: &Context, token: &str) -> Result<Caller> {
        noting_caller(cx, today::authenticate(cx, token).await)
    }

    #[deprecated = "use `flows::accounts::admin::authenticate_browser`"]
    pub async fn authenticate_browser(cx: &Context, page_token: &str) -> Result<Caller> {
        noting_caller(cx, today::authenticate_browser(cx, page_token).await)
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
        index_external_id, preview, preview_update as preview_revision, update as revise, update_with as revise_with,
    };
}
