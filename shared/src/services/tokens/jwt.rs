//! Signing and verifying JWTs: access tokens, refresh tokens and ID tokens.

use std::sync::Arc;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation};
use secrecy::ExposeSecret;
use serde::Deserialize;
use serde_json::{Value, json};

use super::keys;
use super::oauth_claims::{self, CLOCK_SKEW_SECS};
use super::unsigned::{DraftAccessToken, UnsignedToken};
use crate::model::json::Literal;
use crate::model::rules::CredentialKind;
use crate::model::{
    AccessTokenSubject, Delegation, Error, OauthClient, Result, ScopeAndAudience, Session, SessionRef, Time,
    TokenPosition, User,
};
use crate::services::Context;
use crate::services::key_ring::{KeyRing, SealedKeys};
use crate::services::store::{Batch, Key};
use crate::services::vault::random_text;

/// The purpose from which the refresh tokens' key is derived. They have a key of their own, which is never published,
/// so no verifier can mistake one for an access token.
const REFRESH_KEY: &str = "refresh tokens";

/// The claims that Postern reads from a session's access token or refresh token.
#[derive(Deserialize)]
pub(crate) struct Claims {
    /// Set if the session belongs to an OAuth client.
    pub client_id: Option<String>,
    #[serde(flatten)]
    pub session: SessionRef,
    #[serde(flatten)]
    pub position: TokenPosition,
    #[serde(rename = "type")]
    kind: String,
    pub exp: i64,
}

impl Claims {
    pub fn has_expired(&self, now: Time) -> bool {
        self.exp.saturating_add(CLOCK_SKEW_SECS) <= now.timestamp()
    }
}

/// Whether an expired token is refused.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Expiry {
    Enforce,
    /// Accepts an expired token, which may still be used to log out.
    Ignore,
}

/// Signs tokens. It holds its keys, so a flow can sign before it commits, and cannot fail to sign afterwards.
#[derive(Clone)]
pub(crate) enum Signer {
    Rsa(Arc<KeyRing>),
    Shared(EncodingKey),
}

impl Signer {
    /// Reads the current keys, bypassing the cache so that nothing is signed with a withdrawn key. To save a round
    /// trip, it reads `items` for the flow in the same call.
    pub async fn load_with(cx: &Context, items: &[Key]) -> Result<(Self, Batch)> {
        if let Some(secret) = &cx.app.settings.jwt_secret_key {
            let key = EncodingKey::from_secret(secret.expose_secret().as_bytes()).map_err(Error::internal)?;
            return Ok((Self::Shared(key), cx.app.store.get_batch(items).await?));
        }
        let mut batch = cx.app.store.get_batch(&[items, &[Key::signing_keys()]].concat()).await?;
        let ring = match batch.take::<SealedKeys>(&Key::signing_keys())? {
            Some(sealed) => cx.app.keys.fill(&sealed, &cx.app.vault, cx.now())?,
            None => keys::ring(&cx.app).await?,
        };
        Ok((Self::Rsa(ring), batch))
    }

    /// Drafts a session's access token. The draft is left unsigned if the token hook may add claims to it.
    pub fn access(&self, cx: &Context, user: &User, session: &Session, lifetime_secs: i64) -> Result<DraftAccessToken> {
        let mut claims = claims(cx, oauth_claims::ACCESS, user, session, cx.now(), lifetime_secs);
        match &session.delegation {
            Some(delegation) if delegation.opens_account() => claims["scope"] = json!(delegation.reach.scope()),
            Some(delegation) => {
                return self
                    .sign_oauth_access(cx, oauth_claims::for_user(cx, session, delegation, lifetime_secs))
                    .map(DraftAccessToken::Signed);
            }
            None => {}
        }
        claims["jti"] = json!(random_text::<9>());
        if let Some(audience) = cx.app.settings.audience() {
            claims["aud"] = json!(audience);
        }
        claims["role"] = json!(user.role);
        claims["email_verified"] = json!(user.email_verified);
        claims["amr"] = json!(session.methods);
        if let Some(provider) = &session.provider {
            claims["idp"] = json!(provider);
        }
        if let Some(id) = &user.external_id {
            claims["external_id"] = json!(id);
        }
        if !user.groups.is_empty() {
            claims["groups"] = json!(user.groups);
        }
        if !user.app_metadata.is_empty() {
            claims["app_metadata"] = json!(user.app_metadata);
        }
        match cx.app.settings.callbacks.token_hook {
            Some(_) => Ok(DraftAccessToken::Unsigned(UnsignedToken { signer: self.clone(), claims })),
            None => self.sign(cx, "JWT", &claims).map(DraftAccessToken::Signed),
        }
    }

