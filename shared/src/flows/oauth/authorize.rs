//! The authorization endpoint, which takes a request through sign-in and consent to an authorization code.
//!
//! A request that must wait for the user is stored, and is resumed by its id. That keeps `return_to` short enough for
//! an emailed link, however long the client's `state` is.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::client_auth::find_client;
use super::consent::{self, ConsentRequest};
use super::request::{AuthorizationRequest, Interaction, ResponseTarget};
use super::{AuthorizationResponse, Parameters, SignInTarget, code, metadata_documents, require_on};
use crate::flows::caller::Caller;
use crate::flows::identities::providers;
use crate::model::OauthCode::{AccessDenied, ConsentRequired, InvalidRequest, LoginRequired};
use crate::model::{Email, Error, OauthClient, Result, Session, Time, is_loopback};
use crate::services::Context;
use crate::services::store::{Item, Key, Kind, Transaction};

/// How long a stored request waits for the user. It outlasts the links that a sign-up or a password reset emails.
const PENDING_LIFETIME: TimeDelta = TimeDelta::hours(2);
const PURPOSE: &str = "authorization request";

/// What happens next in an authorization request.
pub enum AuthorizeStep {
    /// The user must sign in. If `afresh` is set, an existing session at Postern or at a provider is not enough.
    SignIn { request_id: Uuid, entrance: SignInTarget, hint: Option<Email>, afresh: bool },
    /// The user must allow or deny the request.
    Consent { request_id: Uuid, question: ConsentRequest },
    /// The browser goes back to the client, with a code or an error.
    Answer(AuthorizationResponse),
}

/// The user's answer on the consent page.
#[derive(Clone, Copy, PartialEq)]
pub enum Decision {
    Allow,
    Deny,
}

/// Starts an authorization request. An `Err` is shown on a page and is never redirected to the client, because the
/// redirect URI may not be known to be the client's.
pub async fn authorize(cx: &Context, parameters: &Parameters, caller: Option<&Caller>) -> Result<AuthorizeStep> {
    require_on(&cx.app.settings)?;
    let client = find_client(cx, parameters.required("client_id")?).await?.ok_or_else(unknown_client)?;
    let client = if client.describes_itself() { metadata_documents::describe(cx, client).await? } else { client };
    let reply_to = ResponseTarget::read(&client, parameters)?;
    let begun = async {
        let mut request = AuthorizationRequest::read(cx, &client, reply_to.clone(), parameters).await?;
        request.earlier_session = caller.map(|caller| caller.session.id);
        let id = Uuid::new_v4();
        let step = next_step(cx, &client, id, &request, caller, None).await?;
        if !matches!(step, AuthorizeStep::Answer(_)) {
            let pending = PendingRequest {
                id,
                sealed: cx.app.vault.seal(PURPOSE, &request)?,
                expires_at: cx.now() + PENDING_LIFETIME,
            };
            cx.commit(Transaction::of(|tx| tx.put(&pending))?).await?;
        }
        Ok(step)
    };
    match begun.await {
        // Anyone can publish a metadata document, so an error must not redirect to such a client without a click.
        Err(error) if !client.describes_itself() => reply_to.error_response(cx, error).map(AuthorizeStep::Answer),
        begun => begun,
    }
}

/// Resumes a stored request after a sign-in, or with the user's decision. A request is answered only once.
pub async fn resume(
    cx: &Context,
    id: Uuid,
    caller: Option<&Caller>,
    decision: Option<Decision>,
) -> Result<AuthorizeStep> {
    require_on(&cx.app.settings)?;
    let pending = cx.app.store.get::<PendingRequest>(&Key::of(Kind::Authorization, id)).await?;
    let gone =
        || InvalidRequest.because("This request has expired or was answered. Go back to the app, and start again");
    let pending = pending.ok_or_else(gone)?;
    let request: AuthorizationRequest = cx.app.vault.open_stored(PURPOSE, &pending.sealed)?;
    let mut client = find_client(cx, &request.client_id).await?.ok_or_else(unknown_client)?;
    if client.describes_itself() {
        client.name.clone_from(&request.client_name);
    } else if !client.redirects_to(&request.reply_to.redirect_uri) {
        return Err(unknown_client());
    }
    let step = match next_step(cx, &client, id, &request, caller, decision).await {
        // As in `authorize`. Whoever began the request can send anyone the URL that resumes it.
        Err(error) if client.describes_itself() && decision.is_none() => return Err(error),
        Err(error) => AuthorizeStep::Answer(request.reply_to.error_response(cx, error)?),
        Ok(step) => step,
    };
    if matches!(step, AuthorizeStep::Answer(_)) {
        let mut tx = Transaction::default();
        tx.consume(&pending, gone());
        cx.commit(tx).await?;
    }
    Ok(step)
}

