//! The links that Postern sends by email.
//!
//! A link's token is a ticket that holds the user's link epoch. Using a link raises the epoch (or, for verification,
//! sets `email_verified`) in the same write, which makes the link single-use.
//!
//! A reset link for an unverified email address is bound to that email address, and not to one account. The account may
//! be a stranger's, who must not be able to revoke the link by deleting the account and signing up again.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::flows::draft::Draft;
use crate::flows::user_writes::update_user_and_issue;
use crate::model::rules::CredentialKind;
use crate::model::{Email, Error, Result, User};
use crate::services::Context;
use crate::services::mail::{Link, Message};
use crate::services::providers::registry;
use crate::services::store::{Stored, Transaction};
use crate::services::tokens::ticket;

/// A longer return URL is left out, or the link would be too long for some email clients.
const MAX_RETURN_URL_LEN: usize = 1000;
const INVITATION_LIFETIME: TimeDelta = TimeDelta::days(7);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LinkPurpose {
    VerifyEmail,
    ResetPassword,
    ConfirmEmail,
}

impl LinkPurpose {
    /// The page under `/account/` where the link lands.
    pub fn page(self) -> &'static str {
        match self {
            Self::VerifyEmail => "verify",
            Self::ResetPassword => "reset",
            Self::ConfirmEmail => "confirm-email",
        }
    }

    fn kind(self) -> CredentialKind {
        match self {
            Self::VerifyEmail => CredentialKind::VerifyEmailLink,
            Self::ResetPassword => CredentialKind::ResetPasswordLink,
            Self::ConfirmEmail => CredentialKind::ConfirmEmailLink,
        }
    }

    fn url(self, cx: &Context, user: &User, token: &str) -> String {
        let links = &cx.app.settings.links;
        let (target, contract_path) = match self {
            Self::VerifyEmail => (&links.verify_email, cx.policy.verify_link_path),
            Self::ResetPassword => (&links.reset_password, None),
            Self::ConfirmEmail => (&links.confirm_email, None),
        };
        // An app at `127.0.0.1` would not receive cookies set for `localhost`, so its link keeps the IP address.
        let app_is_at_loopback_ip = cx.return_url().is_some_and(|url| url.host_str() == Some("127.0.0.1"));
        let base = if app_is_at_loopback_ip { cx.public_url.clone() } else { cx.site_url() };
        match (target, contract_path) {
            (Some(url), _) if url.contains("{token}") => {
                url.replace("{token}", token).replace("{user_id}", &user.id.to_string())
            }
            (Some(url), _) => format!("{url}{}token={token}", if url.contains('?') { '&' } else { '?' }),
            (None, Some(path)) => format!("{base}{}", path(user.id, token)),
            (None, None) => format!("{base}/account/{}?token={token}", self.page()),
        }
    }
}

/// The contents of a link's token. The serialised names are short because the link must fit on one line of an email.
#[derive(Serialize, Deserialize)]
struct LinkClaims {
    #[serde(rename = "u")]
    user_id: Uuid,
    #[serde(rename = "e")]
    epoch: i64,
    #[serde(rename = "to")]
    mailed_to: Email,
    /// The user's count of email change requests. Only the latest request's link works.
    #[serde(default, rename = "m")]
    move_number: i64,
    /// Set on a link that is bound to the email address. No single account's epoch can make such a link single-use, so
    /// this id is recorded as spent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    id: Option<Uuid>,
    #[serde(default, rename = "i", skip_serializing_if = "std::ops::Not::not")]
    is_invitation: bool,
    /// Where the user goes afterwards. It is sealed in the token because anybody can choose it, and their text must not
    /// appear in an email.
    #[serde(default, rename = "r", skip_serializing_if = "Option::is_none")]
    return_to: Option<String>,
}

impl LinkClaims {
    fn new(cx: &Context, user: &User, to: &Email) -> Self {
        Self {
            user_id: user.id,
            epoch: user.link_epoch,
            mailed_to: to.clone(),
            move_number: user.move_number,
            id: None,
            is_invitation: false,
            return_to: cx.return_url().and_then(|url| destination(cx, url.as_str())),
        }
    }

    fn seal(&self, cx: &Context, purpose: LinkPurpose, user: &User, lifetime: TimeDelta) -> Result<Link> {
        let token = ticket::issue(&cx.app, purpose.kind(), cx.now() + lifetime, self)?;
        Ok(Link { url: purpose.url(cx, user, &token), token, lifetime_secs: lifetime.num_seconds() })
    }

    fn is_valid_for(&self, purpose: LinkPurpose, user: &User) -> bool {
        if !user.is_active {
            return false;
        }
        if user.id != self.user_id {
            return self.id.is_some() && user.email == self.mailed_to && !user.email_verified;
        }
        let is_superseded = purpose == LinkPurpose::ConfirmEmail && user.move_number != self.move_number;
        user.link_epoch == self.epoch && !is_superseded
    }
}

