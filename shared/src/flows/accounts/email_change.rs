//! Moving an account to another address.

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

/// Moves nothing yet: the new address gets a link, and the old one a warning.
///
/// Any request that proves its sender ends the link of the one before, even if it is refused
/// or fails. That link may have gone to a mistyped address, whose reader could take the account.
pub async fn request_email_change(
    cx: &Context,
    caller: &Caller,
    new_email: &Email,
    password: impl Into<Option<&Password>>,
) -> Result<()> {
    require_proof(cx, caller, Action::ChangeEmail, password.into()).await?;
    let vetted = vet(cx, caller, new_email).await;
    update_own_account(cx, caller, |user, tx| {
        user.cancel_email_change();
        let Ok(Availability { taken }) = vetted else { return Ok(()) };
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
    vetted?;
    cx.audit(AuditEvent::EmailChangeRequested, caller.user.id).await;
    Ok(())
}

/// Whether another account has the email. Under `HIDE_ACCOUNTS` that is no refusal.
#[derive(Clone, Copy)]
struct Availability {
    taken: bool,
}

/// Counts the request, and checks that the user may move to this email.
async fn vet(cx: &Context, caller: &Caller, new_email: &Email) -> Result<Availability> {
    let user = &caller.user;
    if let Some(counter) = Counter::adjustable(&cx.app, &CHANGE_EMAIL, &user.id.to_string()) {
        counter.count(cx).await?.outcome(cx.now())?;
    }
    may_move(cx, &caller.rules.providers, user, new_email)?;
    if *new_email == user.email {
        return Err(Error::field("new_email", "This is already your email address"));
    }
    let taken = cx.app.store.holder(&[Handle::Email(new_email.clone())]).await?.is_some();
    if taken && !cx.app.settings.hide_accounts {
        return Err(Error::EmailTaken);
    }
    // The hook allowed an email that this user never proved. Only its yes or no is taken.
    if !user.email_verified {
        hooks::check_sign_up(cx, &mut User { email: new_email.clone(), ..User::clone(user) }, None).await?;
    }
    Ok(Availability { taken })
}

/// Moving out of a claimed domain would keep the account from its organisation, and moving in would bring along a
/// session that its provider never saw.
fn may_move(cx: &Context, providers: &ProviderList, user: &User, to: &Email) -> Result<()> {
    // Otherwise anybody could sign up at an allowed domain, and then verify an address of their own.
    if to.domain() != user.email.domain() && !sign_up_policy::is_allowed(cx, to) {
        return Err(Error::field("new_email", "Addresses at this domain cannot be used here"));
    }
    match providers.domain_owner(&user.email).or(providers.domain_owner(to)) {
        Some(provider) => Err(Error::field(
            "new_email",
            format!("Addresses that sign in with {} are set by their organisation", provider.label),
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
        may_move(cx, &rules.providers, user, link.mailed_to()).map_err(|_| Error::InvalidLink)?;
        // Removing the password would not shut a stranger out, and nothing removes a factor.
        let has_other_ways = !user.passkeys.is_empty() || !user.identities.is_empty();
        if ownership.is_contested() && (user.has_totp() || user.awaits_cognito() || has_other_ways) {
            return Err(Error::EmailTaken);
        }
        mail::notify(cx, tx, user, Notice::EmailChanged { to: link.mailed_to().clone() })?;
        change_email(cx, user, link.mailed_to(), tx)?;
        rules.keep_endings(&link.user, user);
        user.email_verified = false;
        ownership.mark_verified(cx, user, EmailProof::OnRequest, tx).map(NoTokens)
    });
    let (user, password_link) = changed.await?;
    cx.audit(AuditEvent::EmailChanged, user.id).await;
    Ok(ChangedEmail { user, password_link })
}
