//! Compatibility contracts: other frameworks' APIs, translated onto the same flows.
//! To remove one, delete its folder and its two mentions here.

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

/// For routes on which a contract sets no limit. Only a runaway client meets it.
const GENERAL: &[Limit] = &[Limit::per_minute("contract", 600).lenient().fairly_per_session()];

/// What no contract foresaw, added to its own error shape when there is any.
#[derive(Serialize, JsonSchema)]
struct Extras {
    /// With the code `second_factor_required` or `enrollment_required`: for the native `/auth/second-factor` routes.
    #[serde(skip_serializing_if = "Option::is_none")]
    challenge: Option<String>,
    /// Which refusal it is, where the native API would give the code `factor_state`.
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'static str>,
    /// On 5xx.
    #[serde(skip_serializing_if = "Option::is_none")]
    request_id: Option<String>,
}

impl Extras {
    fn of(call: &Call, error: &Error) -> Self {
        let fault = ErrorReport { error, request_id: &call.request.id };
        Self { challenge: fault.challenge(), reason: error.reason(), request_id: fault.reference() }
    }
}

/// `{success, message}` with no `data`.
#[derive(Serialize, JsonSchema)]
struct Done {
    success: bool,
    message: &'static str,
}

fn done(message: &'static str) -> Json<Done> {
    Json(Done { success: true, message })
}

/// `{message}` alone.
#[derive(Serialize, JsonSchema)]
struct Message {
    message: &'static str,
}

fn whole_seconds(time: Time) -> Time {
    time.trunc_subsecs(0)
}

/// The contracts' names are never null, though an account made elsewhere may have none.
fn or_blank(name: &Option<String>) -> String {
    name.clone().unwrap_or_default()
}

/// The native status, except that only the native contract calls a limit a 400.
fn status(error: &Error) -> http::StatusCode {
    if matches!(error, Error::TooManyResends { .. }) { http::StatusCode::TOO_MANY_REQUESTS } else { error.status() }
}
