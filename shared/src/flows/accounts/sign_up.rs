//! Creating an account.

use chrono::TimeDelta;
use futures_util::try_join;

use super::ownership::record_contest;
use super::sign_up_policy;
use super::verification::{Trigger, enqueue_verification};
use crate::flows::draft::{Draft, NoTokens};
use crate::flows::sessions::{FirstFactor, SessionIssuer, SignIn};
use crate::flows::user_writes;
use crate::model::{AuditEvent, Email, Error, Handle, Metadata, Profile, Result, Role, User, Username};
use crate::services::mail::{self, Notice};
use crate::services::passwords::NewPassword;
use crate::services::providers::registry::require_no_sso;
use crate::services::store::Transaction;
use crate::services::{Context, hooks};

/// How long a pending sign-up reserves its email address and username.
const PENDING_LIFETIME: TimeDelta = TimeDelta::days(7);

pub struct SignUp {
    pub email: Email,
    pub password: NewPassword,
    pub username: Option<Username>,
    pub profile: Profile,
    pub role: Role,
}

/// Creates an account and sends its verification email. Under `HIDE_ACCOUNTS` this appears to succeed for a taken email
/// address too, and then returns a user who was never stored.
pub async fn sign_up(cx: &Context, form: SignUp) -> Result<User> {
    sign_up_with_metadata(cx, form, &Metadata::default()).await
}

/// Like [`sign_up`], with initial `user_metadata`.
pub async fn sign_up_with_metadata(cx: &Context, form: SignUp, metadata: &Metadata) -> Result<User> {
    cx.in_constant_time(async { store(cx, draft(cx, &form, metadata).await?, &form.password).await }).await
}

/// Stores a user that [`draft`] has built. This is the second half of [`sign_up`].
pub(super) async fn store(cx: &Context, mut user: User, password: &NewPassword) -> Result<User> {
    match create(cx, &mut user, password, |_, _| Ok(NoTokens(()))).await {
        Err(Error::EmailTaken) if cx.app.settings.hide_accounts => notify_existing_owner(cx, &user).await?,
        created => created?,
    }
    Ok(user)
}

/// Creates an account and signs in to it, for the contracts that answer a sign-up with tokens.
pub async fn sign_up_and_sign_in(cx: &Context, form: SignUp) -> Result<SignIn> {
    let mut user = draft(cx, &form, &Metadata::default()).await?;
    user.is_unused = cx.app.settings.require_mfa.covers(&user);
    let issuer = SessionIssuer::load(cx, user.id).await?;
    let sign_in = create(cx, &mut user, &form.password, |user, tx| {
        match issuer.after_first_factor(cx, user, &FirstFactor::password(), tx)? {
            // `REQUIRE_MFA` allows no sign-in before the email is verified, but the account is still to be created.
            SignIn::Refused(refusal) if refusal != Error::EmailNotVerified => Err(refusal),
            sign_in => Ok(sign_in),
        }
    })
    .await?;
    if sign_in.is_complete() {
        cx.audit_with(AuditEvent::LoggedIn, Some(user.id), Some("sign-up")).await;
    }
    Ok(sign_in)
}

/// Checks the sign-up and builds its user, with a password hash and an integer id. Does not store the user.
pub(super) async fn draft(cx: &Context, form: &SignUp, metadata: &Metadata) -> Result<User> {
    sign_up_policy::may_sign_up(cx, &form.email)?;
    let mut user = User {
        username: form.username.clone().map(String::from),
        profile: form.profile.clone(),
        role: form.role,
        is_self_made: true,
        expires_at: cx.policy.login_needs_verified_email.then(|| cx.now() + PENDING_LIFETIME),
        ..User::new(form.email.clone(), cx.now())
    };
    user.change_user_metadata(metadata)?;
    form.password.check_for(&user, cx).await?;

    if cx.app.settings.callbacks.sign_up_hook.is_some() {
        // Do not call the hook for someone who is about to be sent to their organisation's SSO provider.
        require_no_sso(&cx.app, &form.email).await?;
        hooks::check_sign_up(cx, &mut user, None).await?;
    }

    // Drawing an id is a write, so it waits for the rate limit check. It then runs while the password is hashed.
    cx.within_rate_limit().await?;
    let sso_check = require_no_sso(&cx.app, &form.email);
    let (hash, number, ()) = try_join!(cx.hash_password(&form.password), cx.app.store.draw_numbers(1), sso_check)?;
    user.password_hash = Some(hash);
    user.number = number;
    Ok(user)
}

/// Stores the user and queues their verification email, in one transaction with whatever `also` writes.
async fn create<D: Draft>(
    cx: &Context,
    user: &mut User,
    password: &NewPassword,
    also: impl Fn(&User, &mut Transaction) -> Result<D>,
) -> Result<D::Finished> {
    loop {
        let mut tx = Transaction::default();
        user_writes::add(cx, &mut tx, user)?;
        enqueue_verification(cx, user, Trigger::SignUp, &mut tx)?;
        let extra = also(user, &mut tx)?.finish(cx).await?;
        match cx.commit(tx).await {
            Ok(()) => {
                cx.audit(AuditEvent::SignedUp, user.id).await;
                return Ok(extra);
            }
            // An import took the integer id after it was drawn.
            Err(Error::IdTaken) => user.number = cx.app.store.draw_numbers(1).await?,
            Err(Error::EmailTaken) => {
                record_contest(cx, &user.email, password).await?;
                return Err(Error::EmailTaken);
            }
            Err(error) => return Err(error),
        }
    }
}

/// Emails the owner of a taken email address, in place of a refusal that would reveal their account.
async fn notify_existing_owner(cx: &Context, unstored_user: &User) -> Result<()> {
    let mut tx = Transaction::default();
    // Reserve the username. If it stayed free, trying it again would show that no account was made.
    if let Some(username) = &unstored_user.username {
        tx.claim(Handle::username(username), unstored_user)?;
    }
    match cx.app.store.user_by_email(&unstored_user.email).await? {
        Some(owner) if owner.email_verified => mail::notify(cx, &mut tx, &owner, Notice::AlreadyRegistered)?,
        Some(owner) => enqueue_verification(cx, &owner, Trigger::SignUp, &mut tx)?,
        None => {}
    }
    cx.commit(tx).await
}
