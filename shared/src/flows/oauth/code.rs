//! Authorization codes. A code is a ticket, whose id becomes the id of the session that it opens.

use aws_lc_rs::digest::{SHA256, digest};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::client_session::Approval;
use super::request::AuthorizationRequest;
use super::{Parameters, Tokens};
use crate::flows::caller::Caller;
use crate::flows::sessions;
use crate::model::OauthCode::InvalidGrant;
use crate::model::rules::CredentialKind::AuthorizationCode;
use crate::model::{AuditEvent, Error, GrantType, OauthClient, Result, Session, SessionRef};
use crate::services::Context;
use crate::services::store::Transaction;
use crate::services::tokens::ticket;

const LIFETIME: TimeDelta = TimeDelta::minutes(2);

/// The contents of an authorization code.
#[derive(Serialize, Deserialize)]
struct Code {
    approval: Approval,
    /// A keyed digest of the redirect URI, which keeps the code short.
    redirect_digest: String,
    /// The PKCE `code_challenge`.
    challenge: Option<String>,
}

pub(super) fn issue(
    cx: &Context,
    client: &OauthClient,
    request: &AuthorizationRequest,
    caller: &Caller,
    consent: Option<Uuid>,
) -> Result<String> {
    let approval = Approval::new(caller, client, &request.reach, consent);
    let code = Code {
        approval: Approval { nonce: request.nonce.clone(), present_at: caller.session.present_at, ..approval },
        redirect_digest: cx.app.vault.digest("redirect", &request.reply_to.redirect_uri),
        challenge: request.code_challenge.clone(),
    };
    ticket::issue(&cx.app, AuthorizationCode.only_for(&request.client_id), cx.now() + LIFETIME, &code)
}

pub(super) async fn redeem(cx: &Context, client: &OauthClient, parameters: &Parameters) -> Result<Tokens> {
    let unknown = || InvalidGrant.because("The code is unknown, has expired, or is another client's");
    let (sealed, purpose) = (parameters.required("code")?, || AuthorizationCode.only_for(&client.id));
    let code = ticket::peek::<Code>(&cx.app, purpose(), sealed).ok_or_else(unknown)?;
    if !cx.app.vault.matches("redirect", parameters.required("redirect_uri")?, &code.redirect_digest) {
        return Err(InvalidGrant.because("The redirect_uri is not the one that the code was sent to"));
    }
    // A verifier for a code with no challenge is refused too: someone has stripped the challenge from the request.
    let verifier = parameters.optional("code_verifier")?;
    if verifier.map(|verifier| BASE64_URL_SAFE_NO_PAD.encode(digest(&SHA256, verifier.as_bytes()))) != code.challenge {
        return Err(InvalidGrant.because("The code_verifier does not match the code_challenge"));
    }

    let (approval, mut tx) = (&code.approval, Transaction::default());
    let session = SessionRef { user_id: approval.user_id, session_id: approval.session_id };
    if ticket::open::<Code>(&cx.app, purpose(), sealed).is_none() {
        // The code has expired. If its session exists, the code was also used before.
        let was_used = cx.app.store.get::<Session>(&Session::key_for(session)).await?.is_some();
        return if was_used { end_for_reuse(cx, session).await } else { Err(unknown()) };
    }
    ticket::spend(&cx.app, approval.session_id, &mut tx, Error::InvalidChallenge)?;
    let refusal = match approval.open(cx, client, GrantType::AuthorizationCode, parameters, tx).await {
        Err(refusal @ (Error::InvalidChallenge | Error::Oauth { .. })) => refusal,
        opened => return opened,
    };
    // Another check may have failed before the commit could find that the code was already used.
    if refusal != Error::InvalidChallenge && !ticket::is_spent(&cx.app, approval.session_id).await? {
        return Err(refusal);
    }
    end_for_reuse(cx, session).await
}

/// Ends the session of a code that was used twice. One of the two callers stole the code, and it may have been the
/// first.
async fn end_for_reuse(cx: &Context, session: SessionRef) -> Result<Tokens> {
    sessions::end(cx, session, AuditEvent::CodeReused).await?;
    Err(InvalidGrant.because("The code was used before, so its tokens are revoked"))
}
