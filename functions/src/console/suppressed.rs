//! The list of email addresses that are suppressed after a bounce or a complaint, and lifting a suppression.

use postern_shared::Result;
use postern_shared::flows::accounts::admin::undelivered::{self, SuppressionLifted};
use postern_shared::http::Response;
use postern_shared::services::mail::suppression::Suppression;

use super::access::ConsoleAdmin;
use super::format::{self, Badge};
use super::frame::{self, SUPPRESSED};
use super::question::Question;
use super::table::{Cell, Listing, PAGE_SIZE, Pager, Table, cursor};
use crate::call::Call;
use crate::forms::EmailOnly;
use crate::html::form::HtmlForm;
use crate::html::visit::{Visit, posted, see_other};

pub async fn page(call: &Call, admin: ConsoleAdmin, (): ()) -> Result<Response> {
    let visit = &Visit::new(call);
    let found = call.cx.app.store.list::<Suppression>(cursor(visit), PAGE_SIZE).await?;
    let rows = found.items.iter().map(|entry| {
        let email = entry.email.as_str();
        vec![
            Cell::text(email).leading_to(visit.console("users", &[("q", email)])),
            Cell::badges([Badge::new("warn", &entry.reason)]),
            Cell::text(format::ago(entry.since, call.cx.now())),
            Cell::default().button("Allow again", visit.console("lift", &[("email", email)])),
        ]
    });
    let table = Table {
        columns: &["Email address", "Reason", "Since", ""],
        rows: rows.collect(),
        empty: "No email address is suppressed.".into(),
        pager: Pager::new(visit, SUPPRESSED.page, &[], found.next.as_deref()),
    };
    let lead = "Email to these recipients bounced or was reported as spam, so no more is sent to them.";
    let page =
        Listing { title: "Suppressed recipients", lead, command: "postern mail suppressed", tables: vec![("", table)] };
    Ok(frame::show(visit, &admin, SUPPRESSED, page.title, &page))
}

pub async fn ask(call: &Call, admin: ConsoleAdmin, (): ()) -> Result<Response> {
    let (visit, EmailOnly { email }) = (&Visit::new(call), posted(call)?);
    let question = Question {
        title: format!("Allow email to {email} again?"),
        consequence: "Do so only if its owner asks. More bounces or complaints put the delivery of all your email at risk.",
        form: HtmlForm::new(visit, "lift", "Allow again", []).with("email", email.as_str()),
        cancel_url: visit.console(SUPPRESSED.page, &[]),
    };
    Ok(frame::show(visit, &admin, SUPPRESSED, &question.title, &question))
}

pub async fn lift(call: &Call, _: ConsoleAdmin, (): ()) -> Result<Response> {
    let EmailOnly { email } = posted(call)?;
    let done = match undelivered::lift_suppression(&call.cx, &email).await? {
        SuppressionLifted::Everywhere => "lift",
        SuppressionLifted::OnlyHere => "lift-here",
    };
    Ok(see_other(&Visit::new(call).console(SUPPRESSED.page, &[("done", done)])))
}
