//! The redirect to a provider, its callback, and the pages for any sign-in steps that follow the callback.

use std::sync::atomic::Ordering::Relaxed;

use postern_shared::flows::identities::redirect::{self, Callback, LoginState};
use postern_shared::flows::identities::{self, AdditionalDetails, RedirectIntent};
use postern_shared::flows::sessions::SignIn;
use postern_shared::http::Response;
use postern_shared::{Error, Result};
use serde_json::Value;
use url::Url;

use super::{enrolment, missing_details, outcome, second_factor};
use crate::call::{Anyone, Call};
use crate::forms::AdditionalDetailsForm;
use crate::html::access::CsrfChecked;
use crate::html::layout::Card;
use crate::html::return_to::allowed_return;
use crate::html::session;
use crate::html::visit::{Visit, posted, see_other};
use crate::pages::settings;

/// A query parameter that marks a callback as already forwarded from `localhost` to `127.0.0.1`, to prevent a loop.
const FORWARDED: &str = "sent_on";

fn field<'a>(call: &'a Call, name: &str) -> Option<&'a str> {
    call.page_fields().get(name).and_then(Value::as_str).filter(|value| !value.is_empty())
}

fn query<'a>(pairs: impl IntoIterator<Item = (&'a str, Option<&'a str>)>) -> String {
    let given = pairs.into_iter().filter_map(|(name, value)| Some((name, value?)));
    url::form_urlencoded::Serializer::new(String::new()).extend_pairs(given).finish()
}

pub async fn start(call: &Call, _: Anyone, (): ()) -> Result<Response> {
    let intent = match field(call, "errand").map(|ticket| RedirectIntent::open(&call.cx, ticket)).transpose() {
        Ok(intent) => intent,
        Err(expired) => return settings::identities::failure(call, None, expired),
    };
    let visit = Visit::new(call);
    let (browser, hint, force_sign_in) = (visit.browser.clone(), visit.email(), visit.wants_fresh_sign_in());
    match redirect::begin(&call.cx, call.parameter("name"), &browser, hint.as_ref(), intent, force_sign_in).await {
        Ok(url) => {
            let mut response = see_other(url.as_str());
            visit.set_browser_cookie(&mut response);
            Ok(response)
        }
        Err(error @ Error::ProviderUnavailable { .. }) if intent.is_some() => {
            settings::identities::failure(call, intent, error)
        }
        Err(error @ Error::ProviderUnavailable { .. }) => outcome::show_refusal(call, error).await,
        Err(error) => Err(error),
    }
}

/// Redirects a posted callback to a GET. Apple posts from its own site, so the browser omits Postern's `SameSite=Lax`
/// cookies. It sends them with the GET.
pub async fn posted_callback(call: &Call, _: Anyone, (): ()) -> Result<Response> {
    // Apple's `user` field is not signed, so only the name is taken from it, and not the email address.
    let user: Value = field(call, "user").and_then(|user| user.parse().ok()).unwrap_or_default();
    let name = [("first_name", user["name"]["firstName"].as_str()), ("last_name", user["name"]["lastName"].as_str())];
    let answer = ["state", "code", "iss", "error", "error_description"].map(|name| (name, field(call, name)));
    Ok(see_other(&format!("?{}", query(answer.into_iter().chain(name)))))
}

/// The `return_to` with which the browser left for the provider.
pub fn return_url_in_state(call: &Call) -> Option<Url> {
    let state = LoginState::peek(&call.cx, call.parameter("name"), field(call, "state")?)?;
    allowed_return(call, &state.return_to?)
}

