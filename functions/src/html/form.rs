//! Forms, which show again what was typed and what was wrong with it.

use std::sync::atomic::Ordering::Relaxed;

use askama::Template;
use postern_shared::Error;
use postern_shared::flows::accounts::{Email, Profile};
use postern_shared::services::vault::random_text;

use super::errors::error_message;
use super::visit::Visit;

/// The hidden field that tells one showing of a form from the next, so that a double click can be recognised.
pub(super) const SHOWING_FIELD: &str = "once";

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
    /// Required of most people, so that the browser must not insist on it.
    skippable: bool,
    numeric: bool,
    /// Shares its row with a neighbour.
    half: bool,
    focused: bool,
    /// For a list to pick from: each value, and its words.
    choices: &'static [(&'static str, &'static str)],
}

impl Input {
    pub fn text(name: &'static str, label: &'static str, autocomplete: &'static str) -> Self {
        Self { name, label, kind: "text", autocomplete, required: true, ..Self::default() }
    }

    /// Password managers file a password under the field that says `username`.
    pub fn email(name: &'static str, label: &'static str) -> Self {
        Self { kind: "email", ..Self::text(name, label, "username") }
    }

    /// The visitor's own address, filled in if an earlier page had it.
    pub fn address(visit: &Visit) -> Self {
        Self::email("email", "Email").value(visit.address().as_ref().map(Email::as_str))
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

    /// The fields of a profile, of which an account needs those that sign-up asks for.
    pub fn profile(visit: &Visit, username: &Option<String>, about: &Profile) -> Vec<Self> {
        let inputs = [
            Self { half: true, ..Self::text("first_name", "First name", "given-name") },
            Self { half: true, ..Self::text("last_name", "Last name", "family-name") },
            Self::text("username", "Username", "nickname"),
            Self { kind: "tel", ..Self::text("phone", "Phone", "tel") },
            Self::text("company_name", "Company", "organization"),
        ];
        let values = [&about.first_name, &about.last_name, username, &about.phone, &about.company_name];
        let inputs = inputs.into_iter().zip(values).map(|(input, value)| input.value(value.as_deref()));
        inputs.map(|input| Self { required: visit.call.cx.requires(input.name), ..input }).collect()
    }

    pub fn name(&self) -> &'static str {
        self.name
    }

    pub fn current(&self) -> &str {
        &self.value
    }

    pub fn among(self, choices: &'static [(&'static str, &'static str)]) -> Self {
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

    /// An account that has gone without this may go on doing so.
    pub fn optional_if_empty(self) -> Self {
        Self { required: self.required && !self.value.is_empty(), ..self }
    }

    fn complaint(&self, refusal: &Error) -> Option<String> {
        let concerns = match refusal {
            Error::Fields(fields) => {
                return fields.errors.iter().find(|e| e.field == self.name).map(|e| e.problem.to_string());
            }
            Error::EmailTaken | Error::UserNotFound => self.kind == "email" || self.name == "email",
            Error::UsernameTaken => self.name == "username",
            Error::WrongPassword => self.autocomplete == "current-password",
            Error::WrongCode { .. } | Error::WrongSecondFactor => self.name == "code",
            _ => false,
        };
        concerns.then(|| error_message(refusal))
    }
}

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
    /// Where the visitor must confirm that it is them, before the form is of any use.
    gate: Option<String>,
    /// `create`, `get` or `confirm`, and where the passkey script fetches its options.
    ceremony: Option<(&'static str, String)>,
    /// Whether this is the form that was just posted and refused.
    pub refused: bool,
    /// Posting it may end at an OAuth client.
    pub leads_to_client: bool,
}

impl HtmlForm {
    pub fn new(visit: &Visit, page: &str, submit: &'static str, inputs: impl IntoIterator<Item = Input>) -> Self {
        Self::about(visit, page, "", submit, inputs)
    }

    /// One of several forms that post to the same page, each with its own `id`.
    pub fn about(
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
                input.error = input.complaint(refusal);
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
        let form = form.with(SHOWING_FIELD, &random_text::<16>());
        form.with("csrf", &visit.csrf_token()).with("return_to", &return_to).with("id", id)
    }

    /// Carries an authorization response, and nothing of ours. The script posts it, and knows it by its id.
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

    /// Sets a password with a reset link's token.
    pub fn new_password(visit: &Visit, token: &str, email: &Email) -> Self {
        Self::password_by_link(visit, token, email, "New password", "Set password")
    }

    /// [`Self::new_password`], in other words.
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

    pub fn with(mut self, name: &'static str, value: &str) -> Self {
        self.hidden.extend((!value.is_empty()).then(|| (name, value.to_owned())));
        self
    }

    /// Posts this as its `id`, where several forms that are about one thing need ids of their own on the page.
    pub fn concerning(mut self, id: &str) -> Self {
        self.hidden.retain(|(name, _)| *name != "id");
        self.with("id", id)
    }

    pub fn styled(self, button_class: &'static str) -> Self {
        Self { button_class, ..self }
    }

    pub fn for_account(self, email: &str) -> Self {
        Self { account: Some(email.to_owned()), ..self }
    }

    /// For a form that posts outside `/account/`.
    pub fn leading_to_client_from(self, action: String) -> Self {
        Self { action, leads_to_client: true, ..self }
    }

    pub fn behind(self, gate: &str) -> Self {
        Self { gate: Some(gate.to_owned()), ..self }
    }

    pub fn through_passkey(self, ceremony: &'static str, options_url: String) -> Self {
        Self { ceremony: Some((ceremony, options_url)), ..self }
    }

    /// Puts the cursor in the first empty field, unless an error has it.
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
