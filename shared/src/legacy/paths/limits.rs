//! The released path of [`crate::services::limits`].

use crate::model::SessionRef;
use crate::services::App;
pub use crate::services::limits::{
    CHANGE_EMAIL, CountedRequest as Count, FAILED_LOGINS, FAILED_LOGINS_PER_CLIENT, FLOW_LIMITS,
    FairCounting as Fairly, Limit, LimitStatus as Standing, MAILS_PER_ADDRESS, Per, Rate, RequestSource as Sender,
    Verdict, WRONG_PASSWORDS_PER_SESSION, rate_counted_in_session as left_to_session,
};

#[deprecated = "use `services::limits::CountedRequest::take`"]
pub async fn admit(
    app: &App,
    limits: &[Limit],
    address: Option<std::net::IpAddr>,
    session: Option<SessionRef>,
) -> Verdict {
    let limits: Vec<_> = limits.iter().map(|limit| limit.as_in_contract()).collect();
    Count::take(app, &limits, Sender { address, session, is_on_pages: false }).await.verdict
}
