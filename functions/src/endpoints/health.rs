use postern_shared::Result;
use schemars::JsonSchema;
use serde::Serialize;

use crate::call::{Anyone, Call};
use crate::reply::HealthReport;

#[derive(Serialize, JsonSchema)]
pub struct Health {
    status: &'static str,
    database: &'static str,
    /// The error code. Present only with status 503.
    #[serde(skip_serializing_if = "Option::is_none")]
    code: Option<&'static str>,
}

pub async fn check(call: &Call, _: Anyone, (): ()) -> Result<HealthReport<Health>> {
    let ping = call.cx.app.store.ping().await;
    let code = ping.as_ref().err().map(|error| error.code());
    Ok(HealthReport::from_check(ping, |status, database| Health { status, database, code }))
}
