//! The console's front page: charts of sign-ups and sign-ins, and warnings about undelivered emails and events.

use askama::Template;
use chrono::TimeDelta;
use futures_util::future::try_join_all;
use futures_util::try_join;
use postern_shared::http::Response;
use postern_shared::model::DailyCounts;
use postern_shared::services::events::{OutboxItem, Queue};
use postern_shared::{App, Result};

use super::access::ConsoleAdmin;
use super::chart::Chart;
use super::format;
use super::frame::{self, OVERVIEW};
use super::outbox::{self, QUEUES};
use super::table::PAGE_SIZE;
use crate::call::Call;
use crate::html::visit::Visit;

/// The periods that the charts can cover, in days.
const SPANS: [usize; 3] = [7, 30, 90];

#[derive(Template)]
#[template(path = "console/overview.html")]
struct Overview<'a> {
    visit: &'a Visit<'a>,
    query: &'a str,
    span: usize,
    is_counting: bool,
    /// A warning for each queue that has stuck items, with the URL of the queue's page.
    backlogs: Vec<(String, String)>,
    charts: [Chart; 2],
    days: &'a [DailyCounts],
}

impl Overview<'_> {
    fn spans(&self) -> [(usize, String); 3] {
        SPANS.map(|days| (days, self.visit.console(OVERVIEW.page, &[("days", &days.to_string())])))
    }
}

pub async fn page(call: &Call, admin: ConsoleAdmin, (): ()) -> Result<Response> {
    let (app, visit) = (&call.cx.app, &Visit::new(call));
    let span = SPANS.into_iter().find(|days| days.to_string() == visit.field("days")).unwrap_or(30);
    let (days, backlogs) = try_join!(app.store.days(2 * span), try_join_all(QUEUES.map(|queue| backlog(app, queue))))?;
    let chart = |name, count: fn(&DailyCounts) -> u64| {
        Chart::new(name, days.iter().map(|day| (day.date, count(day))).collect())
    };
    let with_link =
        |(queue, warning): (Queue, Option<String>)| Some((warning?, visit.console(outbox::section(queue).page, &[])));
    let page = Overview {
        visit,
        query: "",
        span,
        is_counting: !app.settings.history_lifetime.is_zero(),
        backlogs: QUEUES.into_iter().zip(backlogs).filter_map(with_link).collect(),
        charts: [chart("Sign-ups", |day| day.sign_ups), chart("Sign-ins", |day| day.sign_ins)],
        days: &days[span..],
    };
    Ok(frame::show(visit, &admin, OVERVIEW, OVERVIEW.name, &page))
}

/// A sentence that says how many items are stuck in the queue, if any are. Only the queue's first page is counted.
async fn backlog(app: &App, queue: Queue) -> Result<Option<String>> {
    const LONGEST_USUAL_WAIT: TimeDelta = TimeDelta::minutes(2);
    let is_stuck = |item: &OutboxItem| item.failure.is_some() || app.now() - item.queued_at > LONGEST_USUAL_WAIT;
    let page = queue.page(app, None, PAGE_SIZE).await?;
    let count = page.items.iter().filter(|item| is_stuck(item)).count();
    let (noun, to) = match queue {
        Queue::Mail => ("email", ""),
        Queue::Webhook => ("event", " to the webhook"),
        Queue::Bus => ("event", " to EventBridge"),
    };
    let (more, verb) = (if page.next.is_some() { "At least " } else { "" }, if count == 1 { "has" } else { "have" });
    Ok((count > 0).then(|| format!("{more}{}{to} {verb} not been sent.", format::counted(count, noun))))
}