/// Returns the form of a return URL that a link may carry, or `None` if it must be left out.
fn destination(cx: &Context, wanted: &str) -> Option<String> {
    let url = cx.redirect_targets().for_an_email(wanted.parse().ok()?)?;
    Some(String::from(url)).filter(|url| url.len() <= MAX_RETURN_URL_LEN)
}

pub(crate) fn issue(cx: &Context, purpose: LinkPurpose, user: &User, to: &Email, lifetime: TimeDelta) -> Result<Link> {
    let id = (purpose == LinkPurpose::ResetPassword && !user.email_verified).then(Uuid::new_v4);
    LinkClaims { id, ..LinkClaims::new(cx, user, to) }.seal(cx, purpose, user, lifetime)
}

/// Issues an invitation's link. It is a reset link that is bound to the account, so deleting the account revokes it.
pub(crate) fn invitation_link(cx: &Context, user: &User) -> Result<Link> {
    let claims = LinkClaims { is_invitation: true, ..LinkClaims::new(cx, user, &user.email) };
    claims.seal(cx, LinkPurpose::ResetPassword, user, INVITATION_LIFETIME)
}

/// Builds `message` around a new reset link. A user who has not yet accepted their invitation gets a new invitation
/// instead.
pub(crate) fn choose_password_message(cx: &Context, user: &User, message: fn(Link) -> Message) -> Result<Message> {
    Ok(if user.invited {
        Message::Invitation { link: invitation_link(cx, user)? }
    } else {
        message(reset_link(cx, user)?)
    })
}

pub(crate) fn reset_link(cx: &Context, user: &User) -> Result<Link> {
    let lifetime = cx.app.settings.lifetimes.reset_link.unwrap_or(cx.policy.reset_link_lifetime);
    issue(cx, LinkPurpose::ResetPassword, user, &user.email, lifetime)
}

/// A link that was valid when it was checked, and its user. It has not been used up yet.
pub(crate) struct OpenedLink {
    pub user: Stored<User>,
    purpose: LinkPurpose,
    claims: LinkClaims,
}

/// Checks a link's token and reads its user. [`OpenedLink::redeem`] then uses the link.
pub(crate) async fn open(cx: &Context, purpose: LinkPurpose, token: &str) -> Result<OpenedLink> {
    let claims: LinkClaims = ticket::open(&cx.app, purpose.kind(), token).ok_or(Error::InvalidLink)?;
    let user = match claims.id {
        None => cx.app.store.user(claims.user_id).await?,
        Some(id) if ticket::is_spent(&cx.app, id).await? => None,
        Some(_) => cx.app.store.user_by_email(&claims.mailed_to).await?,
    };
    let user = user.ok_or(Error::InvalidLink)?;
    if purpose == LinkPurpose::VerifyEmail && user.email_verified {
        return Err(Error::AlreadyVerified);
    }
    if !claims.is_valid_for(purpose, &user) {
        return Err(Error::InvalidLink);
    }
    // A session requested this change of email address, so check that nothing it depended on has been revoked.
    if let Some(origin) = user.move_origin.as_ref().filter(|_| purpose == LinkPurpose::ConfirmEmail)
        && !registry::rules(&cx.app).await?.is_valid(origin, &user)
    {
        return Err(Error::InvalidLink);
    }
    Ok(OpenedLink { user, purpose, claims })
}

impl OpenedLink {
    pub fn mailed_to(&self) -> &Email {
        &self.claims.mailed_to
    }

    /// Runs [`update_user_and_issue`], provided that the link is still valid at the time of the write.
    pub async fn redeem<D: Draft>(
        &self,
        cx: &Context,
        change: impl Fn(&mut User, &mut Transaction) -> Result<D>,
    ) -> Result<(User, D::Finished)> {
        let updated = update_user_and_issue(cx, &self.user, |user, tx| {
            if !self.claims.is_valid_for(self.purpose, user) {
                return Err(Error::InvalidLink);
            }
            if let Some(id) = self.claims.id {
                ticket::spend(&cx.app, id, tx, Error::InvalidLink)?;
            }
            change(user, tx)
        });
        updated.await.map_err(|error| error.if_user_is_gone(Error::InvalidLink))
    }
}

/// Checks a link without using it up, and returns the email address that it was sent to.
pub async fn link_is_usable(cx: &Context, purpose: LinkPurpose, token: &str) -> Result<Email> {
    open(cx, purpose, token).await.map(|link| link.claims.mailed_to)
}

/// Returns the URL where the person who asked for this link was going, even if the link no longer works.
pub fn link_destination(cx: &Context, purpose: LinkPurpose, token: &str) -> Option<String> {
    // Filter the URL again, because links from release 0.2.0 kept all of it.
    destination(cx, &ticket::peek::<LinkClaims>(&cx.app, purpose.kind(), token)?.return_to?)
}

/// Whether this reset link came in an invitation, even if it no longer works.
pub fn is_invitation(cx: &Context, token: &str) -> bool {
    ticket::peek::<LinkClaims>(&cx.app, CredentialKind::ResetPasswordLink, token)
        .is_some_and(|claims| claims.is_invitation)
}
