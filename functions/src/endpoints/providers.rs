//! Listing the identity providers, and signing in with an ID token from a provider's SDK.

use postern_shared::flows::accounts::Profile;
use postern_shared::flows::identities::{self, AdditionalDetails, ProviderKind, native, providers};
use postern_shared::http::Envelope;
use postern_shared::http::fields::{Name, Token};
use postern_shared::{Result, form};
use schemars::JsonSchema;
use serde::Serialize;

use crate::call::{Anyone, Call};
use crate::forms::AdditionalDetailsForm;
use crate::refresh_cookie::KnownOrigin;
use crate::views::{SignedIn, sign_in_reply};

#[derive(Serialize, JsonSchema)]
pub struct Providers {
    providers: Vec<Provider>,
}

#[derive(Serialize, JsonSchema)]
struct Provider {
    name: String,
    kind: ProviderKind,
    label: String,
    /// To sign in, send the browser to this URL with `?return_to=` appended.
    start_url: String,
}

pub async fn list(call: &Call, _: Anyone, (): ()) -> Result<Envelope<Providers>> {
    let directory = providers::list(&call.cx).await?;
    let providers = directory.with_buttons().cloned().map(|provider| Provider {
        start_url: providers::start_url(&call.cx, &provider.name),
        name: provider.name,
        kind: provider.kind,
        label: provider.label,
    });
    Ok(Envelope::new("Providers retrieved successfully", Providers { providers: providers.collect() }))
}

#[derive(Serialize, JsonSchema)]
pub struct Nonce {
    /// Send this back with the ID token.
    nonce: String,
    /// The SHA-256 of `nonce`, in hex. Give this to the provider's SDK.
    hashed_nonce: String,
    expires_in: i64,
}

pub async fn nonce(call: &Call, _: Anyone, (): ()) -> Result<Envelope<Nonce>> {
    let native::Nonce { plain, hashed } = native::nonce(&call.cx, call.parameter("name")).await?;
    let nonce = Nonce { nonce: plain, hashed_nonce: hashed, expires_in: native::NONCE_LIFETIME.num_seconds() };
    Ok(Envelope::new("Give the provider hashed_nonce, and keep nonce", nonce))
}

form! {
    /// An ID token with the user's name. Apple gives the name to the app, and leaves it out of the token.
    pub struct TokenAndName { id_token: Token, nonce: Token, first_name: Option<Name>, last_name: Option<Name> }
}

pub async fn sign_in(call: &Call, origin: KnownOrigin, form: TokenAndName) -> Result<SignedIn> {
    let verified = native::check(&call.cx, call.parameter("name"), &form.id_token, &form.nonce).await?;
    let profile = Profile::named(form.first_name.map(String::from), form.last_name.map(String::from));
    let sign_in =
        identities::sign_in(&call.cx, verified, &AdditionalDetails { profile, ..AdditionalDetails::default() }).await?;
    sign_in_reply(call, origin, "Login successful", sign_in)
}

pub async fn finish(call: &Call, origin: KnownOrigin, form: AdditionalDetailsForm) -> Result<SignedIn> {
    let (challenge, details) = form.into_parts();
    let sign_in = identities::finish(&call.cx, &challenge, &details).await?;
    sign_in_reply(call, origin, "Login successful", sign_in)
}
