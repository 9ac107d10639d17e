//! The released path of [`crate::flows::identities`].

pub use crate::flows::identities::{
    AdditionalDetails as Answers, ClientCredentials, ClientSecret, Identity, IncompleteSignIn as Unfinished,
    MissingDetail as Step, Provider, ProviderKind, ProviderList as Directory, RedirectIntent as Errand,
    RedirectPurpose as Purpose, TIMEOUT as PATIENCE, VerifiedIdentity as Vouched, native, reauthenticate, unlink,
};

pub mod providers {
    pub use crate::flows::identities::providers::{
        IfPresent, add, callback_url, check, credentials, list as directory, remove, start_url,
    };
}

pub mod redirect {
    pub use crate::flows::identities::redirect::{
        Callback, LoginState as State, begin, finish, open_step, replay, seal_step,
    };
}

use crate::flows::identities as today;
use crate::flows::sessions::{Caller, SessionTokens};
use crate::legacy::errors::{as_released, tokens_or_error};
use crate::model::{Password, Result, User};
use crate::services::Context;

forward! {
    fn link(cx: &Context, caller: &Caller, vouched: &Vouched, password: Option<&Password>) -> User;
}

#[deprecated = "use `flows::identities::sign_in`"]
pub async fn sign_in(cx: &Context, vouched: Vouched, answers: &Answers) -> Result<SessionTokens> {
    tokens_or_error(today::sign_in(cx, vouched, answers).await)
}

#[deprecated = "use `flows::identities::finish`"]
pub async fn finish(cx: &Context, challenge: &str, answers: &Answers) -> Result<SessionTokens> {
    tokens_or_error(today::finish(cx, challenge, answers).await)
}

impl Errand {
    #[deprecated = "use `ticket_for_linking`"]
    pub async fn to_link(
        cx: &Context,
        caller: &Caller,
        purpose: Purpose,
        password: Option<&Password>,
    ) -> Result<String> {
        Self::ticket_for_linking(cx, caller, purpose, password).await.map_err(as_released)
    }

    #[deprecated = "use `ticket_for_reauthentication`"]
    pub fn to_reauthenticate(cx: &Context, caller: &Caller) -> Result<String> {
        Self::ticket_for_reauthentication(cx, caller)
    }

    #[deprecated = "use `carry_out`"]
    pub async fn complete(&self, cx: &Context, caller: &Caller, vouched: &Vouched) -> Result<User> {
        self.carry_out(cx, caller, vouched).await.map_err(as_released)
    }

    #[deprecated = "use `redeem_proof`"]
    pub async fn complete_by_proof(cx: &Context, caller: &Caller, proof: &str) -> Result<User> {
        Self::redeem_proof(cx, caller, proof).await.map_err(as_released)
    }
}
