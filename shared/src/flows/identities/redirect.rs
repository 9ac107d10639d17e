//! Verifying an identity by redirecting a browser to the provider and back (the authorization code flow).
//!
//! Nothing is stored when the browser leaves. The `state` parameter is a ticket that is bound to the browser, and the
//! nonce and PKCE verifier are derived from the ticket's id. So any number of tabs can sign in at once, and spending
//! the id uses up all three values.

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

/// The contents of the `state` parameter. The serialised names are short because it travels in URLs.
#[derive(Serialize, Deserialize)]
pub struct LoginState {
    #[serde(rename = "i")]
    id: Uuid,
    #[serde(rename = "b")]
    browser_digest: String,
    #[serde(rename = "r")]
    pub return_to: Option<String>,
    /// Why a signed-in user is going to the provider. It is `None` for a sign-in.
    #[serde(rename = "e", skip_serializing_if = "Option::is_none")]
    pub errand: Option<RedirectIntent>,
}

impl LoginState {
    /// Reads a state even if it has expired, for a page that offers to start again.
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

/// Returns the provider's authorization URL, to which the browser is sent.
///
/// `browser` is a secret from a cookie, which only this browser will bring back. `force_login` asks the provider to
/// authenticate the user even if they are already signed in there.
pub async fn begin(
    cx: &Context,
    name: &str,
    browser: &str,
    hint: Option<&Email>,
    intent: Option<RedirectIntent>,
    force_login: bool,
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
    client.authorization_url(&state.code_flow(cx, name), &sealed, hint, force_login || intent.is_some()).await
}

/// The parameters that the browser brings back from the provider. None of them has been checked yet.
pub struct Callback<'a> {
    pub state: &'a str,
    pub code: Option<&'a str>,
    pub iss: Option<&'a str>,
    pub error: Option<&'a str>,
    pub error_description: &'a str,
    /// Apple sends the user's name in the callback, and only at their first sign-in.
    pub first_name: &'a str,
    pub last_name: &'a str,
}

/// Handles the callback: checks and spends the `state`, exchanges the code, and returns the identity that it proves.
pub async fn finish(cx: &Context, name: &str, browser: &str, callback: &Callback<'_>) -> Result<VerifiedIdentity> {
    let start_again = |cause: &str| Error::ProviderRefused {
        advice: "That attempt has expired, or began in another browser. Please start again. Cookies must be allowed.",
        cause: format!("the state {cause}"),
    };
    let state: LoginState = ticket::open(&cx.app, ProviderState.only_for(name), callback.state)
        .ok_or_else(|| start_again("has expired, or was not issued by this stack"))?;
    if !state.began_in(cx, browser) {
        return Err(start_again("is another browser's"));
    }
    let client = ProviderClient::named(cx, name).await?;
    // The state is spent before the exchange, because a provider that sees a code twice may revoke the tokens that it
    // issued the first time.
    cx.commit(Transaction::of(|tx| ticket::spend(&cx.app, state.id, tx, replay()))?).await?;

    let code = callback.code.filter(|_| callback.error.is_none()).ok_or_else(|| missing_code_error(callback))?;
    let mut claims = client.redeem(&state.code_flow(cx, name), code, callback.iss).await?;
    if client.provider.kind == ProviderKind::Apple {
        claims.profile = Profile::tidily_named(callback.first_name, callback.last_name).or(claims.profile);
    }
    VerifiedIdentity::new(cx, &client.provider, claims, None).await
}

/// The error for a callback that is used a second time, for example after the browser's Back button.
pub fn replay() -> Error {
    let advice = "That sign-in has been used. Please start again.";
    Error::ProviderRefused { advice, cause: "the state was used before".into() }
}

/// Seals the challenge of the step that follows a callback, so that it can go in a URL and only this browser can use
/// it. A callback works once, so that step needs a URL of its own that can be reloaded.
pub fn seal_step(cx: &Context, browser: &str, challenge: &str) -> Result<String> {
    ticket::issue(&cx.app, step_purpose(cx, browser), cx.now() + LIFETIME, &challenge)
}

/// Returns the challenge that [`seal_step`] sealed for this browser.
pub fn open_step(cx: &Context, browser: &str, step: &str) -> Result<String> {
    ticket::open(&cx.app, step_purpose(cx, browser), step).ok_or(Error::InvalidChallenge)
}

fn step_purpose(cx: &Context, browser: &str) -> TicketPurpose {
    ProviderStep.only_for(&cx.app.vault.digest("browser", browser))
}

fn missing_code_error(Callback { error, error_description, .. }: &Callback) -> Error {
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
