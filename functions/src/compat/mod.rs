//! The compatibility contracts: other frameworks' APIs, served by the same flows as the native API. To remove one,
//! delete its folder and its two mentions here.

mod camel;
mod django;
mod flask;
mod knox;
mod simplejwt;

use chrono::SubsecRound;
use postern_shared::http::ErrorReport;
use postern_shared::services::limits::Limit;
use postern_shared::{Error, Time};
use schemars::JsonSchema;
use serde::Serialize;

use crate::call::Call;
use crate::reply::Json;
use crate::route::RouteSet;

pub(crate) const CONTRACTS: &[RouteSet] = &[simplejwt::ROUTE_SET, camel::ROUTE_SET, flask::ROUTE_SET, knox::ROUTE_SET];

/// The rate limit for routes on which a contract specifies none. Only a runaway client reaches it.
const GENERAL: &[Limit] = &[Limit::per_minute("contract", 600).lenient().fairly_per_session()];

/// An error. Where they apply, Postern adds `challenge`, `reason` and `request_id` to the API's usual fields.
#[derive(Serialize, JsonSchema)]
struct Extras {
    /// Present with the code `second_factor_required` or `enrollment_required`. Send it to the native
    /// `/auth/second-factor` routes.
    #[serde(skip_serializing_if = "Option::is_none")]
    challenge: Option<String>,
    /// Why the request was refused. Present where the native API would give the code `factor_state`.
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'static str>,
    /// The id under which the request was logged. Present only with a 5xx status.
    #[serde(skip_serializing_if = "Option::is_none")]
    request_id: Option<String>,
}

impl Extras {
    fn of(call: &Call, error: &Error) -> Self {
        let report = ErrorReport { error, request_id: &call.request.id };
        Self { challenge: report.challenge(), reason: error.reason(), request_id: report.reference() }
    }
}

/// A successful reply that has no `data`.
#[derive(Serialize, JsonSchema)]
struct Done {
    success: bool,
    message: &'static str,
}

fn done(message: &'static str) -> Json<Done> {
    Json(Done { success: true, message })
}

/// A reply that has only a message.
#[derive(Serialize, JsonSchema)]
struct Message {
    message: &'static str,
}

fn whole_seconds(time: Time) -> Time {
    time.trunc_subsecs(0)
}

/// Returns a name, or an empty string. The contracts never return a null name, but an account that was created in
/// another way may have none.
fn or_blank(name: &Option<String>) -> String {
    name.clone().unwrap_or_default()
}

/// Returns an error's status in a compatibility API. This is the native status, except that too many resends is a 429,
/// where the native API gives 400.
fn status(error: &Error) -> http::StatusCode {
    if matches!(error, Error::TooManyResends { .. }) { http::StatusCode::TOO_MANY_REQUESTS } else { error.status() }
}
