//! Security events. Each goes to the log, and to the history of the user whom it is about. Some also go into the daily
//! counts.
//!
//! The history is for people to read, and no decision depends on it. So a request continues even if it cannot write the
//! history.

use futures_util::future::{BoxFuture, OptionFuture};
use futures_util::join;
use uuid::Uuid;

use crate::model::{Actor, AuditEvent, DailyMetric, Error, HistoryEntry, Result};
use crate::services::Context;

impl Context {
    pub(crate) async fn audit(&self, event: AuditEvent, user_id: Uuid) {
        self.audit_with(event, Some(user_id), None).await;
    }

    pub(crate) async fn audit_with(&self, event: AuditEvent, user_id: Option<Uuid>, detail: Option<&str>) {
        self.log(event, user_id, detail);
        self.record_in_history(event, user_id, detail).await;
    }

    /// Like [`Self::audit`], but writes no history for a user who no longer exists. A token can cause some events after
    /// its account is deleted, and they must not store anything new about the user.
    pub(crate) async fn audit_unless_gone(&self, event: AuditEvent, user_id: Uuid) {
        self.log(event, Some(user_id), None);
        if !self.app.settings.history_lifetime.is_zero() && !matches!(self.app.store.user(user_id).await, Ok(None)) {
            self.record_in_history(event, Some(user_id), None).await;
        }
    }

    /// Records an event for `work`, and writes the history while `work` runs, which saves a round trip. If `work`
    /// fails, the history may have the event although the log does not.
    pub(crate) async fn audit_beside(
        &self,
        event: AuditEvent,
        user_id: Uuid,
        work: impl Future<Output = Result<()>>,
    ) -> Result<()> {
        let (done, ()) = join!(work, self.record_in_history(event, Some(user_id), None));
        done.inspect(|()| self.log(event, Some(user_id), None))
    }

    /// Who is acting on this user's account, unless it is the user themselves.
    fn actor(&self, user_id: Option<Uuid>) -> Option<Actor> {
        let other_user = || self.user_id().filter(|own| Some(*own) != user_id).map(Actor::User);
        let client = || self.attribution.client_id.get().cloned().map(Actor::Client);
        self.attribution.operator.clone().map(Actor::Operator).or_else(other_user).or_else(client)
    }

    /// Writes an event to the log, and not to the history.
    pub(crate) fn log(&self, event: AuditEvent, user_id: Option<Uuid>, detail: Option<&str>) {
        let admin = if let Some(Actor::User(id)) = self.actor(user_id) { Some(id) } else { None };
        if let Some(user_id) = user_id {
            self.attribute_to(user_id);
        }
        tracing::info!(
            kind = "security",
            event = event.name(),
            user_id = user_id.map(display),
            actor = admin.map(display),
            client_id = self.attribution.client_id.get(),
            detail,
            ip = self.client.ip.map(display),
            request_id = self.client.request_id,
        );
    }

    /// Adds an event to the user's history. A failure or a timeout is only logged.
    fn record_in_history<'a>(
        &'a self,
        event: AuditEvent,
        user_id: Option<Uuid>,
        detail: Option<&'a str>,
    ) -> BoxFuture<'a, ()> {
        Box::pin(async move {
            let actor = self.actor(user_id);
            // Someone who deletes their own account leaves nothing behind.
            let deleted_own_account = event == AuditEvent::AccountDeleted && actor.is_none();
            if self.app.settings.history_lifetime.is_zero()
                || deleted_own_account
                || self.within_rate_limit().await.is_err()
            {
                return;
            }
            let entry = HistoryEntry {
                event: event.name().into(),
                detail: detail.filter(|detail| !detail.is_empty()).map(str::to_owned),
                actor,
                times: 1,
                at: self.now(),
                ip: self.client.ip.map(|ip| ip.to_string()),
                user_agent: self.client.user_agent.clone(),
            };
            let written = tokio::time::timeout(self.app.deadline / 4, self.write_entry(event, user_id, entry)).await;
            if let Err(error) = written.unwrap_or_else(|_| Err(Error::unavailable("it took too long"))) {
                tracing::warn!(kind = "history_not_kept", event = event.name(), cause = error.cause());
            }
        })
    }

    /// Writes the history entry and, where the event calls for them, the last sign-in time and the daily count.
    async fn write_entry(&self, event: AuditEvent, user_id: Option<Uuid>, entry: HistoryEntry) -> Result<()> {
        let (store, at) = (&self.app.store, entry.at);
        let Some(user_id) = user_id else {
            // An email address with no account must cost the same write, so this stores an already expired entry.
            let decoy = || store.add_to_history(Uuid::new_v4(), entry, Default::default());
            return if event.is_a_probe() { decoy().await } else { Ok(()) };
        };
        let (added, noted, counted) = join!(
            store.add_to_history(user_id, entry, self.app.settings.history_lifetime),
            OptionFuture::from((event == AuditEvent::LoggedIn).then(|| store.note_sign_in(user_id, at))),
            OptionFuture::from(DailyMetric::of(event).map(|metric| store.count_today(metric))),
        );
        [Some(added), noted, counted].into_iter().flatten().collect()
    }
}