pub async fn callback(call: &Call, _: Anyone, (): ()) -> Result<Response> {
    let (cx, name, browser) = (&call.cx, call.parameter("name"), Visit::new(call).browser);
    let text = |name| field(call, name).unwrap_or_default();
    let state = LoginState::peek(cx, name, text("state"));

    // The local stack's callback URL is at `localhost`, but a browser that began at `127.0.0.1` has its cookies there.
    let began_elsewhere = state.as_ref().is_some_and(|state| !state.began_in(cx, &browser));
    if began_elsewhere && cx.site_url() != cx.public_url && field(call, FORWARDED).is_none() {
        let fields = call.page_fields().iter().map(|(name, value)| (name.as_str(), value.as_str()));
        return Ok(see_other(&format!(
            "{}{}?{}",
            cx.public_url,
            call.request.path,
            query(fields.chain([(FORWARDED, Some("1"))]))
        )));
    }

    let callback = Callback {
        state: text("state"),
        code: field(call, "code"),
        iss: field(call, "iss"),
        error: field(call, "error"),
        error_description: text("error_description"),
        first_name: text("first_name"),
        last_name: text("last_name"),
    };
    let verified = redirect::finish(cx, name, &browser, &callback).await;
    if let Some(intent) = state.and_then(|state| state.errand) {
        return settings::identities::conclude(call, intent, verified).await;
    }
    let attempt = async { identities::sign_in(cx, verified?, &AdditionalDetails::default()).await };
    let to_step = |page, challenge: &str| {
        Ok(Visit::new(call).redirect(page, &[("step", &redirect::seal_step(cx, &browser, challenge)?)]))
    };
    // A callback works only once, so any further step gets its own URL, which can be reloaded.
    match attempt.await {
        Ok(SignIn::NeedsSecondFactor { challenge }) => to_step("second-factor", &challenge),
        Ok(SignIn::NeedsEnrolment { challenge }) => to_step("enroll", &challenge),
        Ok(SignIn::NeedsDetails { challenge, .. }) => to_step("provider-finish", &challenge),
        Err(error) if error == redirect::replay() => after_replay(call).await,
        attempt => outcome::respond(call, "", attempt).await,
    }
}

/// Responds to a callback that has already been used, as after the Back button. A browser that is signed in is offered
/// a button to continue.
async fn after_replay(call: &Call) -> Result<Response> {
    let Some(email) = session::signed_in_email(call).await else {
        return outcome::show_refusal(call, redirect::replay()).await;
    };
    let visit = Visit::refused(call, redirect::replay())?;
    visit.refusal_is_shown.store(true, Relaxed);
    let onward = visit.return_to().map_or_else(|| visit.url("settings", &[]), String::from);
    let card = Card::new("You are signed in", format!("As {email}.")).button("Continue", onward);
    Ok(card.link("Not you?", "Sign in again", visit.path("sign-in")).show(&visit))
}

fn challenge_in_url(call: &Call) -> Result<String> {
    redirect::open_step(&call.cx, &Visit::new(call).browser, field(call, "step").unwrap_or_default())
}

pub async fn second_factor_page(call: &Call, _: Anyone, (): ()) -> Result<Response> {
    Ok(second_factor::card(&Visit::new(call), &challenge_in_url(call)?))
}

pub async fn enrolment_page(call: &Call, _: Anyone, (): ()) -> Result<Response> {
    enrolment::card(call, &challenge_in_url(call)?, "", None).await
}

pub async fn finish_page(call: &Call, _: Anyone, (): ()) -> Result<Response> {
    missing_details::card(&Visit::new(call), &challenge_in_url(call)?)
}

/// Handles the forms of [`missing_details`].
pub async fn finish(call: &Call, _: CsrfChecked, (): ()) -> Result<Response> {
    let challenge = field(call, "challenge").unwrap_or_default();
    if Visit::new(call).wants_change() {
        return missing_details::card(&Visit::new(call), challenge);
    }
    let attempt =
        async { identities::finish(&call.cx, challenge, &posted::<AdditionalDetailsForm>(call)?.into_parts().1).await };
    match attempt.await {
        Err(
            error @ (Error::Fields(_)
            | Error::UsernameTaken
            | Error::WrongCode { .. }
            | Error::CodeExpired
            | Error::TooManyAttempts
            | Error::RateLimited { .. }),
        ) => missing_details::card(&Visit::refused(call, error)?, challenge),
        attempt @ Ok(SignIn::NeedsDetails { .. }) if field(call, "id") == Some("resend") => {
            outcome::respond(call, "sent", attempt).await
        }
        attempt => outcome::respond(call, "", attempt).await,
    }
}
