//! HTML forms and their fields. A form that is refused is shown again with what was typed and what was wrong with it.

use std::sync::atomic::Ordering::Relaxed;

use askama::Template;
use postern_shared::Error;
use postern_shared::flows::accounts::{Email, Profile};
use postern_shared::services::vault::random_text;

use super::errors::error_message;
use super::visit::Visit;

/// The hidden field that holds a random value for each rendering of a form, so that a double click can be recognised.
pub(super) const RENDERING_ID_FIELD: &str = "once";

/// One visible field of a form.
#[derive(Default)]
pub struct Input {
    name: &'static str,
    label: &'static str,
    kind: &'static str,
    autocomplete: &'static str,
    value: String,
    hint: String,
    error: Option<String>,
    required: bool,
    /// Most people must fill in the field but some need not, so the browser must not enforce it.
    skippable: bool,
    numeric: bool,
    /// The field is half as wide, and shares its row with a neighbour.
    half: bool,
    focused: bool,
    /// The options of a drop-down list, each as a value and a label.
    choices: &'static [(&'static str, &'static str)],
}

impl Input {
    pub fn text(name: &'static str, label: &'static str, autocomplete: &'static str) -> Self {
        Self { name, label, kind: "text", autocomplete, required: true, ..Self::default() }
    }

    /// An email field. Its `autocomplete` is `username`, because password managers save a password under that field.
    pub fn email(name: &'static str, label: &'static str) -> Self {
        Self { kind: "email", ..Self::text(name, label, "username") }
    }

    /// The field for the visitor's own email address, filled in if an earlier page passed it on.
    pub fn visitor_email(visit: &Visit) -> Self {
        Self::email("email", "Email").value(visit.email().as_ref().map(Email::as_str))
    }

    pub fn password(name: &'static str, label: &'static str) -> Self {
        Self { kind: "password", ..Self::text(name, label, "current-password") }
    }

    pub fn new_password(visit: &Visit, name: &'static str, label: &'static str) -> Self {
        let hint =
            format!("At least {} characters, with a letter and a number.", visit.call.settings().password_min_length);
        Self { autocomplete: "new-password", hint, ..Self::password(name, label) }
    }

    pub fn digits(label: &'static str) -> Self {
        Self { numeric: true, ..Self::text("code", label, "one-time-code") }
    }

    /// The fields of a profile. Those that sign-up asks for are marked as required.
    pub fn profile(visit: &Visit, username: &Option<String>, profile: &Profile) -> Vec<Self> {
        let inputs = [
            Self { half: true, ..Self::text("first_name", "First name", "given-name") },
            Self { half: true, ..Self::text("last_name", "Last name", "family-name") },
            Self::text("username", "Username", "nickname"),
            Self { kind: "tel", ..Self::text("phone", "Phone", "tel") },
            Self::text("company_name", "Company", "organization"),
        ];
        let values = [&profile.first_name, &profile.last_name, username, &profile.phone, &profile.company_name];
        let inputs = inputs.into_iter().zip(values).map(|(input, value)| input.value(value.as_deref()));
        inputs.map(|input| Self { required: visit.call.cx.requires(input.name), ..input }).collect()
    }

    pub fn name(&self) -> &'static str {
        self.name
    }

    pub fn current(&self) -> &str {
        &self.value
    }

    /// Turns the field into a drop-down list.
    pub fn with_choices(self, choices: &'static [(&'static str, &'static str)]) -> Self {
        Self { choices, ..self }
    }

    pub fn multiline(self) -> Self {
        Self { kind: "textarea", ..self }
    }

    pub fn half(self) -> Self {
        Self { half: true, ..self }
    }

    pub fn is_required(&self) -> bool {
        self.required
    }

    pub fn optional(self) -> Self {
        Self { required: false, ..self }
    }

    pub fn skippable(self) -> Self {
        Self { skippable: true, ..self }
    }

    pub fn focused(self) -> Self {
        Self { focused: true, ..self }
    }

    pub fn hint(self, hint: &str) -> Self {
        Self { hint: hint.to_owned(), ..self }
    }

    pub fn value(self, value: Option<&str>) -> Self {
        Self { value: value.unwrap_or_default().to_owned(), ..self }
    }

    /// Makes the field optional if it is empty, so that an account that lacks a required value need not add one.
    pub fn optional_if_empty(self) -> Self {
        Self { required: self.required && !self.value.is_empty(), ..self }
    }

    /// The message to show beside this field, if the error is about this field.
    fn message_for(&self, refusal: &Error) -> Option<String> {
        let is_about_this_field = match refusal {
            Error::Fields(fields) => {
                return fields.errors.iter().find(|e| e.field == self.name).map(|e| e.problem.to_string());
            }
            Error::EmailTaken | Error::UserNotFound => self.kind == "email" || self.name == "email",
            Error::UsernameTaken => self.name == "username",
            Error::WrongPassword => self.autocomplete == "current-password",
            Error::WrongCode { .. } | Error::WrongSecondFactor => self.name == "code",
            _ => false,
        };
        is_about_this_field.then(|| error_message(refusal))
    }
}

