//! Counting a request against its route's limits.

use std::net::IpAddr;

use futures_util::future::join_all;

use super::{Counter, network};
use crate::model::{Error, FairCounting, Limit, LimitStatus, Per, Rate, Result, SessionRef, Verdict};
use crate::services::store::Hit;
use crate::services::{App, local_counts};

/// Who a request is counted against: its IP address and, if it has a valid token, its session.
#[derive(Clone, Copy)]
pub struct RequestSource {
    pub address: Option<IpAddr>,
    pub session: Option<SessionRef>,
    /// Whether the request is from the hosted pages. Those are counted separately from the session's access tokens,
    /// which others may hold.
    pub is_on_pages: bool,
}

/// The rate to enforce with a count stored in the session itself, which saves a write to the counters table. Returns
/// `None` if these limits need ordinary counters.
pub fn rate_counted_in_session(app: &App, limits: &[Limit], source: RequestSource) -> Option<Rate> {
    let ([limit @ Limit { fits_in_session: true, per: Per::Session, .. }], Some(_)) = (limits, source.session) else {
        return None;
    };
    // That count is not exact, so it suits only a generous limit: a token rotation overwrites the count of any repeated
    // refreshes that come between its read and its write.
    app.settings.rate_limits.rate(limit).filter(|rate| rate.is_generous())
}

/// A request that has been counted against its route's limits.
///
/// Even a limit on failures counts every request in advance, or parallel guesses would all be let in. The request is
/// refunded later if its outcome should not count.
#[derive(Clone)]
pub struct CountedRequest {
    pub verdict: Verdict,
    hits: Vec<(FairCounting, Hit)>,
}

impl CountedRequest {
    /// Counts the request against all of the limits concurrently.
    pub async fn take(app: &App, limits: &[Limit], source: RequestSource) -> Self {
        let counts = limits.iter().filter_map(|limit| {
            let limit = Limit { rate: app.settings.rate_limits.rate(limit)?, ..*limit };
            Some(async move { (limit, hit(app, &limit, &subject(&limit, source)).await) })
        });
        let (mut statuses, mut hits) = (Vec::new(), Vec::new());
        for (limit, count) in join_all(counts).await {
            match count {
                Ok((status, hit)) => {
                    hits.extend(hit.map(|hit| (limit.fairly, hit)));
                    statuses.push(status);
                }
                Err(error) if limit.strict => {
                    return Self { verdict: Verdict { standing: None, outcome: Err(error) }, hits };
                }
                Err(error) => tracing::warn!(kind = "limit_skipped", limit = limit.name, cause = error.cause()),
            }
        }
        let status = statuses.into_iter().max_by_key(|s| (s.exceeded(), -i64::from(s.remaining()), s.resets_at));
        let outcome = status.map_or(Ok(()), |status| status.outcome(app.now()));
        Self { verdict: Verdict { standing: status, outcome }, hits }
    }

    /// Refunds the request to every limit.
    pub async fn cancel(self, app: &App) {
        app.store.refund_hits(&Vec::from_iter(self.hits.into_iter().map(|(_, hit)| hit))).await;
    }

    /// Refunds the request to the limits that do not count this outcome, and returns the caller's status after that.
    pub async fn finish(self, app: &App, refusal: Option<&Error>) -> Option<LimitStatus> {
        let refundable = self.hits.into_iter().filter(|(fairly, _)| fairly.is_refunded(refusal));
        let hits: Vec<_> = refundable.map(|(_, hit)| hit).collect();
        app.store.refund_hits(&hits).await;
        let status = self.verdict.standing?;
        Some(LimitStatus { hits: status.hits.saturating_sub(u32::from(!hits.is_empty())), ..status })
    }
}

/// Counts the request against one limit. Returns its status, and its hit if the table holds one that can be refunded.
async fn hit(app: &App, limit: &Limit, subject: &str) -> Result<(LimitStatus, Option<Hit>)> {
    if local_counts::can_count_locally(limit)
        && let Some(status) = hit_in_batches(app, limit, subject).await
    {
        return Ok((status, None));
    }
    let counter = Counter::fixed(app, limit, subject);
    let status = match limit.fairly {
        FairCounting::Failures => counter.hit_among_attempts(app).await?,
        _ => counter.hit(app).await?,
    };
    let hit = Hit { counter: counter.key, window_ends_at: status.resets_at };
    Ok((status, Some(hit).filter(|_| !status.exceeded())))
}

/// Counts the request in this instance's memory, and writes to the table only when a batch of hits is due. Returns
/// `None` if the instance has no room for another count.
async fn hit_in_batches(app: &App, limit: &Limit, subject: &str) -> Option<LimitStatus> {
    let (local, hits_to_write) = app.local_counts.add(limit, subject, app.now())?;
    if hits_to_write == 0 {
        return Some(local);
    }
    let key = Counter::fixed(app, limit, subject).key;
    match app.store.count_several(&key, limit.rate, hits_to_write, Some(local.resets_at)).await {
        // The table has lost a batch, or has begun another window.
        Ok(stored) if stored.hits < local.hits => Some(local),
        Ok(stored) => {
            let combined = LimitStatus { hits: stored.hits, resets_at: stored.ends_at, ..local };
            app.local_counts.merge_total(limit, subject, local.resets_at, combined);
            Some(combined)
        }
        Err(error) => {
            tracing::warn!(kind = "limit_skipped", limit = limit.name, cause = error.cause());
            Some(local)
        }
    }
}

/// Whose counter the request goes in: a user's, a session's or a network's.
fn subject(limit: &Limit, RequestSource { address, session, is_on_pages }: RequestSource) -> String {
    match (limit.per, session, limit.fairly) {
        (Per::User, Some(session), _) => session.user_id.to_string(),
        (Per::Session, Some(session), _) if is_on_pages => format!("{} pages", session.session_id),
        (Per::Session, Some(session), _) => session.session_id.to_string(),
        (_, _, FairCounting::Unchanged | FairCounting::SoundForms) => network(address),
        // This count is kept separate from a contract's count for the same limit, which successful requests also fill.
        (_, _, FairCounting::Failures | FairCounting::PerSession(_)) => format!("{} fairly", network(address)),
    }
}
