//! `MAX_SESSIONS`: one more sign-in ends the session that has gone unused the longest.

use uuid::Uuid;

use crate::flows::caller::Caller;
use crate::model::rules::SignInRules;
use crate::model::{Result, Session, User};
use crate::services::Context;
use crate::services::store::{Item, Stored, Transaction};

/// A user who is far over the cap comes down by this many at each sign-in. They must fit in one
/// transaction.
const MAX_ENDED_AT_ONCE: usize = 50;

/// The sessions that a user has already.
#[derive(Clone, Default)]
pub(super) struct ExistingSessions(Vec<Stored<Session>>);

impl ExistingSessions {
    pub async fn of(cx: &Context, user_id: Uuid) -> Result<Self> {
        let enough = cx.app.settings.max_sessions + MAX_ENDED_AT_ONCE;
        cx.app.store.partition_sample(&Session::partition_of(user_id), enough).await.map(Self)
    }

    /// For one more. Sessions that have ended go first, then those that a client has left behind by renewing
    /// silently, and then the longest unused.
    pub fn make_room(&self, cx: &Context, rules: &SignInRules, user: &User, tx: &mut Transaction) {
        let order =
            |other: &Session| (rules.upholds_session(other, user), !self.has_successor(other), other.last_used_at);
        self.end_surplus(cx, Vec::from_iter(&self.0), order, tx);
    }

    /// Whether its client has since got another session from the same sign-in.
    fn has_successor(&self, session: &Session) -> bool {
        let Some(own) = &session.delegation else { return false };
        let mut later =
            self.0.iter().filter(|other| (other.last_used_at, other.id) > (session.last_used_at, session.id));
        later.any(|other| {
            other
                .delegation
                .as_ref()
                .is_some_and(|its| its.client_id == own.client_id && its.auth_time == own.auth_time)
        })
    }

    /// The same for a client's. Its own go before any other, and first those from the same sign-in, or an app that
    /// renews silently in one browser would sign the user out of the rest.
    pub fn make_room_for(&self, cx: &Context, new: &Session, parent: &Caller, tx: &mut Transaction) {
        let relation = |other: &Session| match (&other.delegation, &new.delegation) {
            (Some(its), Some(own)) if its.client_id == own.client_id && its.auth_time == own.auth_time => {
                Relation::SameSignIn
            }
            (Some(its), Some(own)) if its.client_id == own.client_id => Relation::SameClient,
            _ if other.id == parent.session.id => Relation::Parent,
            _ => Relation::Unrelated,
        };
        // A code that is used twice names its session twice, and a transaction may not.
        let others = Vec::from_iter(self.0.iter().filter(|other| other.id != new.id));
        let order = |other: &Session| {
            (
                parent.rules.upholds_session(other, &parent.user),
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

/// What a session is to a client's new one, in the order in which they make room for it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Relation {
    SameSignIn,
    SameClient,
    Unrelated,
    /// The browser's own, in which the user has just approved it.
    Parent,
}
