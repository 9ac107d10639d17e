//! Checking a password against Have I Been Pwned's range API.
//!
//! The service is sent only five characters of the password's hash, and pads its answer. So neither the service nor
//! anyone who sees the answer's size learns the password.

use std::time::Duration;

use aws_lc_rs::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};
use secrecy::ExposeSecret;
use tokio::time::Instant;

use crate::model::{Password, Result};
use crate::services::{Context, aws, outbound};

const TIMEOUT: Duration = Duration::from_millis(1500);
const LARGEST_RANGE: usize = 1024 * 1024;

/// Whether the password has appeared in a breach. Returns false if the check is off or the service is unavailable, so
/// that an outage there does not become an outage of Postern.
pub(super) async fn is_breached(cx: &Context, password: &Password) -> Result<bool> {
    let Some(base) = &cx.app.settings.breach_range_url else { return Ok(false) };
    let hash = hex::encode_upper(digest(&SHA1_FOR_LEGACY_USE_ONLY, password.normalised().expose_secret().as_bytes()));
    let (prefix, suffix) = hash.split_at(5);
    let exchange = async {
        let request = http::Request::get(format!("{}/{prefix}", base.as_str().trim_end_matches('/')));
        let reply = outbound::call(&aws::plain_https(), request.header("add-padding", "true"), String::new()).await?;
        match reply.status().as_u16() {
            200 => outbound::read(reply, LARGEST_RANGE).await,
            status => Err(format!("status {status}")),
        }
    };
    cx.within_rate_limit().await?;
    let range = outbound::until(Instant::now() + TIMEOUT, exchange).await.unwrap_or_else(|cause| {
        tracing::warn!(kind = "breaches_not_checked", cause);
        Vec::new()
    });
    let range = String::from_utf8_lossy(&range);
    let mut entries = range.lines().filter_map(|line| line.split_once(':'));
    // The entries that pad the answer have a count of zero.
    Ok(entries.any(|(seen, count)| seen.eq_ignore_ascii_case(suffix) && count.trim() != "0"))
}
