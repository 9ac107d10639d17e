use postern_shared::http::Envelope;
use postern_shared::sessions::{self, Caller, Method};
use postern_shared::{Result, Time};
use schemars::JsonSchema;
use serde::Serialize;
use uuid::Uuid;

use crate::call::Call;

#[derive(Serialize, JsonSchema)]
pub struct Sessions {
    sessions: Vec<Session>,
}

#[derive(Serialize, JsonSchema)]
struct Session {
    id: Uuid,
    created_at: Time,
    /// The last login or refresh.
    last_used_at: Time,
    ip: Option<String>,
    user_agent: Option<String>,
    amr: Vec<Method>,
    current: bool,
}

pub async fn list(call: &Call, caller: Caller, (): ()) -> Result<Envelope<Sessions>> {
    let sessions = sessions::list(call, &caller).await?.into_iter().map(|session| Session {
        id: session.id,
        created_at: session.created_at,
        last_used_at: session.last_used_at,
        ip: session.ip,
        user_agent: session.user_agent,
        amr: session.methods,
        current: session.id == caller.session.id,
    });
    Ok(Envelope::new("Sessions retrieved successfully", Sessions { sessions: sessions.collect() }))
}

pub async fn revoke(call: &Call, caller: Caller, (): ()) -> Result<Envelope<()>> {
    sessions::revoke(call, &caller, call.uuid_parameter("id")?).await?;
    Ok(Envelope::new("Session ended", ()))
}
