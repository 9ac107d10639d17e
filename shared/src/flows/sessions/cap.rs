//! `MAX_SESSIONS`: one more sign-in ends the session that has gone unused the longest.

use uuid::Uuid;

use crate::model::{Result, Session, User};
use crate::services::Context;
use crate::services::store::{Item, Stored, Transaction};

/// A user who is far over the cap comes down by this many at each sign-in. They must fit in one
/// transaction.
const MOST_ENDED_AT_ONCE: usize = 50;

/// The sessions that a user has already.
#[derive(Default)]
pub(super) struct Others(Vec<Stored<Session>>);

impl Others {
    pub async fn of(cx: &Context, user_id: Uuid) -> Result<Self> {
        let enough = cx.app.settings.max_sessions + MOST_ENDED_AT_ONCE;
        cx.app.store.partition_sample(&Session::partition_of(user_id), enough).await.map(Self)
    }

    /// For one more. Sessions that have ended go first, then the longest unused. A client's own go before any other,
    /// or it could sign the user out everywhere by signing them in often enough.
    pub fn make_room(&self, cx: &Context, user: &User, delegated: Option<&Session>, tx: &mut Transaction) {
        let surplus = (self.0.len() + 1).saturating_sub(cx.app.settings.max_sessions);
        let client_of = |session: &Session| session.delegation.as_ref().map(|delegation| delegation.client_id.clone());
        let is_same_client = |other: &Session| delegated.is_some_and(|new| client_of(new) == client_of(other));
        // A code that is used twice names its session twice, and a transaction may not.
        let mut others: Vec<_> = self.0.iter().filter(|other| delegated.is_none_or(|new| new.id != other.id)).collect();
        others.sort_by_key(|session| (session.stands_for(user), !is_same_client(session), session.last_used_at));
        for session in others.into_iter().take(surplus.min(MOST_ENDED_AT_ONCE)) {
            tx.delete(session.key());
        }
    }
}
