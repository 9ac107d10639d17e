//! Counting a request against its route's limits.

use std::net::IpAddr;

use futures_util::future::join_all;

use super::{Counter, network};
use crate::model::{Error, FairCounting, Limit, LimitStatus, Per, Rate, Result, SessionRef, Verdict};
use crate::services::store::Hit;
use crate::services::{App, local_counts};

#[derive(Clone, Copy)]
pub struct RequestSource {
    pub address: Option<IpAddr>,
    pub session: Option<SessionRef>,
    /// The pages count apart from the session's access tokens, which others may hold.
    pub is_on_pages: bool,
}

/// The rate to count in the sender's session, if that can take the place of these limits' counters.
pub fn rate_counted_in_session(app: &App, limits: &[Limit], sender: RequestSource) -> Option<Rate> {
    let ([limit @ Limit { fits_in_session: true, per: Per::Session, .. }], Some(_)) = (limits, sender.session) else {
        return None;
    };
    // A rotation overwrites the count of any repeats that come between its read and its write.
    app.settings.rate_limits.rate(limit).filter(|rate| rate.is_generous())
}

/// A request that has been counted. Whether it will fail is not known yet, and were only failures
/// counted, parallel guesses would all be let in. So it is counted first, and perhaps forgiven later.
#[derive(Clone)]
pub struct CountedRequest {
    pub verdict: Verdict,
    hits: Vec<(FairCounting, Hit)>,
}

impl CountedRequest {
    /// In each of the limits, side by side.
    pub async fn take(app: &App, limits: &[Limit], sender: RequestSource) -> Self {
        let counts = limits.iter().filter_map(|limit| {
            let limit = Limit { rate: app.settings.rate_limits.rate(limit)?, ..*limit };
            Some(async move { (limit, hit(app, &limit, &subject(&limit, sender)).await) })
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

    /// Takes the request out of every limit.
    pub async fn cancel(self, app: &App) {
        app.store.refund_hits(&Vec::from_iter(self.hits.into_iter().map(|(_, hit)| hit))).await;
    }

    /// Takes the request out of the limits that forgive this outcome, and says where the caller then stands.
    pub async fn finish(self, app: &App, refusal: Option<&Error>) -> Option<LimitStatus> {
        let forgiven = self.hits.into_iter().filter(|(fairly, _)| fairly.is_refunded(refusal));
        let hits: Vec<_> = forgiven.map(|(_, hit)| hit).collect();
        app.store.refund_hits(&hits).await;
        let status = self.verdict.standing?;
        Some(LimitStatus { hits: status.hits.saturating_sub(u32::from(!hits.is_empty())), ..status })
    }
}

/// Where the request stands, and its hit if the table has one that can be taken back.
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

/// `None` if this instance has no room for the count.
async fn hit_in_batches(app: &App, limit: &Limit, subject: &str) -> Option<LimitStatus> {
    let (own, due) = app.local_counts.add(limit, subject, app.now())?;
    if due == 0 {
        return Some(own);
    }
    let key = Counter::fixed(app, limit, subject).key;
    match app.store.count_several(&key, limit.rate, due, Some(own.resets_at)).await {
        // The table has lost a batch, or has begun another window.
        Ok(tally) if tally.hits < own.hits => Some(own),
        Ok(tally) => {
            let all = LimitStatus { hits: tally.hits, resets_at: tally.ends_at, ..own };
            app.local_counts.learn(limit, subject, own.resets_at, all);
            Some(all)
        }
        Err(error) => {
            tracing::warn!(kind = "limit_skipped", limit = limit.name, cause = error.cause());
            Some(own)
        }
    }
}

fn subject(limit: &Limit, RequestSource { address, session, is_on_pages }: RequestSource) -> String {
    match (limit.per, session, limit.fairly) {
        (Per::User, Some(session), _) => session.user_id.to_string(),
        (Per::Session, Some(session), _) if is_on_pages => format!("{} pages", session.session_id),
        (Per::Session, Some(session), _) => session.session_id.to_string(),
        (_, _, FairCounting::Unchanged | FairCounting::SoundForms) => network(address),
        // Apart from a contract's count under the same name, which successes fill.
        (_, _, FairCounting::Failures | FairCounting::PerSession(_)) => format!("{} fairly", network(address)),
    }
}
