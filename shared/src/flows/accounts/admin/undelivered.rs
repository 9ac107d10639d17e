//! Admin actions on undelivered emails and events: retrying or discarding them, and lifting an email address's
//! suppression.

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

/// Which suppression lists an email address was removed from.
pub enum SuppressionLifted {
    Everywhere,
    /// The call to SES failed, so its suppression list may still have the email address.
    OnlyHere,
}

/// Removes the email address from Postern's own suppression list. Returns whether it was on the list.
pub async fn lift_here(cx: &Context, email: &Email) -> Result<bool> {
    cx.within_rate_limit().await?;
    let holder = cx.app.store.user_by_email(email).await?;
    let was_suppressed = suppression::lift(&cx.app, email).await?;
    if was_suppressed {
        cx.audit_with(AuditEvent::SuppressionLifted, holder.map(|user| user.id), None).await;
    }
    Ok(was_suppressed)
}

/// Removes the email address from Postern's suppression list and from that of SES.
pub async fn lift_suppression(cx: &Context, email: &Email) -> Result<SuppressionLifted> {
    lift_here(cx, email).await?;
    // A local stack has fake AWS keys, and must not call the real SES.
    if matches!(cx.app.settings.root_secret, RootSecret::Arn(_))
        && let Err(error) = suppression::lift_in_ses(&cx.app.aws, email).await
    {
        tracing::warn!(kind = "mail", event = "still_suppressed_in_ses", cause = error.cause());
        return Ok(SuppressionLifted::OnlyHere);
    }
    Ok(SuppressionLifted::Everywhere)
}