/// A form with one submit button.
#[derive(Template, Default)]
#[template(path = "form.html")]
pub struct HtmlForm {
    id: String,
    action: String,
    hidden: Vec<(&'static str, String)>,
    inputs: Vec<Input>,
    submit: &'static str,
    button_class: &'static str,
    /// Tells a password manager whose password this is.
    account: Option<String>,
    /// The URL of the reauthentication page, if the visitor must go there first. A link to it replaces the form.
    gate: Option<String>,
    /// The kind of passkey ceremony (`create`, `get` or `confirm`), and the URL from which the script fetches its
    /// options.
    ceremony: Option<(&'static str, String)>,
    /// Whether this is the form that was just posted and refused.
    pub refused: bool,
    /// Whether posting the form may end at an OAuth client.
    pub leads_to_client: bool,
}

impl HtmlForm {
    pub fn new(visit: &Visit, page: &str, submit: &'static str, inputs: impl IntoIterator<Item = Input>) -> Self {
        Self::with_id(visit, page, "", submit, inputs)
    }

    /// Builds one of several forms that post to the same page. `id` tells them apart, and is posted as a hidden field.
    pub fn with_id(
        visit: &Visit,
        page: &str,
        id: &str,
        submit: &'static str,
        inputs: impl IntoIterator<Item = Input>,
    ) -> Self {
        let was_posted = visit.is_at(page) && visit.field("id") == id;
        let refusal = visit.refusal.as_ref().filter(|_| was_posted);
        let mut inputs: Vec<_> = inputs.into_iter().collect();
        if let Some(refusal) = refusal {
            for input in &mut inputs {
                input.error = input.message_for(refusal);
                input.focused = input.error.is_some() && !visit.refusal_is_shown.swap(true, Relaxed);
                if input.kind != "password" && input.name != "code" {
                    visit.field(input.name).clone_into(&mut input.value);
                }
            }
        }
        let return_to = visit.return_to().map(String::from).unwrap_or_default();
        let form = Self {
            id: format!("{page}{id}"),
            action: visit.action(page),
            inputs,
            submit,
            button_class: "primary",
            refused: refusal.is_some(),
            ..Self::default()
        };
        let form = form.with(RENDERING_ID_FIELD, &random_text::<16>());
        form.with("csrf", &visit.csrf_token()).with("return_to", &return_to).with("id", id)
    }

    /// The form that posts an authorization response to an OAuth client. It has none of Postern's own hidden fields.
    /// The page's script finds it by its id and submits it.
    pub fn to_client(action: &str, hidden: Vec<(&'static str, String)>) -> Self {
        let (id, action) = ("to-client".into(), action.to_owned());
        Self {
            id,
            action,
            hidden,
            submit: "Continue",
            button_class: "primary",
            leads_to_client: true,
            ..Self::default()
        }
    }

    /// The form that sets a password with a reset link's token.
    pub fn new_password(visit: &Visit, token: &str, email: &Email) -> Self {
        Self::password_by_link(visit, token, email, "New password", "Set password")
    }

    /// [`Self::new_password`], with a different label and button text.
    pub fn password_by_link(
        visit: &Visit,
        token: &str,
        email: &Email,
        label: &'static str,
        submit: &'static str,
    ) -> Self {
        let input = Input::new_password(visit, "new_password", label);
        Self::new(visit, "reset", submit, [input]).with("token", token).for_account(email.as_str())
    }

    /// Adds a hidden field, unless the value is empty.
    pub fn with(mut self, name: &'static str, value: &str) -> Self {
        self.hidden.extend((!value.is_empty()).then(|| (name, value.to_owned())));
        self
    }

    /// Replaces the posted `id` field and keeps the HTML id. Several forms can then post the same `id` and still have
    /// distinct ids on the page.
    pub fn with_posted_id(mut self, id: &str) -> Self {
        self.hidden.retain(|(name, _)| *name != "id");
        self.with("id", id)
    }

    pub fn styled(self, button_class: &'static str) -> Self {
        Self { button_class, ..self }
    }

    pub fn for_account(self, email: &str) -> Self {
        Self { account: Some(email.to_owned()), ..self }
    }

    /// Makes the form post to `action`, a URL outside `/account/` that may redirect to an OAuth client.
    pub fn leading_to_client_from(self, action: String) -> Self {
        Self { action, leads_to_client: true, ..self }
    }

    /// Shows a link to the reauthentication page at `gate` in place of the form.
    pub fn requiring_reauthentication(self, gate: &str) -> Self {
        Self { gate: Some(gate.to_owned()), ..self }
    }

    pub fn through_passkey(self, ceremony: &'static str, options_url: String) -> Self {
        Self { ceremony: Some((ceremony, options_url)), ..self }
    }

    /// Puts the cursor in the first empty field, unless a field already has the focus, as one with an error does.
    pub fn focused(mut self) -> Self {
        if self.inputs.iter().all(|input| !input.focused)
            && let Some(input) = self.inputs.iter_mut().find(|input| input.value.is_empty())
        {
            input.focused = true;
        }
        self
    }

    pub fn uses_passkeys(&self) -> bool {
        self.ceremony.is_some()
    }
}

impl askama::filters::HtmlSafe for HtmlForm {}
