//! Maintenance that an operator runs over all imported accounts, some time after the import.

use crate::flows::user_writes::{update_user, with_latest_user};
use crate::model::{AuditEvent, Result, User};
use crate::services::Context;
use crate::services::store::Stored;

/// Makes a user whom the first release imported findable by `external_id`. Returns whether that was needed.
pub async fn index_external_id(cx: &Context, seen: &Stored<User>) -> Result<bool> {
    if seen.external_id.is_none() || seen.holds_external_id || seen.expires_at.is_some() {
        return Ok(false);
    }
    with_latest_user(cx, seen, |read, tx| tx.update_user(read, &User { holds_external_id: true, ..User::clone(read) }))
        .await?;
    Ok(true)
}

/// Stops checking this user's logins with the Cognito user pool. Returns whether that was needed.
///
/// A user who has signed in with the pool's second factor keeps their password, and is notified that the factor is
/// gone. Any other user is notified when they come back and choose a password.
pub async fn close_cognito(cx: &Context, seen: &Stored<User>) -> Result<bool> {
    if !seen.awaits_cognito() {
        return Ok(false);
    }
    update_user(cx, seen, |user, _| {
        user.cognito = user.cognito.take().filter(|_| user.password_hash.is_none());
        user.cognito.iter_mut().for_each(|at_pool| at_pool.client = None);
        Ok(())
    })
    .await?;
    cx.audit(AuditEvent::CognitoClosed, seen.id).await;
    Ok(true)
}
