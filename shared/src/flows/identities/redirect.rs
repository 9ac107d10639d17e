//! For a browser, which goes to the provider and comes back.
//!
//! Leaving stores nothing. The `state` is a sealed ticket that names the browser, and the nonce and PKCE verifier are
//! derived from its id. So any number of tabs can be under way, and using up the id uses up all three.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use url::Url;
use uuid::Uuid;

use super::intent::LONGEST_RETURN;
use super::{RedirectIntent, RedirectPurpose, VerifiedIdentity, providers};
use crate::model::rules::CredentialKind::{ProviderState, ProviderStep};
use crate::model::rules::TicketPurpose;
use crate::model::{Email, Error, Profile, ProviderKind, Result};
use crate::services::Context;
use crate::services::providers::{CodeFlowParameters, ProviderClient};
use crate::services::store::Transaction;
use crate::services::tokens::ticket;

/// Long enough to recover a password at the provider.
const LIFETIME: TimeDelta = TimeDelta::minutes(15);

/// The names are short because it travels in URLs.
#[derive(Serialize, Deserialize)]
pub struct LoginState {
    #[serde(rename = "i")]
    id: Uuid,
    #[serde(rename = "b")]
    browser_digest: String,
    #[serde(rename = "r")]
    pub return_to: Option<String>,
    /// `None` for a sign-in.
    #[serde(rename = "e", skip_serializing_if = "Option::is_none")]
    pub errand: Option<RedirectIntent>,
}

impl LoginState {
    /// Even if it has expired, for a page that offers to start again.
    pub fn peek(cx: &Context, name: &str, state: &str) -> Option<Self> {
        ticket::peek(&cx.app, ProviderState.only_for(name), state)
    }

    pub fn began_in(&self, cx: &Context, browser: &str) -> bool {
        cx.app.vault.matches("browser", browser, &self.browser_digest)
    }

    fn code_flow(&self, cx: &Context, name: &str) -> CodeFlowParameters {
        let derived = |purpose| cx.app.vault.digest(purpose, &self.id.to_string());
        CodeFlowParameters {
            callback_url: providers::callback_url(cx, name),
            nonce: derived("nonce"),
            verifier: derived("PKCE verifier"),
        }
    }
}

/// Where to send the browser. `browser` is a secret that it alone will bring back. `afresh` asks the provider not
/// to wave through someone who is signed in there.
pub async fn begin(
    cx: &Context,
    name: &str,
    browser: &str,
    hint: Option<&Email>,
    intent: Option<RedirectIntent>,
    afresh: bool,
) -> Result<Url> {
    if let Some(intent) = intent.filter(|intent| intent.purpose == RedirectPurpose::LinkForApp) {
        intent.target(cx)?;
    }
    let client = ProviderClient::named(cx, name).await?;
    let state = LoginState {
        id: Uuid::new_v4(),
        browser_digest: cx.app.vault.digest("browser", browser),
        return_to: cx.return_url().map(ToString::to_string).filter(|url| url.len() <= LONGEST_RETURN),
        errand: intent,
    };
    let sealed = ticket::issue(&cx.app, ProviderState.only_for(name), cx.now() + LIFETIME, &state)?;
    client.authorization_url(&state.code_flow(cx, name), &sealed, hint, afresh || intent.is_some()).await
}

/// What the browser brings back. None of it is believed yet.
pub struct Callback<'a> {
    pub state: &'a str,
    pub code: Option<&'a str>,
    pub iss: Option<&'a str>,
    pub error: Option<&'a str>,
    pub error_description: &'a str,
    /// Apple sends the name in this way, and only the first time.
    pub first_name: &'a str,
    pub last_name: &'a str,
}

pub async fn finish(cx: &Context, name: &str, browser: &str, callback: &Callback<'_>) -> Result<VerifiedIdentity> {
    let start_again = |cause: &str| Error::ProviderRefused {
        advice: "That attempt has expired, or began in another browser. Please start again. Cookies must be allowed.",
        cause: format!("the state {cause}"),
    };
    let state: LoginState = ticket::redeem(&cx.app, ProviderState.only_for(name), callback.state)
        .ok_or_else(|| start_again("has expired, or is not ours"))?;
    if !state.began_in(cx, browser) {
        return Err(start_again("is another browser's"));
    }
    let client = ProviderClient::named(cx, name).await?;
    // Before the exchange, since a provider that is shown a code twice may revoke what it gave the first time.
    cx.commit(Transaction::of(|tx| ticket::spend(&cx.app, state.id, tx, replay()))?).await?;

    let code = callback.code.filter(|_| callback.error.is_none()).ok_or_else(|| without_code(callback))?;
    let mut claims = client.redeem(&state.code_flow(cx, name), code, callback.iss).await?;
    if client.provider.kind == ProviderKind::Apple {
        claims.profile = Profile::tidily_named(callback.first_name, callback.last_name).or(claims.profile);
    }
    VerifiedIdentity::new(cx, &client.provider, claims, None).await
}

/// What a callback gets the second time, as after Back.
pub fn replay() -> Error {
    let advice = "That sign-in has been used. Please start again.";
    Error::ProviderRefused { advice, cause: "the state was used before".into() }
}

/// A callback works once, so the step after it needs an address of its own that can be reloaded. This seals the
/// step's challenge for such an address, where only this browser can use it.
pub fn seal_step(cx: &Context, browser: &str, challenge: &str) -> Result<String> {
    ticket::issue(&cx.app, step_purpose(cx, browser), cx.now() + LIFETIME, &challenge)
}

pub fn open_step(cx: &Context, browser: &str, step: &str) -> Result<String> {
    ticket::redeem(&cx.app, step_purpose(cx, browser), step).ok_or(Error::InvalidChallenge)
}

fn step_purpose(cx: &Context, browser: &str) -> TicketPurpose {
    ProviderStep.only_for(&cx.app.vault.digest("browser", browser))
}

fn without_code(Callback { error, error_description, .. }: &Callback) -> Error {
    let cause = format!(
        "the callback has no code, and the error {:.100}: {error_description:.300}",
        error.unwrap_or("is missing too")
    );
    match error {
        Some("access_denied" | "user_cancelled_authorize") => {
            let advice = "That was cancelled or denied at the provider. You can try again, or choose another way.";
            Error::ProviderRefused { advice, cause }
        }
        _ => Error::provider_unavailable(cause),
    }
}
