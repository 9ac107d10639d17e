//! Editing a user.
//!
//! A form may lie open while others change the user. So it carries a mark of each value that it showed: a field that
//! comes back as it was shown is left alone, and one that both sides have changed is asked about again.

use postern_shared::flows::accounts::{User, admin};
use postern_shared::http::Response;
use postern_shared::services::store::Stored;
use postern_shared::{Error, FieldError, FieldErrors, Result};

use super::access::{self, ConsoleAdmin};
use super::frame::{self, USERS};
use super::user;
use super::user_form::{self, FormPage, input, metadata_text};
use crate::call::Call;
use crate::html::form::{HtmlForm, Input};
use crate::html::visit::{Visit, see_other};

const MARKS: &str = "shown";

fn inputs(user: &User) -> Vec<Input> {
    const YES_OR_NO: &[(&str, &str)] = &[("true", "Yes"), ("false", "No")];
    let flag = |name, label, is_set: bool| input(name, label).among(YES_OR_NO).value(Some(&is_set.to_string())).half();
    let json = |name, label, metadata| input(name, label).multiline().value(Some(&metadata_text(metadata)));
    let profile = &user.profile;
    vec![
        input("email", "Email")
            .value(Some(user.email.as_str()))
            .hint("Taken on your word. The old address is told.")
            .half(),
        flag("email_verified", "Address verified", user.email_verified),
        input("first_name", "First name").value(profile.first_name.as_deref()).half(),
        input("last_name", "Last name").value(profile.last_name.as_deref()).half(),
        input("username", "Username").value(user.username.as_deref()),
        input("phone", "Phone").value(profile.phone.as_deref()).half(),
        input("company_name", "Company").value(profile.company_name.as_deref()).half(),
        user_form::role().value(Some(user.role.name())).half(),
        flag("is_verified", "Vetted", user.is_verified).hint("Your team's own mark, is_verified."),
        user_form::groups().value(Some(&user.groups.names().join(", "))),
        json("app_metadata", "App metadata", &user.app_metadata).hint("JSON. Access tokens carry it."),
        json("user_metadata", "User metadata", &user.user_metadata).hint("JSON. The user can change it too."),
    ]
}

/// Browsers change line breaks, and drop them from a field of one line.
fn mark(call: &Call, value: &str) -> String {
    call.cx.app.vault.digest(MARKS, &value.replace(['\r', '\n'], "")).chars().take(12).collect()
}

/// One field of a form that has been posted.
struct Posted<'a> {
    input: Input,
    typed: &'a str,
    /// The mark of what it showed.
    shown: &'a str,
    is_touched: bool,
}

fn posted<'a>(visit: &'a Visit, user: &User) -> Vec<Posted<'a>> {
    let fields = inputs(user).into_iter().zip(visit.field(MARKS).split('.')).map(|(input, shown)| {
        let typed = visit.field(input.name());
        let is_touched = visit.call.page_fields().contains_key(input.name()) && mark(visit.call, typed) != shown;
        Posted { input, typed, shown, is_touched }
    });
    fields.collect()
}

fn show(visit: &Visit, operator: &ConsoleAdmin, user: &User) -> Response {
    let mut marks = Vec::from_iter(inputs(user).iter().map(|input| mark(visit.call, input.current())));
    // A form that is shown again has what was posted, in the fields that were left alone too.
    for (mark, field) in marks.iter_mut().zip(posted(visit, user)) {
        if visit.refusal.is_some() && !field.is_touched {
            field.shown.clone_into(mark);
        }
    }
    let id = user.id.to_string();
    let page = FormPage {
        title: format!("Edit {}", user.email),
        lead: "Tokens show a new role, groups or metadata from their next refresh.",
        form: HtmlForm::about(visit, "edit", &id, "Save changes", inputs(user)).with(MARKS, &marks.join(".")),
        back: ("Back to the user", visit.console("user", &[("id", &id)])),
    };
    frame::show(visit, operator, USERS, &page.title, &page)
}

pub async fn page(call: &Call, operator: ConsoleAdmin, (): ()) -> Result<Response> {
    let user = user::named(call).await?;
    Ok(show(&Visit::new(call), &operator, &user))
}

pub async fn save(call: &Call, operator: ConsoleAdmin, (): ()) -> Result<Response> {
    let (user, visit) = (user::named(call).await?, Visit::new(call));
    match apply(&visit, &operator, &user).await {
        Ok(done) => Ok(see_other(&visit.console("user", &[("id", &user.id.to_string()), ("done", done)]))),
        Err(Error::ReauthenticationRequired) => Ok(access::ask_to_sign_in_again(call)),
        Err(error) => Ok(show(&Visit::refused(call, error)?, &operator, &user)),
    }
}

/// Returns the name of what was done.
async fn apply(visit: &Visit<'_>, ConsoleAdmin(admin): &ConsoleAdmin, user: &Stored<User>) -> Result<&'static str> {
    let (fields, mut typed, mut errors) = (posted(visit, user), Vec::new(), Vec::new());
    // Whether an address is verified is said of the one that the admin saw.
    if let [email, verified, ..] = &fields[..]
        && verified.is_touched
        && !email.is_touched
        && mark(visit.call, email.input.current()) != email.shown
    {
        return Err(Error::field("email", format!("Meanwhile this has become “{}”. Open the form again.", user.email)));
    }
    for field in fields {
        let (name, current) = (field.input.name(), field.input.current());
        if !field.is_touched || mark(visit.call, field.typed) == mark(visit.call, current) {
            continue;
        }
        typed.push((name, field.typed));
        if mark(visit.call, current) != field.shown {
            let problem = format!("Meanwhile this has become “{current}”. Save again to replace that.").into();
            errors.push(FieldError { field: name, problem });
        }
    }
    if !errors.is_empty() {
        return Err(Error::Fields(FieldErrors { errors, empty_body: false }));
    }
    if typed.is_empty() {
        return Ok("nothing");
    }
    let cx = &visit.call.cx;
    admin::update_as(cx, admin, user, &user_form::changes(cx, Some(user), &typed)?).await.map(|_| "edit")
}
