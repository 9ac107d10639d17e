//! The form with which an admin invites a user.

use postern_shared::flows::accounts::EmailState;
use postern_shared::flows::accounts::admin::Authority;
use postern_shared::http::Response;
use postern_shared::services::mail::suppression;
use postern_shared::{Error, Problem, Refusal, Result};

use super::access::{self, ConsoleAdmin};
use super::frame::{self, USERS};
use super::user_form::{self, FormPage, input};
use crate::call::Call;
use crate::html::form::{HtmlForm, Input};
use crate::html::visit::{Visit, see_other};

fn inputs() -> [Input; 5] {
    [
        Input::text("email", "Email", "off"),
        input("first_name", "First name").half().optional(),
        input("last_name", "Last name").half().optional(),
        user_form::role(),
        user_form::groups().optional(),
    ]
}

fn show(visit: &Visit, admin: &ConsoleAdmin) -> Response {
    let page = FormPage {
        title: "Invite a user".into(),
        lead: "They get a link with which to choose a password.",
        form: HtmlForm::new(visit, "invite", "Send invitation", inputs()).focused(),
        back: ("All users", visit.console(USERS.page, &[])),
    };
    frame::show(visit, admin, USERS, &page.title, &page)
}

pub async fn page(call: &Call, admin: ConsoleAdmin, (): ()) -> Result<Response> {
    Ok(show(&Visit::new(call), &admin))
}

pub async fn send(call: &Call, admin: ConsoleAdmin, (): ()) -> Result<Response> {
    let (cx, visit) = (&call.cx, Visit::new(call));
    let typed = inputs().map(|input| (input.name(), visit.field(input.name())));
    let given = Vec::from_iter(typed.into_iter().filter(|(_, text)| !text.trim().is_empty()));
    let invited = async {
        let mut details = user_form::changes(cx, None, &given)?;
        let email = details.email.take().ok_or(Error::field("email", Problem::Missing))?;
        if suppression::is_suppressed(&cx.app, &email).await? {
            return Err(Error::Refused(Refusal::EmailSuppressed));
        }
        // A pending invitation is left alone, because the form's empty fields would undo what it grants.
        match cx.app.store.user_by_email(&email).await? {
            Some(user) if user.email_state() == EmailState::Invited => Ok((user.id, "invited-already")),
            _ => Ok((Authority::Person(&admin.0).invite(cx, email, &details).await?.id, "invite")),
        }
    };
    match invited.await {
        Ok((id, done)) => Ok(see_other(&visit.console("user", &[("id", &id.to_string()), ("done", done)]))),
        Err(Error::ReauthenticationRequired) => Ok(access::ask_to_sign_in_again(call)),
        Err(error) => Ok(show(&Visit::refused(call, error)?, &admin)),
    }
}
