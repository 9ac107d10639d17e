//! Listing and ending a user's own sessions.

use postern_shared::flows::sessions::{self, Caller, Method};
use postern_shared::http::Envelope;
use postern_shared::http::fields::Token;
use postern_shared::{Result, Time, form};
use schemars::JsonSchema;
use serde::Serialize;
use uuid::Uuid;

use crate::call::Call;
use crate::forms::PageSize;

form! {
    pub struct Paging { limit: Option<PageSize>, cursor: Option<Token> }
}

#[derive(Serialize, JsonSchema)]
pub struct Sessions {
    sessions: Vec<Session>,
    /// Pass this as `cursor` to get the next page. Null on the last page.
    next_cursor: Option<String>,
}

#[derive(Serialize, JsonSchema)]
struct Session {
    id: Uuid,
    created_at: Time,
    /// The time of the session's login or latest refresh.
    last_used_at: Time,
    ip: Option<String>,
    user_agent: Option<String>,
    amr: Vec<Method>,
    /// The name of the OAuth client that holds the session, if any.
    client: Option<String>,
    current: bool,
}

pub async fn list(call: &Call, caller: Caller, paging: Paging) -> Result<Envelope<Sessions>> {
    let limit = paging.limit.map_or(100, |size| size.0);
    let page = sessions::page(&call.cx, &caller, paging.cursor.as_deref(), limit.into()).await?;
    let sessions = page.items.into_iter().map(|session| Session {
        id: session.id,
        created_at: session.created_at,
        last_used_at: session.last_used_at,
        ip: session.ip,
        user_agent: session.user_agent,
        amr: session.methods,
        client: session.delegation.map(|delegation| delegation.client_name),
        current: session.id == caller.session.id,
    });
    Ok(Envelope::new(
        "Sessions retrieved successfully",
        Sessions { sessions: sessions.collect(), next_cursor: page.next },
    ))
}

pub async fn revoke(call: &Call, caller: Caller, (): ()) -> Result<Envelope<()>> {
    sessions::revoke(&call.cx, &caller, call.uuid_parameter("id")?).await?;
    Ok(Envelope::new("Session ended", ()))
}
