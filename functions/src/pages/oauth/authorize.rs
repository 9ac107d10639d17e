//! The authorization endpoint, `/oauth2/authorize`, and the handler of its consent form.

use postern_shared::Result;
use postern_shared::flows::oauth::{self, AuthorizationResponse, AuthorizeStep, OauthCode, ResponseMode, SignInTarget};
use postern_shared::http::Response;
use uuid::Uuid;

use super::consent;
use crate::call::{Anyone, Call};
use crate::html::access::CsrfChecked;
use crate::html::form::HtmlForm;
use crate::html::layout::Card;
use crate::html::session;
use crate::html::visit::{FORCE_SIGN_IN, Visit, see_other};

/// The query parameter that holds the id of a stored authorization request, to resume it after a sign-in.
const RESUME: &str = "postern_request";

pub async fn page(call: &Call, _: Anyone, (): ()) -> Result<Response> {
    let (caller, parameters) = (session::caller(call).await?, call.oauth_parameters());
    let step = match parameters.optional(RESUME)? {
        Some(id) => oauth::resume(&call.cx, request_id(id)?, caller.as_ref(), None).await?,
        None => oauth::authorize(&call.cx, &parameters, caller.as_ref()).await?,
    };
    Ok(respond(call, step))
}

/// Redirects a POST to a GET with the same parameters. A POST from the client's site comes without Postern's
/// `SameSite=Lax` cookies, but the GET has them.
pub async fn as_get(call: &Call, _: Anyone, (): ()) -> Result<Response> {
    let pairs = url::form_urlencoded::parse(&call.request.body);
    Ok(see_other(&format!("?{}", url::form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish())))
}

/// Handles the user's answer on the consent page.
pub async fn decide(call: &Call, _: CsrfChecked, (): ()) -> Result<Response> {
    let caller = session::caller(call).await?;
    let (id, decision) = {
        let visit = Visit::new(call);
        (request_id(visit.field("request"))?, consent::decision(&visit, caller.as_ref()))
    };
    Ok(respond(call, oauth::resume(&call.cx, id, caller.as_ref(), decision).await?))
}

fn request_id(text: &str) -> Result<Uuid> {
    text.parse()
        .map_err(|_| OauthCode::InvalidRequest.because("This link is incomplete. Go back to the app, and start again"))
}

fn resume_url(call: &Call, request_id: Uuid, force_sign_in: bool) -> String {
    let flag = if force_sign_in { format!("&{FORCE_SIGN_IN}=1") } else { String::new() };
    format!("{}/oauth2/authorize?{RESUME}={request_id}{flag}", call.cx.site_url())
}

fn respond(call: &Call, step: AuthorizeStep) -> Response {
    match step {
        AuthorizeStep::SignIn { request_id, entrance: target, hint, afresh: force_sign_in } => {
            let visit = &Visit::new(call).coming_back_to(&resume_url(call, request_id, force_sign_in));
            let hint = hint.as_ref().map(|email| ("email", email.as_str()));
            match target {
                SignInTarget::SignIn => visit.redirect("sign-in", hint.as_slice()),
                SignInTarget::SignUp => visit.redirect("sign-up", hint.as_slice()),
                SignInTarget::Provider(name) => see_other(&visit.start_url(&name, hint.as_slice())),
            }
        }
        AuthorizeStep::Consent { request_id, question } => {
            let visit = &Visit::new(call).coming_back_to(&resume_url(call, request_id, true));
            consent::card(visit, &question, "consent", ("request", &request_id.to_string())).show(visit)
        }
        AuthorizeStep::Answer(answer) => send_to_client(&Visit::new(call), answer),
    }
}

fn send_to_client(
    visit: &Visit,
    AuthorizationResponse { redirect_uri, mode, fields }: AuthorizationResponse,
) -> Response {
    let encoded = url::form_urlencoded::Serializer::new(String::new()).extend_pairs(&fields).finish();
    let separator = match mode {
        ResponseMode::FormPost => {
            return Card::new("Taking you to the app", "").form(HtmlForm::to_client(&redirect_uri, fields)).show(visit);
        }
        ResponseMode::Fragment => '#',
        ResponseMode::Query if redirect_uri.contains('?') => '&',
        ResponseMode::Query => '?',
    };
    see_other(&format!("{redirect_uri}{separator}{encoded}"))
}