fn unknown_client() -> Error {
    InvalidRequest.because("The client_id is not that of a registered app")
}

async fn next_step(
    cx: &Context,
    client: &OauthClient,
    request_id: Uuid,
    request: &AuthorizationRequest,
    caller: Option<&Caller>,
    decision: Option<Decision>,
) -> Result<AuthorizeStep> {
    if decision == Some(Decision::Deny) {
        return Err(AccessDenied.because("The user did not allow it"));
    }
    if let SignInTarget::Provider(name) = &request.entrance
        && providers::list(cx).await?.named(name).is_none()
    {
        return Err(InvalidRequest.because("There is no such identity_provider"));
    }

    let Some(caller) = caller.filter(|caller| session_satisfies(cx, request, caller)) else {
        if request.interaction == Interaction::Forbidden {
            return Err(LoginRequired.because("The user must sign in"));
        }
        let (entrance, hint) = (request.entrance.clone(), request.login_hint.clone());
        return Ok(AuthorizeStep::SignIn {
            request_id,
            entrance,
            hint,
            afresh: caller.is_some() || request.max_age.is_some(),
        });
    };
    if request.expected_user.is_some_and(|id| id != caller.user.id) {
        return Err(LoginRequired.because("The signed-in user is not the one in id_token_hint"));
    }

    if request.needs_recent_sign_in && is_too_old(request, &caller.session) {
        return Err(LoginRequired.because("The user's provider did not authenticate them again"));
    }

    let question = ConsentRequest::new(&caller.user, client, &request.reach, Some(&request.reply_to.redirect_uri));
    let consent = match (consent::given(&caller.user, &question), decision) {
        _ if client.is_first_party => None,
        (_, Some(_)) => Some(consent::give(cx, caller, &question).await?),
        (Some(id), None) if request.interaction != Interaction::AskAgain && !could_be_an_impostor(client, request) => {
            Some(id)
        }
        _ if request.interaction == Interaction::Forbidden => {
            return Err(ConsentRequired.because("The user must allow it"));
        }
        _ => return Ok(AuthorizeStep::Consent { request_id, question }),
    };
    let code = code::issue(cx, client, request, caller, consent)?;
    Ok(AuthorizeStep::Answer(request.reply_to.response(cx, vec![("code", code)])))
}

/// Whether the caller's session satisfies the request, so that the user need not sign in again.
fn session_satisfies(cx: &Context, request: &AuthorizationRequest, Caller { user, session, .. }: &Caller) -> bool {
    if is_opened_since_request(request, session) {
        return true;
    }
    let is_recent = request.max_age.is_none_or(|secs| cx.now() - session.signed_in_at() < TimeDelta::seconds(secs));
    let used_requested_provider = match &request.entrance {
        SignInTarget::Provider(name) => session.provider.as_ref() == Some(name),
        SignInTarget::SignIn | SignInTarget::SignUp => true,
    };
    is_recent && used_requested_provider && request.expected_user.is_none_or(|id| id == user.id)
}

/// Whether the user authenticated earlier than `max_age` allows. A provider may rely on an old sign-in of its own,
/// although it was asked not to.
fn is_too_old(request: &AuthorizationRequest, session: &Session) -> bool {
    let earliest = request.asked_at - TimeDelta::seconds(request.max_age.unwrap_or_default());
    session.authenticated_at.is_some_and(|at| at < earliest)
}

/// Whether the user signed in to this session after the request was made.
fn is_opened_since_request(request: &AuthorizationRequest, session: &Session) -> bool {
    request.earlier_session != Some(session.id) && session.created_at >= request.asked_at
}

/// Whether another program could pose as this client, in which case an earlier consent is not reused. Any program on a
/// device can listen on loopback or register a URL scheme, and a public client has no secret to identify it.
fn could_be_an_impostor(client: &OauthClient, request: &AuthorizationRequest) -> bool {
    let is_web =
        url::Url::parse(&request.reply_to.redirect_uri).is_ok_and(|url| url.scheme() == "https" && !is_loopback(&url));
    client.is_public && !is_web
}

/// A sealed [`AuthorizationRequest`] that is stored while it waits for the user.
#[derive(Serialize, Deserialize)]
struct PendingRequest {
    id: Uuid,
    sealed: String,
    expires_at: Time,
}

impl Item for PendingRequest {
    fn key(&self) -> Key {
        Key::of(Kind::Authorization, self.id)
    }

    fn expires_at(&self) -> Option<Time> {
        Some(self.expires_at)
    }
}
