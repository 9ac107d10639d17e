//! Changing, forgetting and resetting a password.

use futures_util::try_join;

use super::{EmailProof, OwnershipCheck};
use crate::flows::caller::{Caller, require_proof, update_own_account};
use crate::flows::draft::{Draft, NoTokens};
use crate::flows::links::{self, LinkPurpose, OpenedLink, choose_password_message};
use crate::flows::sessions::{FirstFactor, SessionIssuer, SignIn};
use crate::model::rules::Action;
use crate::model::{AuditEvent, Email, Error, LastReset, Password, Result, User};
use crate::services::mail::{self, Message, Notice, Recipient};
use crate::services::passwords::NewPassword;
use crate::services::providers::registry::require_no_sso;
use crate::services::store::Transaction;
use crate::services::{Context, limits};

/// Changes the caller's password, or sets their first one.
pub async fn change_password(
    cx: &Context,
    caller: &Caller,
    current: impl Into<Option<&Password>>,
    new: &NewPassword,
) -> Result<()> {
    require_proof(cx, caller, Action::ChangePassword, current.into()).await?;
    new.check_for(&caller.user, cx).await?;
    let hash = cx.hash_password(new).await?;
    update_own_account(cx, caller, |user, tx| {
        let notice = if user.has_password() { Notice::PasswordChanged } else { Notice::PasswordAdded };
        user.set_password(Some(hash.clone()), cx.policy.password_change_keeps_session.then_some(caller.session.id));
        mail::notify(cx, tx, user, notice)
    })
    .await?;
    cx.audit(AuditEvent::PasswordChanged, caller.user.id).await;
    Ok(())
}

/// Emails a reset link. Makes the same calls, and gives the same answer, whether or not the email address has an
/// account.
pub async fn forgot_password(cx: &Context, email: &Email) -> Result<()> {
    let (user, ()) = try_join!(cx.app.store.user_by_email(email), require_no_sso(&cx.app, email))?;
    let nobody = User::decoy(cx.now());
    let message =
        choose_password_message(cx, user.as_deref().unwrap_or(&nobody), |link| Message::ResetPassword { link })?;
    let to = Recipient::found(user.as_deref(), email);
    cx.commit(Transaction::of(|tx| mail::enqueue(cx, tx, to, message))?).await?;
    cx.audit_with(AuditEvent::PasswordResetRequested, user.map(|user| user.id), None).await;
    Ok(())
}

/// Sends the reset email at an admin's request, even if the email address has reached its rate limit.
pub(super) async fn send_reset(cx: &Context, user: &User) -> Result<()> {
    if !user.is_active {
        return Err(Error::Deactivated);
    }
    require_no_sso(&cx.app, &user.email).await?;
    let message = choose_password_message(cx, user, |link| Message::ResetPassword { link })?;
    cx.commit(Transaction::of(|tx| mail::outbox::enqueue_without_limit(cx, tx, user, message))?).await?;
    cx.audit(AuditEvent::PasswordResetRequested, user.id).await;
    Ok(())
}

/// Sets a new password from a reset link. Second factors stay in place, so a reset cannot be used to bypass one.
pub async fn reset_password(cx: &Context, token: &str, new: &NewPassword) -> Result<()> {
    reset(cx, &links::open(cx, LinkPurpose::ResetPassword, token).await?, new, |_, _| Ok(NoTokens(()))).await
}

/// Resets the password, and takes the link as the first factor of a sign-in. The password stays set even if the sign-in
/// is refused or needs another step.
pub async fn reset_password_and_sign_in(cx: &Context, token: &str, new: &NewPassword) -> Result<SignIn> {
    let link = links::open(cx, LinkPurpose::ResetPassword, token).await?;
    let issuer = SessionIssuer::load(cx, link.user.id).await?;
    let first = FirstFactor::proof_of_email();
    let sign_in = reset(cx, &link, new, |user, tx| issuer.after_first_factor(cx, user, &first, tx)).await?;
    if sign_in.is_complete() {
        cx.audit_with(AuditEvent::LoggedIn, Some(link.user.id), Some("mailed link")).await;
    }
    Ok(sign_in)
}

/// Uses up the link and sets the password, in one transaction with whatever `also` writes.
async fn reset<D: Draft>(
    cx: &Context,
    link: &OpenedLink,
    new: &NewPassword,
    also: impl Fn(&User, &mut Transaction) -> Result<D>,
) -> Result<D::Finished> {
    new.check_for(&link.user, cx).await?;
    let (hash, ownership) =
        try_join!(cx.hash_password(new), OwnershipCheck::for_proof(cx, &link.user, EmailProof::NewPassword))?;
    let (user, extra) = link
        .redeem(cx, |user, tx| {
            let is_first_password = user.invited;
            ownership.mark_verified(cx, user, EmailProof::NewPassword, tx)?;
            user.set_password(Some(hash.clone()), None);
            user.last_reset = Some(LastReset { at: cx.now(), client: limits::client_digest(cx) });
            if !is_first_password {
                mail::notify(cx, tx, user, Notice::PasswordChanged)?;
            }
            also(user, tx)
        })
        .await?;
    cx.audit(AuditEvent::PasswordReset, user.id).await;
    limits::clear_failed_logins(cx, &user).await;
    Ok(extra)
}