    /// Signs an access token for a client that acts for itself (the client credentials grant).
    pub fn machine(
        &self,
        cx: &Context,
        client: &OauthClient,
        granted: &ScopeAndAudience,
        lifetime_secs: i64,
    ) -> Result<String> {
        let mut claims = oauth_claims::for_machine(cx, &client.id, granted, lifetime_secs);
        claims["epoch"] = json!(client.epoch);
        if client.rights_history.revision > 0 {
            claims["client_revision"] = json!(client.rights_history.revision);
        }
        self.sign_oauth_access(cx, claims)
    }

    /// Signs an ID token. `user_claims` holds the claims about the user that the scopes allow.
    pub fn id(
        &self,
        cx: &Context,
        session: &Session,
        delegation: &Delegation,
        nonce: Option<&str>,
        user_claims: Value,
    ) -> Result<String> {
        self.sign(cx, "JWT", &oauth_claims::for_id(cx, session, delegation, nonce, user_claims))
    }

    /// Signs an access token that must not pass for a login's, with RFC 9068's `typ` header.
    fn sign_oauth_access(&self, cx: &Context, claims: Value) -> Result<String> {
        self.sign(cx, "at+jwt", &claims)
    }

    /// Signs the claims. `typ` goes into the header of an RS256 token.
    pub(super) fn sign(&self, cx: &Context, typ: &str, claims: &Value) -> Result<String> {
        match self {
            Self::Shared(key) => {
                jsonwebtoken::encode(&Header::new(Algorithm::HS256), claims, key).map_err(Error::internal)
            }
            Self::Rsa(ring) => {
                let key = ring.signing(cx.now()).ok_or_else(|| Error::internal("the key ring is empty"))?;
                let header = json!({"typ": typ, "alg": "RS256", "kid": key.kid});
                let message = format!("{}.{}", BASE64.encode(header.to_string()), BASE64.encode(claims.to_string()));
                Ok(format!("{message}.{}", BASE64.encode(key.sign(message.as_bytes())?)))
            }
        }
    }

    /// Signs the session's newest refresh token.
    pub fn refresh(
        &self,
        cx: &Context,
        user: &User,
        session: &Session,
        made_at: Time,
        lifetime_secs: i64,
    ) -> Result<String> {
        let TokenPosition { generation, sibling } = session.refresh_chain.newest();
        let mut claims = claims(cx, refresh_kind(session.delegation.is_some()), user, session, made_at, lifetime_secs);
        claims["jti"] = json!(format!("{}.{generation}.{sibling}", session.id));
        claims["gen"] = json!(generation);
        claims["sib"] = json!(sibling);
        let key = EncodingKey::from_secret(&cx.app.vault.derive(REFRESH_KEY)).map_err(Error::internal)?;
        jsonwebtoken::encode(&Header::new(Algorithm::HS256), &claims, &key).map_err(Error::internal)
    }
}

fn claims(cx: &Context, kind: &str, user: &User, session: &Session, made_at: Time, lifetime_secs: i64) -> Value {
    let issued_at = made_at.timestamp() - CLOCK_SKEW_SECS;
    let mut claims = json!({
        "iss": cx.public_url,
        "sub": user.id,
        "sid": session.id,
        "user_id": if cx.integer_ids && kind != refresh_kind(true) { json!(user.number) } else { json!(user.id) },
        "type": kind,
        // Django's Simple JWT looks for the type under this name.
        "token_type": kind,
        "iat": issued_at,
        "exp": issued_at + lifetime_secs,
    });
    if let Some(delegation) = &session.delegation {
        claims["client_id"] = json!(delegation.client_id);
    }
    claims
}

