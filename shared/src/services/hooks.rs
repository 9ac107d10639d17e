//! The sign-up hook and the token hook: calls to the operator's server, whose answer the request waits for.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::{Value, json};
use tokio::time::Instant;
use url::Url;

use crate::model::{AuditEvent, Error, Groups, Metadata, Result, User, UserView, json};
use crate::services::Context;
use crate::services::limits::{self, SIGN_UP_HOOK};
use crate::services::outbound::{self, FailureReason};
use crate::services::tokens::UnsignedToken;
use crate::services::webhooks::Payload;

const TIMEOUT: Duration = Duration::from_secs(2);
const LARGEST_ANSWER: usize = 16 * 1024;
const LONGEST_MESSAGE: usize = 500;
/// The size limit, in bytes, of a token with the hook's claims. The token must fit in a header or a cookie.
const LARGEST_TOKEN: usize = 4096;

/// The sign-up hook's answer.
#[derive(Deserialize)]
struct SignUpDecision {
    allow: bool,
    message: Option<String>,
    groups: Option<Groups>,
    app_metadata: Option<Metadata>,
    #[serde(flatten)]
    unknown: BTreeMap<String, IgnoredAny>,
}

/// Asks the sign-up hook whether this user may be created, and gives the user the groups and app metadata in its
/// answer. `provider` is the identity provider that they are signing up through, if any.
pub(crate) async fn check_sign_up(cx: &Context, user: &mut User, provider: Option<&str>) -> Result<()> {
    let Some(url) = &cx.app.settings.callbacks.sign_up_hook else { return Ok(()) };
    let failed = |reason: FailureReason| Error::hook_failed("SIGN_UP_HOOK_URL", reason);
    let mut data = json!({
        "email": user.email,
        "is_email_verified": user.email_verified,
        "username": user.username,
        "role": user.role,
        "user_metadata": user.user_metadata,
        "provider": provider,
        "ip": cx.client.ip,
        "user_agent": cx.client.user_agent,
    });
    for field in ["first_name", "last_name", "phone", "company_name"] {
        data[field] = json!(user.profile)[field].take();
    }
    cx.within_rate_limit().await?;

    let decision: SignUpDecision = call_hook(cx, url, "sign_up.requested", data).await.map_err(failed)?;
    warn_of_unknown_fields(&decision.unknown);
    if !decision.allow {
        cx.audit_with(AuditEvent::SignUpRefused, None, None).await;
        let message = String::from_iter(decision.message.unwrap_or_default().trim().chars().take(LONGEST_MESSAGE));
        return Err(Error::SignUpRefused(if message.is_empty() {
            "This sign-up is not allowed".into()
        } else {
            message
        }));
    }
    user.groups = decision.groups.unwrap_or_default();
    user.change_app_metadata(&decision.app_metadata.unwrap_or_default()).map_err(|error| failed(error.to_string()))
}

/// Like [`check_sign_up`], but first counts the call against the hook's own rate limit. This is for routes whose rate
/// limit counts only failures.
pub(crate) async fn check_sign_up_within_limit(cx: &Context, user: &mut User, provider: Option<&str>) -> Result<()> {
    if cx.app.settings.callbacks.sign_up_hook.is_some() {
        limits::count_call(cx, &SIGN_UP_HOOK, "").await?;
    }
    check_sign_up(cx, user, provider).await
}

#[derive(Deserialize)]
struct TokenHookReply {
    claims: Option<Metadata>,
    #[serde(flatten)]
    unknown: BTreeMap<String, IgnoredAny>,
}

/// Signs an access token, after adding the claims that the token hook returns for it.
pub(crate) async fn finish_token(cx: &Context, token: UnsignedToken, user: &User, session: Value) -> Result<String> {
    let Some(url) = &cx.app.settings.callbacks.token_hook else { return token.sign_with(cx, Default::default()) };
    let failed = |reason: FailureReason| Error::hook_failed("TOKEN_HOOK_URL", reason);
    let data = json!({"user": UserView::from(user), "session": session, "claims": token.claims});
    cx.within_rate_limit().await?;
    let additions: TokenHookReply = call_hook(cx, url, "token.requested", data).await.map_err(failed)?;
    if additions.claims.is_none() && !additions.unknown.is_empty() {
        return Err(failed("its answer has no `claims`".into()));
    }
    warn_of_unknown_fields(&additions.unknown);
    let added = additions.claims.unwrap_or_default();
    added.require_shallow("claims").map_err(|error| failed(error.to_string()))?;
    match token.sign_with(cx, added.into_iter().collect())? {
        signed if signed.len() <= LARGEST_TOKEN => Ok(signed),
        signed => {
            Err(failed(format!("its claims make a token of {} bytes, and the limit is {LARGEST_TOKEN}", signed.len())))
        }
    }
}

/// Warns of each unknown field in a hook's answer. Such a field is most likely a misspelling.
fn warn_of_unknown_fields(fields: &BTreeMap<String, IgnoredAny>) {
    fields.keys().for_each(|field| tracing::warn!(kind = "hook_field_ignored", field));
}

/// Posts to a hook and parses its answer. An empty answer is read as `{}`.
async fn call_hook<T: DeserializeOwned>(cx: &Context, url: &Url, kind: &str, data: Value) -> Result<T, FailureReason> {
    let exchange = async {
        let reply = Payload::new(kind, cx.now(), data).post(&cx.app, url).await?;
        if !reply.status().is_success() {
            return Err(format!("status {}", reply.status().as_u16()));
        }
        outbound::read(reply, LARGEST_ANSWER).await
    };
    let body = outbound::until(Instant::now() + TIMEOUT, exchange).await?;
    let object = match body.trim_ascii() {
        b"" => json!({}),
        text => json::parse(text).ok().filter(Value::is_object).ok_or("its answer is not a JSON object")?,
    };
    T::deserialize(object).map_err(|error| format!("its answer is not in the expected form: {error}"))
}
