//! Linking a provider's identity to a user. A sign-in may have to postpone this until the user has passed their second
//! factor.

use serde::{Deserialize, Serialize};

use crate::model::rules::require_same_subject;
use crate::model::{AuditEvent, Identity, Result, User};
use crate::services::Context;
use crate::services::mail::{self, Notice};
use crate::services::store::Transaction;

/// An identity that is waiting to be linked to a user.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct IdentityLink {
    pub identity: Identity,
    /// The display name of the identity's provider.
    pub label: String,
}

impl IdentityLink {
    /// Links the identity, and notifies the user unless it was already linked.
    pub fn apply(&self, cx: &Context, user: &mut User, tx: &mut Transaction) -> Result<()> {
        if user.link_identity(&self.identity, cx.now())? {
            let notice = Notice::IdentityLinked { provider: self.label.clone(), address: self.identity.email.clone() };
            mail::notify(cx, tx, user, notice)?;
        }
        Ok(())
    }

    /// Like [`Self::apply`], for a sign-in that found the account by its email address and has now passed every factor.
    pub fn apply_at_sign_in(&self, cx: &Context, user: &mut User, tx: &mut Transaction) -> Result<()> {
        require_same_subject(user, &self.identity)?;
        self.apply(cx, user, tx)
    }

    pub async fn audit(&self, cx: &Context, user: &User) {
        cx.audit_with(AuditEvent::IdentityLinked, Some(user.id), Some(&self.identity.provider)).await;
    }
}
