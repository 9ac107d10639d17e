//! A signed-in user's identities at providers: listing, linking and unlinking them, and reauthenticating with one.

use postern_shared::flows::accounts::User;
use postern_shared::flows::identities::{self, RedirectIntent, native, providers};
use postern_shared::flows::sessions::Caller;
use postern_shared::http::Envelope;
use postern_shared::http::fields::{CurrentPassword, Token};
use postern_shared::{Error, Result, form};
use schemars::JsonSchema;
use serde::Serialize;

use crate::call::Call;
use crate::forms::PasswordAgain;
use crate::views::{IdentityView, reauthenticated};

#[derive(Serialize, JsonSchema)]
pub struct Identities {
    identities: Vec<IdentityView>,
}

fn identities_reply(message: &'static str, user: &User) -> Envelope<Identities> {
    Envelope::new(message, Identities { identities: user.identities().iter().map(IdentityView::from).collect() })
}

pub async fn list(_: &Call, caller: Caller, (): ()) -> Result<Envelope<Identities>> {
    Ok(identities_reply("Identities retrieved successfully", &caller.user))
}

pub async fn unlink(call: &Call, caller: Caller, form: PasswordAgain) -> Result<Envelope<Identities>> {
    let user = identities::unlink(&call.cx, &caller, call.parameter("id"), form.password.given()).await?;
    Ok(identities_reply("Provider unlinked", &user))
}

form! {
    pub struct TokenAndPassword { id_token: Token, nonce: Token, password: CurrentPassword }
}

pub async fn link(call: &Call, caller: Caller, form: TokenAndPassword) -> Result<Envelope<Identities>> {
    let verified = native::check(&call.cx, call.parameter("name"), &form.id_token, &form.nonce).await?;
    let user = identities::link(&call.cx, &caller, &verified, form.password.given()).await?;
    Ok(identities_reply("Provider linked", &user))
}

form! {
    pub struct ReturnAndPassword { return_to: Token, password: CurrentPassword }
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Trip")]
pub struct LinkUrl {
    /// Send the browser to this URL. It comes back to `return_to`, with `#proof=…` appended.
    url: String,
}

pub async fn start_linking(call: &Call, caller: Caller, form: ReturnAndPassword) -> Result<Envelope<LinkUrl>> {
    let (cx, name) = (&call.cx, call.parameter("name"));
    providers::list(cx).await?.named(name).ok_or(Error::NotFound)?;
    let return_to =
        form.return_to.parse().map_err(|_| Error::field("return_to", "return_to is not under RETURN_URLS"))?;
    let intent = RedirectIntent::ticket_for_app_linking(cx, &caller, &return_to, form.password.given()).await?;
    let pairs = [("errand", intent.as_str()), ("return_to", return_to.as_str())];
    let url = url::Url::parse_with_params(&providers::start_url(cx, name), pairs).map_err(Error::internal)?;
    Ok(Envelope::new("Send the browser to this URL", LinkUrl { url: url.into() }))
}

form! {
    /// The `proof` that the browser brought back from the provider, which finishes linking an identity.
    pub struct Proof { proof: Token }
}

pub async fn finish_linking(call: &Call, caller: Caller, form: Proof) -> Result<Envelope<Identities>> {
    Ok(identities_reply("Provider linked", &RedirectIntent::redeem_proof(&call.cx, &caller, &form.proof).await?))
}

form! {
    pub struct IdToken { id_token: Token, nonce: Token }
}

pub async fn reauthenticate(call: &Call, caller: Caller, form: IdToken) -> Result<Envelope<()>> {
    let verified = native::check(&call.cx, call.parameter("name"), &form.id_token, &form.nonce).await?;
    identities::reauthenticate(&call.cx, &caller, &verified).await.map(reauthenticated)
}
