//! Mailed links.
//!
//! A link's token is a ticket that names the user's link epoch. Acting on a link raises the epoch
//! (or, for verification, sets the flag) in the same write, which is what makes it single-use.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{Email, User, amend};
use crate::mail::Link;
use crate::store::{Stored, Transaction};
use crate::tokens::ticket;
use crate::{Context, Error, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LinkPurpose {
    VerifyEmail,
    ResetPassword,
    ConfirmEmail,
}

impl LinkPurpose {
    /// The page under `/account/` where the link lands. Tickets are sealed for this name, too.
    pub fn page(self) -> &'static str {
        match self {
            Self::VerifyEmail => "verify",
            Self::ResetPassword => "reset",
            Self::ConfirmEmail => "confirm-email",
        }
    }

    fn url(self, cx: &Context, user: &User, token: &str) -> String {
        let links = &cx.settings.links;
        let (target, contract_path) = match self {
            Self::VerifyEmail => (&links.verify_email, cx.policy.verify_link_path),
            Self::ResetPassword => (&links.reset_password, None),
            Self::ConfirmEmail => (&links.confirm_email, None),
        };
        match (target, contract_path) {
            (Some(url), _) if url.contains("{token}") => {
                url.replace("{token}", token).replace("{user_id}", &user.id.to_string())
            }
            (Some(url), _) => format!("{url}{}token={token}", if url.contains('?') { '&' } else { '?' }),
            (None, Some(path)) => format!("{}{}", cx.public_url, path(user.id, token)),
            (None, None) => format!("{}/account/{}?token={token}", cx.public_url, self.page()),
        }
    }
}

/// The user, their link epoch, and the address that the link was mailed to.
#[derive(Serialize, Deserialize)]
struct Claim(Uuid, i64, Email);

pub(super) fn issue(cx: &Context, purpose: LinkPurpose, user: &User, to: &Email, lifetime: TimeDelta) -> Result<Link> {
    let token = ticket::issue(cx, purpose.page(), cx.now() + lifetime, &Claim(user.id, user.link_epoch, to.clone()))?;
    Ok(Link { url: purpose.url(cx, user, &token), token, lifetime_secs: lifetime.num_seconds() })
}

/// A link that was good when it was read.
pub(super) struct OpenedLink {
    pub user: Stored<User>,
    pub mailed_to: Email,
}

pub(super) async fn open(cx: &Context, purpose: LinkPurpose, token: &str) -> Result<OpenedLink> {
    let Claim(user_id, epoch, mailed_to) = ticket::redeem(cx, purpose.page(), token).ok_or(Error::InvalidLink)?;
    let user = cx.store.user(user_id).await?.ok_or(Error::InvalidLink)?;
    if purpose == LinkPurpose::VerifyEmail && user.email_verified {
        return Err(Error::AlreadyVerified);
    }
    if user.link_epoch == epoch { Ok(OpenedLink { user, mailed_to }) } else { Err(Error::InvalidLink) }
}

impl OpenedLink {
    /// [`amend`], provided that the link is still good at the moment of writing.
    pub async fn redeem<T>(
        &self,
        cx: &Context,
        change: impl Fn(&mut User, &mut Transaction) -> Result<T>,
    ) -> Result<(User, T)> {
        let amended = amend(cx, &self.user, |user, tx| {
            if user.link_epoch == self.user.link_epoch { change(user, tx) } else { Err(Error::InvalidLink) }
        });
        amended.await.map_err(|error| error.if_user_is_gone(Error::InvalidLink))
    }
}

/// Checks a link without using it up, and returns the address that it was mailed to.
pub async fn link_is_usable(cx: &Context, purpose: LinkPurpose, token: &str) -> Result<Email> {
    open(cx, purpose, token).await.map(|link| link.mailed_to)
}
