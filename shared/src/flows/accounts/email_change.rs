//! Moving an account to another address.

use chrono::TimeDelta;
use futures_util::try_join;

use super::ownership::vacate;
use super::{Dispute, Evidence, Settled, joining};
use crate::flows::caller::{Caller, amend_own, require_presence};
use crate::flows::draft::Plain;
use crate::flows::links::{self, LinkPurpose};
use crate::model::{Audit, Directory, Email, Error, Handle, Password, Result, User};
use crate::services::limits::{CHANGE_EMAIL, Counter};
use crate::services::mail::{self, Message, Notice, Recipient};
use crate::services::providers::registry;
use crate::services::{Context, hooks};

const LINK_LIFETIME: TimeDelta = TimeDelta::hours(1);

/// Moves nothing yet: the new address gets a link, and the old one a warning.
///
/// Any request that proves its sender ends the link of the one before, even if it is refused
/// itself. That link may have gone to a mistyped address, whose reader could take the account.
pub async fn request_email_change(
    cx: &Context,
    caller: &Caller,
    new_email: &Email,
    password: impl Into<Option<&Password>>,
) -> Result<()> {
    require_presence(cx, caller, password.into()).await?;
    let wanted = [Handle::Email(new_email.clone())];
    let (holder, providers) = try_join!(cx.app.store.holder(&wanted), registry::directory(&cx.app))?;
    let taken = holder.is_some();
    let refusal = refusal(cx, &caller.user, new_email, taken).await?;
    let refusal = may_move(cx, &providers, &caller.user, new_email).err().or(refusal);
    let refusal = match refusal {
        // The hook allowed an address that this user never proved. Only its yes or no is taken.
        None if !caller.user.email_verified => {
            let mut moved = User { email: new_email.clone(), ..User::clone(&caller.user) };
            match hooks::vet_sign_up(cx, &mut moved, None).await {
                Err(refusal @ Error::SignUpRefused(_)) => Some(refusal),
                vetted => vetted.map(|()| None)?,
            }
        }
        refusal => refusal,
    };
    amend_own(cx, caller, |user, tx| {
        user.end_move();
        if refusal.is_some() {
            return Ok(());
        }
        let message = if taken {
            Message::Notice { notice: Notice::AlreadyRegistered }
        } else {
            let link = links::issue(cx, LinkPurpose::ConfirmEmail, user, new_email, LINK_LIFETIME)?;
            Message::ConfirmEmail { link, from: Some(user.email.clone()) }
        };
        mail::notify(cx, tx, user, Notice::EmailChangeRequested { to: new_email.clone() })?;
        mail::queue(cx, tx, Recipient::Address(new_email), message)
    })
    .await?;
    if let Some(refusal) = refusal {
        return Err(refusal);
    }
    cx.audit(Audit::EmailChangeRequested, caller.user.id).await;
    Ok(())
}

/// Moving out of a claimed domain would keep the account from its organisation, and moving in would bring along a
/// session that its provider never saw.
fn may_move(cx: &Context, providers: &Directory, user: &User, to: &Email) -> Result<()> {
    // Otherwise anybody could sign up at an allowed domain, and then verify an address of their own.
    if to.domain() != user.email.domain() && !joining::is_allowed(cx, to) {
        return Err(Error::field("new_email", "Addresses at this domain cannot be used here"));
    }
    match providers.claimant(&user.email).or(providers.claimant(to)) {
        Some(provider) => Err(Error::field(
            "new_email",
            format!("Addresses that sign in with {} are set by their organisation", provider.label),
        )),
        None => Ok(()),
    }
}

/// Counts the request, and says why it is refused if it is.
async fn refusal(cx: &Context, user: &User, new_email: &Email, taken: bool) -> Result<Option<Error>> {
    if let Some(counter) = Counter::adjustable(&cx.app, &CHANGE_EMAIL, &user.id.to_string())
        && let Err(too_many) = counter.count(cx).await?.outcome(cx.now())
    {
        return Ok(Some(too_many));
    }
    if *new_email == user.email {
        return Ok(Some(Error::field("new_email", "This is already your email address")));
    }
    Ok((taken && !cx.app.settings.hide_accounts).then_some(Error::EmailTaken))
}

pub async fn confirm_email_change(cx: &Context, token: &str) -> Result<User> {
    settle_email_change(cx, token).await.map(|settled| settled.outcome)
}

/// [`confirm_email_change`], for a caller that can ask for a new password if the old one goes.
pub async fn settle_email_change(cx: &Context, token: &str) -> Result<Settled<User>> {
    let link = links::open(cx, LinkPurpose::ConfirmEmail, token).await?;
    let (dispute, providers) = try_join!(Dispute::over(cx, link.mailed_to()), registry::directory(&cx.app))?;
    let changed = link.redeem(cx, |user, tx| {
        if !user.is_active {
            return Err(Error::Deactivated);
        }
        may_move(cx, &providers, user, link.mailed_to()).map_err(|_| Error::InvalidLink)?;
        // Removing the password would not shut a stranger out, and nothing removes a factor.
        let has_other_ways = !user.passkeys.is_empty() || !user.identities.is_empty();
        if dispute.is_contested() && (user.has_totp() || user.awaits_cognito() || has_other_ways) {
            return Err(Error::EmailTaken);
        }
        mail::notify(cx, tx, user, Notice::EmailChanged { to: link.mailed_to().clone() })?;
        vacate(cx, user, tx)?;
        user.move_to(link.mailed_to().clone());
        user.email_verified = false;
        dispute.settle(cx, user, Evidence::OnRequest, tx).map(Plain)
    });
    let (user, password_link) = changed.await?;
    cx.audit(Audit::EmailChanged, user.id).await;
    Ok(Settled { outcome: user, password_link })
}
