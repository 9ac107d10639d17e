//! Moving an account to another address.

use chrono::TimeDelta;

use super::links::{self, LinkPurpose};
use super::{Email, User, confirm_password};
use crate::mail::{self, Message, Notice};
use crate::passwords::Password;
use crate::sessions::Caller;
use crate::store::{Handle, Transaction};
use crate::{Context, Error, Result, limits};

const LINK_LIFETIME: TimeDelta = TimeDelta::hours(1);

/// Changes nothing yet: the new address gets a link, and the old one a warning.
pub async fn request_email_change(cx: &Context, caller: &Caller, new_email: &Email, password: &Password) -> Result<()> {
    let user = &caller.user;
    confirm_password(cx, caller, password).await?;
    if *new_email == user.email {
        return Err(Error::field("new_email", "This is already your email address"));
    }
    let taken = cx.store.holder(&[Handle::Email(new_email.clone())]).await?.is_some();
    if taken && !cx.settings.hide_accounts {
        return Err(Error::EmailTaken);
    }
    let message = match (limits::may_mail(cx, new_email.as_str()).await?, taken) {
        (false, _) => Message::Nothing,
        (true, true) => Message::Notice { notice: Notice::AlreadyRegistered },
        (true, false) => {
            Message::ConfirmEmail { link: links::issue(cx, LinkPurpose::ConfirmEmail, user, new_email, LINK_LIFETIME)? }
        }
    };
    let mut tx = Transaction::default();
    mail::notify(cx, &mut tx, &user.email, Notice::EmailChangeRequested { to: new_email.clone() })?;
    mail::queue(cx, &mut tx, new_email, message)?;
    cx.commit(tx).await?;
    cx.audit("email_change_requested", user.id);
    Ok(())
}

pub async fn confirm_email_change(cx: &Context, token: &str) -> Result<User> {
    let link = links::open(cx, LinkPurpose::ConfirmEmail, token).await?;
    let changed = link.redeem(cx, |user, tx| {
        if !user.is_active {
            return Err(Error::Deactivated);
        }
        mail::notify(cx, tx, &user.email, Notice::EmailChanged { to: link.mailed_to.clone() })?;
        user.email = link.mailed_to.clone();
        user.set_email_verified();
        user.end_links();
        Ok(())
    });
    let (user, ()) = changed.await?;
    cx.audit("email_changed", user.id);
    Ok(user)
}
