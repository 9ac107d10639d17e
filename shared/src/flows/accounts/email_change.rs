//! Changing an account's email address.

use chrono::TimeDelta;
use futures_util::try_join;

use super::ownership::change_email;
use super::{EmailProof, OwnershipCheck, PasswordLink, sign_up_policy};
use crate::flows::caller::{Caller, require_proof, update_own_account};
use crate::flows::draft::NoTokens;
use crate::flows::links::{self, LinkPurpose};
use crate::model::rules::Action;
use crate::model::{AuditEvent, Email, Error, Handle, Password, ProviderList, Result, User};
use crate::services::limits::{CHANGE_EMAIL, Counter};
use crate::services::mail::{self, Message, Notice, Recipient};
use crate::services::providers::registry;
use crate::services::{Context, hooks};

const LINK_LIFETIME: TimeDelta = TimeDelta::hours(1);

/// Starts a change of email address. Nothing changes yet: the new email address is sent a link, and the old one a
/// warning.
///
/// Once the caller has passed `require_proof`, the previous request's link is revoked, even if this request is then
/// refused or fails. That link may have gone to a mistyped email address, whose reader could take over the account.
pub async fn request_email_change(
    cx: &Context,
    caller: &Caller,
    new_email: &Email,
    password: impl Into<Option<&Password>>,
) -> Result<()> {
    require_proof(cx, caller, Action::ChangeEmail, password.into()).await?;
    let checked = check_request(cx, caller, new_email).await;
    update_own_account(cx, caller, |user, tx| {
        user.cancel_email_change();
        let Ok(Availability { taken }) = checked else { return Ok(()) };
        user.move_origin = Some(caller.origin());
        let message = if taken {
            Message::Notice { notice: Notice::AlreadyRegistered }
        } else {
            let link = links::issue(cx, LinkPurpose::ConfirmEmail, user, new_email, LINK_LIFETIME)?;
            Message::ConfirmEmail { link, from: Some(user.email.clone()) }
        };
        mail::notify(cx, tx, user, Notice::EmailChangeRequested { to: new_email.clone() })?;
        mail::enqueue(cx, tx, Recipient::Address(new_email), message)
    })
    .await?;
    checked?;
    cx.audit(AuditEvent::EmailChangeRequested, caller.user.id).await;
    Ok(())
}

/// Whether another account has the new email address. Under `HIDE_ACCOUNTS` the request is not refused for that.
#[derive(Clone, Copy)]
struct Availability {
    taken: bool,
}

/// Counts the request against its rate limit, and checks that the user may change to this email address.
async fn check_request(cx: &Context, caller: &Caller, new_email: &Email) -> Result<Availability> {
    let user = &caller.user;
    if let Some(counter) = Counter::adjustable(&cx.app, &CHANGE_EMAIL, &user.id.to_string()) {
        counter.count(cx).await?.outcome(cx.now())?;
    }
    check_domains(cx, &caller.rules.providers, user, new_email)?;
    if *new_email == user.email {
        return Err(Error::field("new_email", "This is already your email address"));
    }
    let taken = cx.app.store.holder(&[Handle::Email(new_email.clone())]).await?.is_some();
    if taken && !cx.app.settings.hide_accounts {
        return Err(Error::EmailTaken);
    }
    // The sign-up hook allowed an email address that this user never verified, so ask it about the new one. Only its
    // decision is used, and not any data that it returns.
    if !user.email_verified {
        hooks::check_sign_up(cx, &mut User { email: new_email.clone(), ..User::clone(user) }, None).await?;
    }
    Ok(Availability { taken })
}

/// Checks the domains of the old and new email addresses. Neither may be an SSO domain: leaving one would take the
/// account away from its organisation, and joining one would bring along a session that its provider never saw.
fn check_domains(cx: &Context, providers: &ProviderList, user: &User, to: &Email) -> Result<()> {
    // Without this, anybody could sign up at an allowed domain, and then verify an email address of their own
    // elsewhere.
    if to.domain() != user.email.domain() && !sign_up_policy::is_domain_allowed(cx, to) {
        return Err(Error::field("new_email", "Email addresses at this domain cannot be used here"));
    }
    match providers.domain_owner(&user.email).or(providers.domain_owner(to)) {
        Some(provider) => Err(Error::field(
            "new_email",
            format!("Accounts that sign in with {} get their email address from their organisation", provider.label),
        )),
        None => Ok(()),
    }
}

/// The outcome of [`confirm_email_change`].
#[non_exhaustive]
pub struct ChangedEmail {
    pub user: User,
    /// Set if the change has removed a password that a stranger may have chosen.
    pub password_link: Option<PasswordLink>,
}

/// Uses up the link that was sent to the new email address, and moves the account there.
pub async fn confirm_email_change(cx: &Context, token: &str) -> Result<ChangedEmail> {
    let link = links::open(cx, LinkPurpose::ConfirmEmail, token).await?;
    let (ownership, rules) = try_join!(OwnershipCheck::load(cx, link.mailed_to()), registry::rules(&cx.app))?;
    let changed = link.redeem(cx, |user, tx| {
        check_domains(cx, &rules.providers, user, link.mailed_to()).map_err(|_| Error::InvalidLink)?;
        // If the new email address is contested, this account may be a stranger's. Removing its password would not lock
        // out a stranger who has another sign-in method, and this flow removes no factors, so refuse.
        let has_other_methods = !user.passkeys.is_empty() || !user.identities.is_empty();
        if ownership.is_contested() && (user.has_totp() || user.awaits_cognito() || has_other_methods) {
            return Err(Error::EmailTaken);
        }
        mail::notify(cx, tx, user, Notice::EmailChanged { to: link.mailed_to().clone() })?;
        change_email(cx, user, link.mailed_to(), tx)?;
        rules.preserve_revocations(&link.user, user);
        user.email_verified = false;
        ownership.mark_verified(cx, user, EmailProof::OnRequest, tx).map(NoTokens)
    });
    let (user, password_link) = changed.await?;
    cx.audit(AuditEvent::EmailChanged, user.id).await;
    Ok(ChangedEmail { user, password_link })
}
