//! Who may use the console, and the console's error pages.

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
use crate::html::visit::{FORCE_SIGN_IN, Visit, see_other};

/// A browser in which an admin is signed in. A POST must also carry the console's own CSRF token.
pub struct ConsoleAdmin(pub Caller);

impl Authenticate for ConsoleAdmin {
    async fn of(call: &Call) -> Result<Self> {
        if call.request.method == Method::POST {
            CsrfChecked::of(call).await?;
        }
        admin::authenticate_browser(&call.cx, &SESSION.read(call).ok_or(Error::TokenMissing)?).await.map(Self)
    }
}

/// The URL of the sign-in page, which leads back to the requested page. After a POST it leads to the console's front
/// page.
fn sign_in_url(call: &Call, extra_query: &[(&str, &str)]) -> String {
    let (path, query) = match call.request.method {
        Method::POST => ("/console", &[][..]),
        _ => (call.request.path.as_str(), &call.request.query_pairs[..]),
    };
    let query = query.iter().filter(|(name, _)| name != FORCE_SIGN_IN && name != "done");
    let query =
        url::form_urlencoded::Serializer::new(String::new()).extend_pairs(query).extend_pairs(extra_query).finish();
    let here = format!("{}{path}?{query}", call.cx.site_url());
    Visit::new(call).coming_back_to(here.trim_end_matches('?')).url("sign-in", &[])
}

/// The page shown when an action needs a more recent sign-in than the admin's.
pub fn ask_to_sign_in_again(call: &Call) -> Response {
    let visit = &Visit::new(call);
    let lead = "Nothing was changed. To make an admin or to remove an admin's second factor, you must have signed in within the last 15 minutes.";
    let mut page = Card::new("Sign in again first", lead)
        .button("Sign in again", sign_in_url(call, &[(FORCE_SIGN_IN, "1")]))
        .show(visit);
    *page.status_mut() = Error::ReauthenticationRequired.status();
    page
}

pub fn error(call: &Call, error: &Error) -> Response {
    let visit = &Visit::new(call);
    if means_signed_out(error) {
        return see_other(&sign_in_url(call, &[]));
    }
    let fresh_sign_in_url = || sign_in_url(call, &[(FORCE_SIGN_IN, "1")]);
    let error_card = |title, lead: &str| Card::new(title, lead).button("Back to the console", visit.console("", &[]));
    let card = match error {
        Error::Forbidden => Card::new("This is for admins", "The account that you are signed in to is not an admin.")
            .button("Sign in as someone else", fresh_sign_in_url())
            .link("", "Your account", visit.path("settings")),
        Error::ReauthenticationRequired => {
            Card::new("The console needs two factors", "Sign in with a passkey, or with your authenticator app.")
                .button("Sign in again", fresh_sign_in_url())
                .link("Have neither?", "Set one up first", visit.path("settings"))
        }
        Error::NotFound | Error::UserNotFound | Error::MethodNotAllowed { .. } => {
            error_card("Not found", "This page does not exist, or has been removed.")
        }
        Error::OriginRefused => error_card("This form has expired", "Go back, reload the page and try again."),
        Error::RateLimited { .. } => error_card("Too many requests", &error_message(error)),
        Error::Fields(_) => error_card("This URL is not valid", &error_message(error)),
        _ => error_card("Something went wrong", &format!("{} (reference {})", error_message(error), call.request.id)),
    };
    let mut page = card.show(visit);
    *page.status_mut() = error.status();
    page
}
