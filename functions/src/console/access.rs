//! Who gets in to the console, and what the others are shown.

use http::Method;
use postern_shared::flows::accounts::admin;
use postern_shared::flows::sessions::Caller;
use postern_shared::http::Response;
use postern_shared::{Error, Result};

use crate::call::{Authenticate, Call};
use crate::html::access::CsrfChecked;
use crate::html::cookies::SESSION;
use crate::html::errors::{error_message, means_signed_out};
use crate::html::layout::Card;
use crate::html::visit::{AFRESH, Visit, see_other};

/// An admin's browser. If it posts, it posts one of the console's own forms.
pub struct ConsoleAdmin(pub Caller);

impl Authenticate for ConsoleAdmin {
    async fn of(call: &Call) -> Result<Self> {
        if call.request.method == Method::POST {
            CsrfChecked::of(call).await?;
        }
        admin::authenticate_browser(&call.cx, &SESSION.read(call).ok_or(Error::TokenMissing)?).await.map(Self)
    }
}

/// The URL of the sign-in page. It leads back to the page that was asked for, or after a form to the front page.
fn sign_in_url(call: &Call, more: &[(&str, &str)]) -> String {
    let (path, query) = match call.request.method {
        Method::POST => ("/console", &[][..]),
        _ => (call.request.path.as_str(), &call.request.query_pairs[..]),
    };
    let query = query.iter().filter(|(name, _)| name != AFRESH && name != "done");
    let query = url::form_urlencoded::Serializer::new(String::new()).extend_pairs(query).extend_pairs(more).finish();
    let here = format!("{}{path}?{query}", call.cx.site_url());
    Visit::new(call).coming_back_to(here.trim_end_matches('?')).url("sign-in", &[])
}

/// For an action that needs a more recent sign-in than the admin's.
pub fn ask_to_sign_in_again(call: &Call) -> Response {
    let visit = &Visit::new(call);
    let lead = "Nothing was changed. To make an admin or to remove an admin's second factor, you must have signed in within the last 15 minutes.";
    let mut page =
        Card::new("Sign in again first", lead).button("Sign in again", sign_in_url(call, &[(AFRESH, "1")])).show(visit);
    *page.status_mut() = Error::ReauthenticationRequired.status();
    page
}

pub fn error(call: &Call, error: &Error) -> Response {
    let visit = &Visit::new(call);
    if means_signed_out(error) {
        return see_other(&sign_in_url(call, &[]));
    }
    let sign_in_afresh = || sign_in_url(call, &[(AFRESH, "1")]);
    let astray = |title, lead: &str| Card::new(title, lead).button("Back to the console", visit.console("", &[]));
    let card = match error {
        Error::Forbidden => Card::new("This is for admins", "The account that you are signed in to is not one.")
            .button("Sign in as someone else", sign_in_afresh())
            .link("", "Your account", visit.path("settings")),
        Error::ReauthenticationRequired => {
            Card::new("The console needs two factors", "Sign in with a passkey, or with your authenticator app.")
                .button("Sign in again", sign_in_afresh())
                .link("Have neither?", "Set one up first", visit.path("settings"))
        }
        Error::NotFound | Error::UserNotFound | Error::MethodNotAllowed { .. } => {
            astray("Not found", "There is nothing at this address, or it has been removed.")
        }
        Error::OriginRefused => astray("This form has expired", "Go back, reload the page and try again."),
        Error::RateLimited { .. } => astray("Too many requests", &error_message(error)),
        Error::Fields(_) => astray("This address is not right", &error_message(error)),
        _ => astray("Something went wrong", &format!("{} (reference {})", error_message(error), call.request.id)),
    };
    let mut page = card.show(visit);
    *page.status_mut() = error.status();
    page
}
