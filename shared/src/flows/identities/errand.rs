//! A trip to a provider that a signed-in user makes, to link an identity or to prove their presence.
//!
//! The address that starts one could be passed to somebody else. So its result counts only in the session that asked.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{Vouched, linking};
use crate::flows::caller::Caller;
use crate::model::rules::CredentialKind::{IdentityProof, ProviderTicket};
use crate::model::{Epochs, Error, Password, Result, User};
use crate::services::Context;
use crate::services::tokens::ticket;

const LIFETIME: TimeDelta = TimeDelta::minutes(5);

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Purpose {
    Link,
    /// The session is an app's, which the callback cannot see. The app is handed a proof to post.
    LinkForApp,
    Reauthenticate,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Errand {
    pub purpose: Purpose,
    session_id: Uuid,
    /// So that a new password ends it.
    epochs: Epochs,
}

impl Errand {
    /// A ticket for the `start` address.
    pub async fn to_link(
        cx: &Context,
        caller: &Caller,
        purpose: Purpose,
        password: Option<&Password>,
    ) -> Result<String> {
        linking::may_link(cx, caller, password).await?;
        Self::issue(cx, caller, purpose)
    }

    /// Likewise.
    pub fn to_reauthenticate(cx: &Context, caller: &Caller) -> Result<String> {
        Self::issue(cx, caller, Purpose::Reauthenticate)
    }

    fn issue(cx: &Context, caller: &Caller, purpose: Purpose) -> Result<String> {
        let errand = Self { purpose, session_id: caller.session.id, epochs: caller.user.epochs() };
        ticket::issue(&cx.app, ProviderTicket, cx.now() + LIFETIME, &errand)
    }

    pub fn open(cx: &Context, ticket: &str) -> Result<Self> {
        ticket::redeem(&cx.app, ProviderTicket, ticket).ok_or(Error::InvalidChallenge)
    }

    /// Does what the trip was for.
    pub async fn complete(&self, cx: &Context, caller: &Caller, vouched: &Vouched) -> Result<User> {
        if self.session_id != caller.session.id || self.epochs != caller.user.epochs() {
            return Err(Error::InvalidChallenge);
        }
        match self.purpose {
            Purpose::Link | Purpose::LinkForApp => linking::link_as_allowed(cx, caller, vouched).await,
            Purpose::Reauthenticate => {
                linking::reauthenticate(cx, caller, vouched).await.map(|()| User::clone(&caller.user))
            }
        }
    }

    /// For [`Self::complete_by_proof`].
    pub fn proof(&self, cx: &Context, vouched: Vouched) -> Result<String> {
        ticket::issue(&cx.app, IdentityProof, cx.now() + LIFETIME, &(self, vouched.single_use()))
    }

    pub async fn complete_by_proof(cx: &Context, caller: &Caller, proof: &str) -> Result<User> {
        let (errand, vouched): (Self, Vouched) =
            ticket::redeem(&cx.app, IdentityProof, proof).ok_or(Error::InvalidChallenge)?;
        errand.complete(cx, caller, &vouched).await
    }
}
