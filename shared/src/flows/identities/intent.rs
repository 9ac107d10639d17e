//! A signed-in user's redirect to a provider, to link an identity or to reauthenticate.
//!
//! The URL that starts the redirect could be passed to someone else, so the result counts only in the session that
//! asked for it.

use aws_lc_rs::digest::{SHA256, digest};
use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use url::Url;
use uuid::Uuid;

use super::{VerifiedIdentity, linking};
use crate::flows::caller::Caller;
use crate::model::rules::CredentialKind::{IdentityProof, ProviderTicket};
use crate::model::{Epochs, Error, Password, Result, User};
use crate::services::Context;
use crate::services::tokens::ticket;

const LIFETIME: TimeDelta = TimeDelta::minutes(5);

/// The longest `return_to` that the `state` carries. A longer one would make the `state` too long for some providers.
pub(super) const LONGEST_RETURN: usize = 1000;

/// Why a signed-in user is redirected to a provider.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum RedirectPurpose {
    Link,
    /// Linking for an app, whose session the callback cannot see. The app is given a proof, which it posts back.
    LinkForApp,
    Reauthenticate,
}

/// The purpose of a redirect, and the session that asked for it. It travels in a ticket to the provider's `start`
/// route, and from there in the `state`.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct RedirectIntent {
    pub purpose: RedirectPurpose,
    session_id: Uuid,
    /// The user's epochs at the start, so that a new password cancels the intent.
    epochs: Epochs,
    /// A digest of the URL that will receive the proof. The URL is fixed when the app asks for the redirect.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    target: Option<Uuid>,
}

/// The digest needs no key, because it is sealed with the rest of the intent.
fn target_digest(url: &Url) -> Option<Uuid> {
    Uuid::from_slice(&digest(&SHA256, url.as_str().as_bytes()).as_ref()[..16]).ok()
}

impl RedirectIntent {
    /// Checks that the caller may link an identity, and returns a ticket for the provider's `start` route.
    pub async fn ticket_for_linking(
        cx: &Context,
        caller: &Caller,
        purpose: RedirectPurpose,
        password: Option<&Password>,
    ) -> Result<String> {
        linking::may_link(cx, caller, password).await?;
        Self::issue(cx, caller, purpose, None)
    }

    /// [`Self::ticket_for_linking`] for an app, whose proof will go to `return_to` and nowhere else.
    pub async fn ticket_for_app_linking(
        cx: &Context,
        caller: &Caller,
        return_to: &Url,
        password: Option<&Password>,
    ) -> Result<String> {
        if !cx.redirect_targets().may_receive_a_secret(return_to) {
            return Err(Error::field(
                "return_to",
                "return_to is not under RETURN_URLS, or is one of this API's own pages",
            ));
        }
        if return_to.as_str().len() > LONGEST_RETURN {
            return Err(Error::field("return_to", format!("return_to may have at most {LONGEST_RETURN} characters")));
        }
        linking::may_link(cx, caller, password).await?;
        Self::issue(cx, caller, RedirectPurpose::LinkForApp, target_digest(return_to))
    }

    /// Returns a ticket with which the provider's `start` route reauthenticates the caller.
    pub fn ticket_for_reauthentication(cx: &Context, caller: &Caller) -> Result<String> {
        Self::issue(cx, caller, RedirectPurpose::Reauthenticate, None)
    }

    fn issue(cx: &Context, caller: &Caller, purpose: RedirectPurpose, target: Option<Uuid>) -> Result<String> {
        let intent = Self { purpose, session_id: caller.session.id, epochs: caller.user.epochs(), target };
        ticket::issue(&cx.app, ProviderTicket, cx.now() + LIFETIME, &intent)
    }

    pub fn open(cx: &Context, ticket: &str) -> Result<Self> {
        ticket::open(&cx.app, ProviderTicket, ticket).ok_or(Error::InvalidChallenge)
    }

    /// Links the identity or reauthenticates with it, provided that the caller's session is the one that asked.
    pub async fn carry_out(&self, cx: &Context, caller: &Caller, verified: &VerifiedIdentity) -> Result<User> {
        if self.session_id != caller.session.id || self.epochs != caller.user.epochs() {
            return Err(Error::InvalidChallenge);
        }
        match self.purpose {
            RedirectPurpose::Link | RedirectPurpose::LinkForApp => linking::link_as_allowed(cx, caller, verified).await,
            RedirectPurpose::Reauthenticate => {
                linking::reauthenticate(cx, caller, verified).await.map(|()| User::clone(&caller.user))
            }
        }
    }

    /// Returns this request's `return_to`, if it is the URL that was fixed for the proof and may receive a secret.
    pub(super) fn target(&self, cx: &Context) -> Result<Url> {
        let is_fixed_target = |url: &&Url| self.target.is_none() || self.target == target_digest(url);
        let url = cx.return_url().filter(is_fixed_target).filter(|url| cx.redirect_targets().may_receive_a_secret(url));
        url.cloned().ok_or(Error::InvalidChallenge)
    }

    /// Returns the app's URL with [`Self::proof`] in its fragment, where no server's log will record it.
    pub fn redirect_with_proof(&self, cx: &Context, verified: VerifiedIdentity) -> Result<Url> {
        let mut url = self.target(cx)?;
        url.set_fragment(Some(&format!("proof={}", self.proof(cx, verified)?)));
        Ok(url)
    }

    /// Seals this intent and the identity into a single-use ticket, which the app posts to [`Self::redeem_proof`].
    pub fn proof(&self, cx: &Context, verified: VerifiedIdentity) -> Result<String> {
        ticket::issue(&cx.app, IdentityProof, cx.now() + LIFETIME, &(self, verified.single_use()))
    }

    /// Opens a [`Self::proof`], and carries out its intent for the caller.
    pub async fn redeem_proof(cx: &Context, caller: &Caller, proof: &str) -> Result<User> {
        let (intent, verified): (Self, VerifiedIdentity) =
            ticket::open(&cx.app, IdentityProof, proof).ok_or(Error::InvalidChallenge)?;
        intent.carry_out(cx, caller, &verified).await
    }
}
