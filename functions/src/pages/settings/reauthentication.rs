//! The "Confirm that it is you" page, where a user who has no password, or would rather not type it, reauthenticates
//! with an emailed code, a passkey or a provider.

use postern_shared::flows::factors::passkeys;
use postern_shared::flows::identities::{Provider, RedirectIntent};
use postern_shared::flows::sessions::{Caller, reauthenticate};
use postern_shared::http::Response;
use postern_shared::{Error, Result};

use crate::call::Call;
use crate::forms::{Assertion, ChallengeAndCode};
use crate::html::access::SignedInBrowser;
use crate::html::form::{HtmlForm, Input};
use crate::html::layout::Card;
use crate::html::provider_button::{ProviderButton, providers_to_show};
use crate::html::visit::{Visit, posted};

/// What a form for a sensitive change must ask of this user.
pub enum ProofPrompt {
    /// The user has authenticated recently.
    Nothing,
    Password,
    /// The user has no password, and must first reauthenticate at this URL.
    Confirmation(String),
}

impl ProofPrompt {
    pub fn of(visit: &Visit, caller: &Caller) -> Self {
        if caller.session.has_recent_authentication(visit.call.cx.now()) {
            Self::Nothing
        } else if caller.user.has_password() {
            Self::Password
        } else {
            Self::Confirmation(visit.url("confirm", &[]))
        }
    }

    /// The password field, if the user must give their password.
    pub fn input(&self, name: &'static str, label: &'static str) -> Option<Input> {
        matches!(self, Self::Password).then(|| Input::password(name, label))
    }

    pub fn password(&self) -> Option<Input> {
        self.input("password", "Your password")
    }

    /// Replaces the form with a link to the reauthentication page, if the user must go there first.
    pub fn guard(&self, form: HtmlForm) -> HtmlForm {
        match self {
            Self::Confirmation(url) => form.requiring_reauthentication(url),
            Self::Nothing | Self::Password => form,
        }
    }
}

/// Shows the ways in which this user can reauthenticate.
pub async fn choices(call: &Call, caller: &Caller, refusal: Option<Error>) -> Result<Response> {
    let (providers, ticket) =
        (providers_to_show(call).await, RedirectIntent::ticket_for_reauthentication(&call.cx, caller)?);
    let visit = &Visit::with_refusal(call, refusal)?;
    let is_linked =
        |provider: &&Provider| caller.user.identities().iter().any(|own| provider.handles_issuer(&own.issuer));
    let buttons = providers.0.iter().filter(is_linked);
    let buttons = buttons.map(|provider| ProviderButton::new(visit, provider, "Continue", &[("errand", &ticket)]));
    let lead = "After that, you can change your account for five minutes.";
    let mut card = Card::new("Confirm that it is you", lead).providers(buttons.collect()).form(HtmlForm::new(
        visit,
        "confirm",
        "Email me a code",
        [],
    ));
    if !caller.user.passkeys().is_empty() {
        let form = HtmlForm::new(visit, "confirm-passkey", "Use a passkey", []).styled("secondary");
        card = card.form(form.through_passkey("confirm", visit.path("passkey-challenge")));
    }
    Ok(card.link("", "Cancel", visit.url("settings", &[])).show(visit))
}

fn code_card(visit: &Visit, caller: &Caller, challenge: &str) -> Response {
    Card::new("Check your email", format!("Enter the 6-digit code that we sent to {}.", caller.user.email))
        .form(HtmlForm::new(visit, "confirm-code", "Confirm", [Input::digits("Code")]).with("challenge", challenge))
        .form(HtmlForm::new(visit, "confirm", "Send a new code", []).with("again", "1").styled("quiet"))
        .link("", "Cancel", visit.url("settings", &[]))
        .show(visit)
}

pub async fn conclude(call: &Call, caller: &Caller, outcome: Result<()>) -> Result<Response> {
    match outcome {
        Ok(()) => Ok(Visit::new(call).redirect("settings", &[("done", "confirmed")])),
        Err(error) => choices(call, caller, Some(error)).await,
    }
}

pub async fn page(call: &Call, SignedInBrowser(caller): SignedInBrowser, (): ()) -> Result<Response> {
    choices(call, &caller, None).await
}

pub async fn send_code(call: &Call, SignedInBrowser(caller): SignedInBrowser, (): ()) -> Result<Response> {
    match reauthenticate::send_code(&call.cx, &caller).await {
        Ok(challenge) => {
            let done = if Visit::new(call).field("again").is_empty() { "" } else { "sent" };
            Ok(code_card(&Visit::new(call).having_done(done), &caller, &challenge))
        }
        Err(error) => choices(call, &caller, Some(error)).await,
    }
}

pub async fn with_code(call: &Call, SignedInBrowser(caller): SignedInBrowser, (): ()) -> Result<Response> {
    let attempt = async {
        let form: ChallengeAndCode = posted(call)?;
        reauthenticate::by_code(&call.cx, &caller, &form.challenge, &form.code).await
    };
    match attempt.await {
        Err(error @ (Error::WrongCode { .. } | Error::Fields(_))) => {
            let visit = Visit::refused(call, error)?;
            Ok(code_card(&visit, &caller, visit.field("challenge")))
        }
        outcome => conclude(call, &caller, outcome).await,
    }
}

pub async fn with_passkey(call: &Call, SignedInBrowser(caller): SignedInBrowser, (): ()) -> Result<Response> {
    let attempt = async {
        let form: Assertion = posted(call)?;
        passkeys::reauthenticate(&call.cx, &caller, &form.challenge, &form.credential).await
    };
    conclude(call, &caller, attempt.await).await
}
