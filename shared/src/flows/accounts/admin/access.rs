//! Authenticating an admin. The role is read from the store and not from a token, so a demotion takes effect at once.

use url::Url;

use crate::flows::caller::Caller;
use crate::flows::sessions;
use crate::model::rules::Action;
use crate::model::{AuditEvent, Error, Method, Result, is_loopback};
use crate::services::Context;
use crate::services::settings::RootSecret;

pub async fn authenticate(cx: &Context, token: &str) -> Result<Caller> {
    require_role(cx, sessions::authenticate(cx, token).await?).await
}

/// Authenticates an admin for the console. Except in a local stack, a session that has passed only one factor gets
/// [`Error::ReauthenticationRequired`].
pub async fn authenticate_browser(cx: &Context, page_token: &str) -> Result<Caller> {
    let caller = require_role(cx, sessions::authenticate_browser(cx, page_token).await?).await?;
    let is_multi_factor = caller.session.methods.contains(&Method::MultipleFactors);
    if is_multi_factor || is_local(cx) { Ok(caller) } else { Err(Error::ReauthenticationRequired) }
}

async fn require_role(cx: &Context, caller: Caller) -> Result<Caller> {
    if let Err(refusal) = caller.may(cx, Action::ActAsAdmin) {
        cx.within_rate_limit().await?;
        cx.audit(AuditEvent::AdminRefused, caller.user.id).await;
        return Err(refusal);
    }
    Ok(caller)
}

/// Whether this is a local stack. No parameter of a deployed stack can make both conditions true.
fn is_local(cx: &Context) -> bool {
    matches!(cx.app.settings.root_secret, RootSecret::Value(_))
        && Url::parse(&cx.public_url).is_ok_and(|url| is_loopback(&url))
}
