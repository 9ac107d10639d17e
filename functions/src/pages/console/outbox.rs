//! The mail and the events that have not gone out.

use postern_shared::flows::accounts::Email;
use postern_shared::flows::accounts::admin::mailroom;
use postern_shared::http::Response;
use postern_shared::services::events::{self, Lane, Letter, last_reasons};
use postern_shared::services::store::Stored;
use postern_shared::{Error, Result};

use super::door::Staff;
use super::frame::{self, EVENTS, MAIL, Section};
use super::question::Question;
use super::table::{Cell, Listing, PAGE_SIZE, Pager, Table, cursor};
use super::words::{self, Badge};
use crate::call::Call;
use crate::pages::html_form::HtmlForm;
use crate::pages::visit::{Visit, see_other};

pub const LANES: [Lane; 3] = [Lane::Mail, Lane::Webhook, Lane::Bus];

pub fn section(lane: Lane) -> Section {
    if lane == Lane::Mail { MAIL } else { EVENTS }
}

pub async fn mail(call: &Call, staff: Staff, (): ()) -> Result<Response> {
    let visit = &Visit::new(call);
    let page = Listing {
        title: "Undelivered mail",
        lead: "Mail that waits is tried every five minutes, for up to 14 days. Mail that has failed waits for you.",
        command: "postern mail --help",
        tables: vec![("", table(visit, Lane::Mail).await?)],
    };
    Ok(frame::show(visit, &staff, MAIL, page.title, &page))
}

pub async fn events(call: &Call, staff: Staff, (): ()) -> Result<Response> {
    let (visit, mut tables) = (&Visit::new(call), Vec::new());
    for (lane, heading) in [(Lane::Webhook, "To the webhook"), (Lane::Bus, "To EventBridge")] {
        // A later page is of one lane.
        if cursor(visit).is_none() || visit.field("lane") == lane.name() {
            let mut table = table(visit, lane).await?;
            if !events::lanes(call.settings()).any(|set| set == lane) {
                table.empty = "This receiver is not set.".into();
            }
            tables.push((heading, table));
        }
    }
    let lead = "An event that waits is tried every five minutes, for up to 14 days. One that has failed waits for you.";
    let page = Listing { title: "Undelivered events", lead, command: "postern events --help", tables };
    Ok(frame::show(visit, &staff, EVENTS, page.title, &page))
}

async fn table(visit: &Visit<'_>, lane: Lane) -> Result<Table> {
    let app = &visit.call.cx.app;
    let page = lane.page(app, cursor(visit), PAGE_SIZE).await?;
    let reasons = last_reasons(app, &page.items).await?;
    let rows = page.items.iter().map(|letter| {
        let id = letter.id.to_string();
        let state = if letter.failure.is_some() { Badge::new("bad", "Failed") } else { Badge::new("warn", "Waiting") };
        let retry = HtmlForm::about(visit, "retry", &id, "Try again", []).with("lane", lane.name()).styled("secondary");
        vec![
            subject(visit, letter),
            Cell::badges([state]).noting(letter.failure.as_ref().or(reasons.get(&letter.id)).cloned()),
            Cell::text(words::ago(letter.queued_at, app.now())),
            Cell::default()
                .form(retry)
                .button("Discard", visit.console("discard", &[("lane", lane.name()), ("id", &id)])),
        ]
    });
    Ok(Table {
        columns: if lane == Lane::Mail { &["To", "State", "Queued", ""] } else { &["Event", "State", "Queued", ""] },
        rows: rows.collect(),
        empty: if cursor(visit).is_some() { "There is no more." } else { "Everything has gone out." }.into(),
        pager: Pager::new(visit, section(lane).page, &[("lane", lane.name())], page.next.as_deref()),
    })
}

/// Whom it is to or about, and nothing of what it says: a mail may hold a link that signs its reader in.
fn subject(visit: &Visit, letter: &Letter) -> Cell {
    let app = &visit.call.cx.app;
    let of_mail = |to: Email| Cell::text(to.as_str()).leading_to(visit.console("users", &[("q", to.as_str())]));
    let of_event = |event: events::Event| {
        let about = visit.console("user", &[("id", &event.user_id.to_string())]);
        Cell::text(event.kind).leading_to(about).noting([event.payload.id.to_string()])
    };
    let cell =
        if letter.lane == Lane::Mail { letter.recipient(app).map(of_mail) } else { letter.event(app).map(of_event) };
    cell.unwrap_or_else(|| Cell::text("It cannot be opened"))
}

/// The lane that the query or the form names, and the letter if it is still there.
async fn named(visit: &Visit<'_>) -> Result<(Lane, Option<Stored<Letter>>)> {
    let lane = LANES.into_iter().find(|lane| lane.name() == visit.field("lane")).ok_or(Error::NotFound)?;
    let id = visit.field("id").parse().map_err(|_| Error::NotFound)?;
    Ok((lane, lane.letter(&visit.call.cx.app, id).await?))
}

fn back(visit: &Visit, lane: Lane, done: &str) -> Response {
    see_other(&visit.console(section(lane).page, &[("done", done)]))
}

pub async fn try_again(call: &Call, _: Staff, (): ()) -> Result<Response> {
    let visit = &Visit::new(call);
    match named(visit).await? {
        (lane, Some(letter)) => mailroom::try_again(&call.cx, &letter).await.map(|()| back(visit, lane, "retry")),
        (lane, None) => Ok(back(visit, lane, "gone")),
    }
}

pub async fn ask(call: &Call, staff: Staff, (): ()) -> Result<Response> {
    let visit = &Visit::new(call);
    let (lane, letter) = named(visit).await?;
    let Some(letter) = letter else { return Ok(back(visit, lane, "gone")) };
    let what = match letter.recipient(&call.cx.app) {
        Some(to) => format!("this mail to {to}"),
        None => letter.event(&call.cx.app).map_or("this".into(), |event| format!("this {} event", event.kind)),
    };
    let form = HtmlForm::about(visit, "discard", &letter.id.to_string(), "Discard", []).with("lane", lane.name());
    let question = Question {
        title: format!("Discard {what}?"),
        consequence: "It will never be delivered.",
        form: form.styled("danger"),
        cancel_url: visit.console(section(lane).page, &[]),
    };
    Ok(frame::show(visit, &staff, section(lane), &question.title, &question))
}

pub async fn discard(call: &Call, _: Staff, (): ()) -> Result<Response> {
    let visit = &Visit::new(call);
    match named(visit).await? {
        (lane, Some(letter)) => mailroom::discard(&call.cx, &letter).await.map(|()| back(visit, lane, "discard")),
        (lane, None) => Ok(back(visit, lane, "gone")),
    }
}
