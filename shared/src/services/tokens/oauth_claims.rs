//! The claims of the OAuth tokens that must not pass for a login's access token: ID tokens, machine tokens and
//! delegated tokens.
//!
//! The same keys sign all of them, so two claims tell them apart. `type` is never `access`, which Postern's own routes
//! require. `aud` is never `JWT_AUDIENCE`, which the app's verifiers require.

use serde_json::{Value, json};
use uuid::Uuid;

use crate::model::policy::HOUR;
use crate::model::rules::CredentialKind;
use crate::model::{Delegation, ScopeAndAudience, Session};
use crate::services::Context;

/// Tokens are backdated by this much, so that a verifier whose clock is behind accepts a new one. Postern accepts them
/// for the same time past `exp`, so at Postern they last exactly as long as its replies say.
pub(super) const CLOCK_SKEW_SECS: i64 = 10;

pub(crate) const ACCESS: &str = CredentialKind::AccessToken.label();
pub(crate) const MACHINE: &str = CredentialKind::MachineToken.label();
pub(crate) const DELEGATED: &str = CredentialKind::ThirdPartyToken.label();
pub(crate) const ID: &str = CredentialKind::IdToken.label();

/// The audience of an access token for which no resource was named.
pub(crate) fn usual_audience(cx: &Context) -> String {
    format!("{}/oauth2", cx.public_url)
}

pub(super) fn for_machine(cx: &Context, client_id: &str, granted: &ScopeAndAudience, lifetime_secs: i64) -> Value {
    let audience = match &granted.resources[..] {
        [] => json!(usual_audience(cx)),
        [only] => json!(only),
        several => json!(several),
    };
    let own = json!({
        "sub": client_id,
        "aud": audience,
        "client_id": client_id,
        "scope": granted.scope(),
        "jti": Uuid::new_v4(),
    });
    merged(base_claims(cx, MACHINE, lifetime_secs), own)
}

/// The claims of a delegated access token, which say nothing about the user except their id. The userinfo endpoint
/// returns the rest, as far as the scopes allow.
pub(super) fn for_user(cx: &Context, session: &Session, delegation: &Delegation, lifetime_secs: i64) -> Value {
    let own = json!({"type": DELEGATED, "sub": session.user_id, "sid": session.id});
    merged(for_machine(cx, &delegation.client_id, &delegation.reach, lifetime_secs), own)
}

pub(super) fn for_id(
    cx: &Context,
    session: &Session,
    delegation: &Delegation,
    nonce: Option<&str>,
    user_claims: Value,
) -> Value {
    let own = json!({
        "aud": delegation.client_id,
        "sid": session.id,
        "auth_time": delegation.auth_time.timestamp(),
        "amr": session.methods,
        "nonce": nonce,
    });
    merged(merged(base_claims(cx, ID, HOUR), user_claims), own)
}

fn base_claims(cx: &Context, kind: &str, lifetime_secs: i64) -> Value {
    let issued_at = cx.now().timestamp() - CLOCK_SKEW_SECS;
    json!({"iss": cx.public_url, "type": kind, "iat": issued_at, "exp": issued_at + lifetime_secs})
}

fn merged(mut claims: Value, more: Value) -> Value {
    if let (Some(claims), Value::Object(more)) = (claims.as_object_mut(), more) {
        claims.extend(more.into_iter().filter(|(_, value)| !value.is_null()));
    }
    claims
}
