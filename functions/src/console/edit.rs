//! The form with which an admin edits a user.
//!
//! Others may change the user while the form is open. So the form carries a fingerprint of each value that it showed. A
//! field that comes back unchanged is not written. If both the admin and someone else have changed a field, the admin
//! is asked to save again.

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

/// The hidden field that holds the fingerprints, in the order of [`inputs`] and separated by dots.
const FINGERPRINTS: &str = "shown";

fn inputs(user: &User) -> Vec<Input> {
    const YES_OR_NO: &[(&str, &str)] = &[("true", "Yes"), ("false", "No")];
    let flag =
        |name, label, is_set: bool| input(name, label).with_choices(YES_OR_NO).value(Some(&is_set.to_string())).half();
    let json = |name, label, metadata| input(name, label).multiline().value(Some(&metadata_text(metadata)));
    let profile = &user.profile;
    vec![
        input("email", "Email")
            .value(Some(user.email.as_str()))
            .hint("A new email address is not checked. The old one is notified.")
            .half(),
        flag("email_verified", "Email address verified", user.email_verified),
        input("first_name", "First name").value(profile.first_name.as_deref()).half(),
        input("last_name", "Last name").value(profile.last_name.as_deref()).half(),
        input("username", "Username").value(user.username.as_deref()),
        input("phone", "Phone").value(profile.phone.as_deref()).half(),
        input("company_name", "Company").value(profile.company_name.as_deref()).half(),
        user_form::role().value(Some(user.role.name())).half(),
        flag("is_verified", "Vetted", user.is_verified).hint("The flag is_verified, which is for your own use."),
        user_form::groups().value(Some(&user.groups.names().join(", "))),
        json("app_metadata", "App metadata", &user.app_metadata).hint("JSON. Access tokens carry it."),
        json("user_metadata", "User metadata", &user.user_metadata).hint("JSON. The user can change it too."),
    ]
}

/// A short keyed digest of a field's value. Line breaks are ignored, because browsers change them, and drop them from a
/// single-line field.
fn fingerprint(call: &Call, value: &str) -> String {
    call.cx.app.vault.digest(FINGERPRINTS, &value.replace(['\r', '\n'], "")).chars().take(12).collect()
}

/// One field of a form that has been posted.
struct PostedField<'a> {
    input: Input,
    typed: &'a str,
    /// The fingerprint of the value that the form showed.
    shown: &'a str,
    is_touched: bool,
}

fn posted<'a>(visit: &'a Visit, user: &User) -> Vec<PostedField<'a>> {
    let fields = inputs(user).into_iter().zip(visit.field(FINGERPRINTS).split('.')).map(|(input, shown)| {
        let typed = visit.field(input.name());
        let is_touched = visit.call.page_fields().contains_key(input.name()) && fingerprint(visit.call, typed) != shown;
        PostedField { input, typed, shown, is_touched }
    });
    fields.collect()
}

fn show(visit: &Visit, admin: &ConsoleAdmin, user: &User) -> Response {
    let mut fingerprints = Vec::from_iter(inputs(user).iter().map(|input| fingerprint(visit.call, input.current())));
    // A refused form shows the posted values, even in untouched fields, so those fields keep their old fingerprints.
    for (fingerprint, field) in fingerprints.iter_mut().zip(posted(visit, user)) {
        if visit.refusal.is_some() && !field.is_touched {
            field.shown.clone_into(fingerprint);
        }
    }
    let id = user.id.to_string();
    let page = FormPage {
        title: format!("Edit {}", user.email),
        lead: "Tokens show a new role, groups or metadata from their next refresh.",
        form: HtmlForm::with_id(visit, "edit", &id, "Save changes", inputs(user))
            .with(FINGERPRINTS, &fingerprints.join(".")),
        back: ("Back to the user", visit.console("user", &[("id", &id)])),
    };
    frame::show(visit, admin, USERS, &page.title, &page)
}

pub async fn page(call: &Call, admin: ConsoleAdmin, (): ()) -> Result<Response> {
    let user = user::requested(call).await?;
    Ok(show(&Visit::new(call), &admin, &user))
}

pub async fn save(call: &Call, admin: ConsoleAdmin, (): ()) -> Result<Response> {
    let (user, visit) = (user::requested(call).await?, Visit::new(call));
    match apply(&visit, &admin, &user).await {
        Ok(done) => Ok(see_other(&visit.console("user", &[("id", &user.id.to_string()), ("done", done)]))),
        Err(Error::ReauthenticationRequired) => Ok(access::ask_to_sign_in_again(call)),
        Err(error) => Ok(show(&Visit::refused(call, error)?, &admin, &user)),
    }
}

/// Saves the fields that the admin changed, and returns the key of the banner's message.
async fn apply(visit: &Visit<'_>, ConsoleAdmin(admin): &ConsoleAdmin, user: &Stored<User>) -> Result<&'static str> {
    let (fields, mut typed, mut errors) = (posted(visit, user), Vec::new(), Vec::new());
    // A change to `email_verified` is about the email address that the admin saw, so it is refused if that has changed
    // since.
    if let [email, verified, ..] = &fields[..]
        && verified.is_touched
        && !email.is_touched
        && fingerprint(visit.call, email.input.current()) != email.shown
    {
        return Err(Error::field(
            "email",
            format!("Someone has since changed this to “{}”. Open the form again.", user.email),
        ));
    }
    for field in fields {
        let (name, current) = (field.input.name(), field.input.current());
        if !field.is_touched || fingerprint(visit.call, field.typed) == fingerprint(visit.call, current) {
            continue;
        }
        typed.push((name, field.typed));
        if fingerprint(visit.call, current) != field.shown {
            let problem = format!("Someone has since changed this to “{current}”. Save again to replace that.").into();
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