/// The `type` claim of a refresh token. An OAuth client's has a type of its own so that it works only at the token
/// endpoint, which checks which client presents it.
fn refresh_kind(is_for_client: bool) -> &'static str {
    let kind = if is_for_client { CredentialKind::ClientRefreshToken } else { CredentialKind::RefreshToken };
    kind.label()
}

pub(crate) async fn read_access(cx: &Context, token: &str, expiry: Expiry) -> Result<AccessTokenSubject> {
    // The settings choose the algorithm. The token's header only ever chooses among Postern's RSA keys.
    let (algorithm, key) = match &cx.app.settings.jwt_secret_key {
        Some(secret) => (Algorithm::HS256, DecodingKey::from_secret(secret.expose_secret().as_bytes()).ok()),
        None => {
            let kid =
                jsonwebtoken::decode_header(token).ok().and_then(|header| header.kid).ok_or(Error::InvalidToken)?;
            (Algorithm::RS256, keys::verifying_key(&cx.app, &kid).await?)
        }
    };
    let mut validation = validation(algorithm);
    validation.set_issuer(&[&cx.public_url]);
    if let Some(audience) = cx.app.settings.audience() {
        validation.set_required_spec_claims(&["iss", "aud"]);
        validation.set_audience(&[audience]);
    } else {
        validation.set_required_spec_claims(&["iss"]);
        validation.validate_aud = false;
    }
    let Claims { session, client_id, .. } =
        read(cx, token, &key.ok_or(Error::InvalidToken)?, &validation, oauth_claims::ACCESS, expiry)?;
    Ok(AccessTokenSubject { session, client_id })
}

/// Verifies a refresh token. The issuer is not checked: only Postern has the key, and a move to a new domain should log
/// nobody out.
pub(crate) fn read_refresh(cx: &Context, token: &str, expiry: Expiry) -> Result<Claims> {
    read_with_refresh_key(cx, token, refresh_kind(false), expiry)
}

/// Like [`read_refresh`], for an OAuth client's refresh token.
pub(crate) fn read_client_refresh(cx: &Context, token: &str, expiry: Expiry) -> Result<Claims> {
    read_with_refresh_key(cx, token, refresh_kind(true), expiry)
}

fn read_with_refresh_key(cx: &Context, token: &str, kind: &str, expiry: Expiry) -> Result<Claims> {
    let key = DecodingKey::from_secret(&cx.app.vault.derive(REFRESH_KEY)).map_err(Error::internal)?;
    read(cx, token.trim(), &key, &validation(Algorithm::HS256), kind, expiry)
}

/// Verifies any token that Postern signed with a published key, and returns its claims. The caller must check `type`
/// and `aud`.
pub(crate) async fn read_signed(cx: &Context, token: &str, expiry: Expiry) -> Result<Value> {
    let kid = jsonwebtoken::decode_header(token).ok().and_then(|header| header.kid).ok_or(Error::InvalidToken)?;
    let key = keys::verifying_key(&cx.app, &kid).await?.ok_or(Error::InvalidToken)?;
    let mut validation = validation(Algorithm::RS256);
    validation.set_issuer(&[&cx.public_url]);
    validation.validate_aud = false;
    let Literal(claims) = jsonwebtoken::decode(token, &key, &validation).map_err(|_| Error::InvalidToken)?.claims;
    let has_expired = claims["exp"].as_i64().is_none_or(|exp| exp + CLOCK_SKEW_SECS <= cx.now().timestamp());
    if has_expired && expiry == Expiry::Enforce { Err(Error::TokenExpired) } else { Ok(claims) }
}

/// Validation that skips `exp`. [`read`] checks that against Postern's own clock.
fn validation(algorithm: Algorithm) -> Validation {
    let mut validation = Validation::new(algorithm);
    validation.validate_exp = false;
    validation
}

fn read(
    cx: &Context,
    token: &str,
    key: &DecodingKey,
    validation: &Validation,
    kind: &str,
    expiry: Expiry,
) -> Result<Claims> {
    let claims = jsonwebtoken::decode::<Claims>(token, key, validation).map_err(|_| Error::InvalidToken)?.claims;
    if claims.kind != kind {
        return Err(Error::InvalidToken);
    }
    if expiry == Expiry::Enforce && claims.has_expired(cx.now()) {
        return Err(Error::TokenExpired);
    }
    Ok(claims)
}
