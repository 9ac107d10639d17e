//! Enforcing `MAX_SESSIONS`: a sign-in beyond the cap ends the session that has gone unused the longest.

use uuid::Uuid;

use crate::flows::caller::Caller;
use crate::model::rules::SignInRules;
use crate::model::{Result, Session, User};
use crate::services::Context;
use crate::services::store::{Item, Stored, Transaction};

/// The most sessions that one sign-in ends, because the deletions must fit in one transaction. A user who is far over
/// the cap comes down by this many at each sign-in.
const MAX_ENDED_AT_ONCE: usize = 50;

/// The sessions that a user has already.
#[derive(Clone, Default)]
pub(super) struct ExistingSessions(Vec<Stored<Session>>);

impl ExistingSessions {
    pub async fn of(cx: &Context, user_id: Uuid) -> Result<Self> {
        let enough = cx.app.settings.max_sessions + MAX_ENDED_AT_ONCE;
        cx.app.store.partition_sample(&Session::partition_of(user_id), enough).await.map(Self)
    }

    /// Deletes enough sessions to make room for one more. Those that are no longer valid go first, then those that an
    /// OAuth client has replaced by renewing silently, and then the longest unused.
    pub fn make_room(&self, cx: &Context, rules: &SignInRules, user: &User, tx: &mut Transaction) {
        let order =
            |other: &Session| (rules.is_session_valid(other, user), !self.has_successor(other), other.last_used_at);
        self.end_surplus(cx, Vec::from_iter(&self.0), order, tx);
    }

    /// Whether this session's OAuth client has a more recently used session from the same sign-in.
    fn has_successor(&self, session: &Session) -> bool {
        let Some(own) = &session.delegation else { return false };
        let mut later =
            self.0.iter().filter(|other| (other.last_used_at, other.id) > (session.last_used_at, session.id));
        later.any(|other| {
            other
                .delegation
                .as_ref()
                .is_some_and(|theirs| theirs.client_id == own.client_id && theirs.auth_time == own.auth_time)
        })
    }

    /// [`Self::make_room`] for an OAuth client's new session. After invalid and replaced sessions, the client's own go
    /// before any other, starting with those from the same sign-in. Otherwise an app that renews silently in one
    /// browser would sign the user out everywhere else.
    pub fn make_room_for(&self, cx: &Context, new: &Session, parent: &Caller, tx: &mut Transaction) {
        let relation = |other: &Session| match (&other.delegation, &new.delegation) {
            (Some(theirs), Some(own)) if theirs.client_id == own.client_id && theirs.auth_time == own.auth_time => {
                Relation::SameSignIn
            }
            (Some(theirs), Some(own)) if theirs.client_id == own.client_id => Relation::SameClient,
            _ if other.id == parent.session.id => Relation::Parent,
            _ => Relation::Unrelated,
        };
        // A reused authorization code names a session that already exists. A transaction may not both write and delete
        // one item, so that session is left out.
        let others = Vec::from_iter(self.0.iter().filter(|other| other.id != new.id));
        let order = |other: &Session| {
            (
                parent.rules.is_session_valid(other, &parent.user),
                !self.has_successor(other),
                relation(other),
                other.last_used_at,
            )
        };
        self.end_surplus(cx, others, order, tx);
    }

    fn end_surplus<K: Ord>(
        &self,
        cx: &Context,
        mut others: Vec<&Stored<Session>>,
        order: impl Fn(&Session) -> K,
        tx: &mut Transaction,
    ) {
        let surplus = (self.0.len() + 1).saturating_sub(cx.app.settings.max_sessions);
        if surplus > 0 {
            others.sort_by_cached_key(|other| order(other));
        }
        for session in others.into_iter().take(surplus.min(MAX_ENDED_AT_ONCE)) {
            tx.delete(session.key());
        }
    }
}

/// How an existing session relates to an OAuth client's new one. Earlier variants are ended first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Relation {
    SameSignIn,
    SameClient,
    Unrelated,
    /// The browser's session, in which the user has just approved the client.
    Parent,
}
