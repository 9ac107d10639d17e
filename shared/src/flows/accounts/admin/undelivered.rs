//! What an admin does about mail and events that have not gone out.

use crate::model::{AuditEvent, Email, Result};
use crate::services::Context;
use crate::services::mail::suppression;
use crate::services::outbox::{self, OutboxItem};
use crate::services::settings::RootSecret;
use crate::services::store::Stored;

pub async fn try_again(cx: &Context, item: &Stored<OutboxItem>) -> Result<()> {
    cx.within_rate_limit().await?;
    outbox::resend(&cx.app, item).await
}

pub async fn discard(cx: &Context, item: &OutboxItem) -> Result<()> {
    cx.within_rate_limit().await?;
    outbox::discard(&cx.app, item).await?;
    cx.audit_with(AuditEvent::LetterDiscarded, None, Some(&format!("{} {}", item.lane.name(), item.id))).await;
    Ok(())
}

pub enum SuppressionLifted {
    Everywhere,
    /// SES could not be asked, and its own list may still have the address.
    OnlyHere,
}

/// Takes the address off our own list. Returns whether it was there.
pub async fn lift_here(cx: &Context, email: &Email) -> Result<bool> {
    cx.within_rate_limit().await?;
    let holder = cx.app.store.user_by_email(email).await?;
    let was_there = suppression::lift(&cx.app, email).await?;
    if was_there {
        cx.audit_with(AuditEvent::SuppressionLifted, holder.map(|user| user.id), None).await;
    }
    Ok(was_there)
}

pub async fn lift_suppression(cx: &Context, email: &Email) -> Result<SuppressionLifted> {
    lift_here(cx, email).await?;
    // A local stack has made-up keys, and must not call the real SES.
    if matches!(cx.app.settings.root_secret, RootSecret::Arn(_))
        && let Err(error) = suppression::lift_in_ses(&cx.app.aws, email).await
    {
        tracing::warn!(kind = "mail", event = "still_suppressed_in_ses", cause = error.cause());
        return Ok(SuppressionLifted::OnlyHere);
    }
    Ok(SuppressionLifted::Everywhere)
}
