//! The pages that list undelivered emails and events, and let an admin retry or discard them.

use postern_shared::flows::accounts::Email;
use postern_shared::flows::accounts::admin::undelivered;
use postern_shared::http::Response;
use postern_shared::services::events::{self, OutboxItem, Queue, last_reasons};
use postern_shared::services::store::Stored;
use postern_shared::{Error, Result};

use super::access::ConsoleAdmin;
use super::format::{self, Badge};
use super::frame::{self, EVENTS, MAIL, Section};
use super::question::Question;
use super::table::{Cell, Listing, PAGE_SIZE, Pager, Table, cursor};
use crate::call::Call;
use crate::html::form::HtmlForm;
use crate::html::visit::{Visit, see_other};

pub const QUEUES: [Queue; 3] = [Queue::Mail, Queue::Webhook, Queue::Bus];

pub fn section(queue: Queue) -> Section {
    if queue == Queue::Mail { MAIL } else { EVENTS }
}

pub async fn mail(call: &Call, admin: ConsoleAdmin, (): ()) -> Result<Response> {
    let visit = &Visit::new(call);
    let page = Listing {
        title: "Undelivered email",
        lead: "A waiting email is retried every five minutes, for up to 14 days. A failed email is retried only when you ask.",
        command: "postern mail --help",
        tables: vec![("", table(visit, Queue::Mail).await?)],
    };
    Ok(frame::show(visit, &admin, MAIL, page.title, &page))
}

pub async fn events(call: &Call, admin: ConsoleAdmin, (): ()) -> Result<Response> {
    let (visit, mut tables) = (&Visit::new(call), Vec::new());
    for (queue, heading) in [(Queue::Webhook, "To the webhook"), (Queue::Bus, "To EventBridge")] {
        // A cursor belongs to one queue, so later pages show only that queue.
        if cursor(visit).is_none() || visit.field("lane") == queue.name() {
            let mut table = table(visit, queue).await?;
            if !events::queues(call.settings()).any(|configured| configured == queue) {
                table.empty = "This receiver is not set.".into();
            }
            tables.push((heading, table));
        }
    }
    let lead = "A waiting event is retried every five minutes, for up to 14 days. A failed event is retried only when you ask.";
    let page = Listing { title: "Undelivered events", lead, command: "postern events --help", tables };
    Ok(frame::show(visit, &admin, EVENTS, page.title, &page))
}

async fn table(visit: &Visit<'_>, queue: Queue) -> Result<Table> {
    let app = &visit.call.cx.app;
    let page = queue.page(app, cursor(visit), PAGE_SIZE).await?;
    let reasons = last_reasons(app, &page.items).await?;
    let rows = page.items.iter().map(|item| {
        let id = item.id.to_string();
        let state = if item.failure.is_some() { Badge::new("bad", "Failed") } else { Badge::new("warn", "Waiting") };
        let retry =
            HtmlForm::with_id(visit, "retry", &id, "Try again", []).with("lane", queue.name()).styled("secondary");
        vec![
            summary_cell(visit, item),
            Cell::badges([state]).noting(item.failure.as_ref().or(reasons.get(&item.id)).cloned()),
            Cell::text(format::ago(item.queued_at, app.now())),
            Cell::default()
                .form(retry)
                .button("Discard", visit.console("discard", &[("lane", queue.name()), ("id", &id)])),
        ]
    });
    Ok(Table {
        columns: if queue == Queue::Mail { &["To", "State", "Queued", ""] } else { &["Event", "State", "Queued", ""] },
        rows: rows.collect(),
        empty: if cursor(visit).is_some() { "There is no more." } else { "Everything has been sent." }.into(),
        pager: Pager::new(visit, section(queue).page, &[("lane", queue.name())], page.next.as_deref()),
    })
}

/// The cell that names an email's recipient, or an event and its user. It shows none of the content, because an email
/// may contain a link that signs its reader in.
fn summary_cell(visit: &Visit, item: &OutboxItem) -> Cell {
    let app = &visit.call.cx.app;
    let of_mail = |to: Email| Cell::text(to.as_str()).leading_to(visit.console("users", &[("q", to.as_str())]));
    let of_event = |event: events::Event| {
        let about = visit.console("user", &[("id", &event.user_id.to_string())]);
        Cell::text(event.kind).leading_to(about).noting([event.payload.id.to_string()])
    };
    let cell = if item.lane == Queue::Mail { item.recipient(app).map(of_mail) } else { item.event(app).map(of_event) };
    cell.unwrap_or_else(|| Cell::text("It cannot be opened"))
}

/// The queue that the request names, and the outbox item if it is still there.
async fn requested_item(visit: &Visit<'_>) -> Result<(Queue, Option<Stored<OutboxItem>>)> {
    let queue = QUEUES.into_iter().find(|queue| queue.name() == visit.field("lane")).ok_or(Error::NotFound)?;
    let id = visit.field("id").parse().map_err(|_| Error::NotFound)?;
    Ok((queue, queue.item(&visit.call.cx.app, id).await?))
}

fn redirect_to_list(visit: &Visit, queue: Queue, done: &str) -> Response {
    see_other(&visit.console(section(queue).page, &[("done", done)]))
}

pub async fn try_again(call: &Call, _: ConsoleAdmin, (): ()) -> Result<Response> {
    let visit = &Visit::new(call);
    match requested_item(visit).await? {
        (queue, Some(item)) => {
            undelivered::try_again(&call.cx, &item).await.map(|()| redirect_to_list(visit, queue, "retry"))
        }
        (queue, None) => Ok(redirect_to_list(visit, queue, "gone")),
    }
}

pub async fn ask(call: &Call, admin: ConsoleAdmin, (): ()) -> Result<Response> {
    let visit = &Visit::new(call);
    let (queue, item) = requested_item(visit).await?;
    let Some(item) = item else { return Ok(redirect_to_list(visit, queue, "gone")) };
    let what = match item.recipient(&call.cx.app) {
        Some(to) => format!("this email to {to}"),
        None => item.event(&call.cx.app).map_or("this".into(), |event| format!("this {} event", event.kind)),
    };
    let form = HtmlForm::with_id(visit, "discard", &item.id.to_string(), "Discard", []).with("lane", queue.name());
    let question = Question {
        title: format!("Discard {what}?"),
        consequence: "It will never be delivered.",
        form: form.styled("danger"),
        cancel_url: visit.console(section(queue).page, &[]),
    };
    Ok(frame::show(visit, &admin, section(queue), &question.title, &question))
}

pub async fn discard(call: &Call, _: ConsoleAdmin, (): ()) -> Result<Response> {
    let visit = &Visit::new(call);
    match requested_item(visit).await? {
        (queue, Some(item)) => {
            undelivered::discard(&call.cx, &item).await.map(|()| redirect_to_list(visit, queue, "discard"))
        }
        (queue, None) => Ok(redirect_to_list(visit, queue, "gone")),
    }
}
