//! Giving a user an identity, which a sign-in may have to put off until its second factor has been passed.

use serde::{Deserialize, Serialize};

use crate::model::rules::require_same_subject;
use crate::model::{AuditEvent, Identity, Result, User};
use crate::services::Context;
use crate::services::mail::{self, Notice};
use crate::services::store::Transaction;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct IdentityLink {
    pub identity: Identity,
    /// Its provider's.
    pub label: String,
}

impl IdentityLink {
    /// Tells the user, unless they had it.
    pub fn make(&self, cx: &Context, user: &mut User, tx: &mut Transaction) -> Result<()> {
        if user.link_identity(&self.identity, cx.now())? {
            let notice = Notice::IdentityLinked { provider: self.label.clone(), address: self.identity.email.clone() };
            mail::notify(cx, tx, user, notice)?;
        }
        Ok(())
    }

    /// [`Self::make`] for a sign-in that found the account by its email, and has now passed every factor.
    pub fn make_at_sign_in(&self, cx: &Context, user: &mut User, tx: &mut Transaction) -> Result<()> {
        require_same_subject(user, &self.identity)?;
        self.make(cx, user, tx)
    }

    pub async fn audit(&self, cx: &Context, user: &User) {
        cx.audit_with(AuditEvent::IdentityLinked, Some(user.id), Some(&self.identity.provider)).await;
    }
}
