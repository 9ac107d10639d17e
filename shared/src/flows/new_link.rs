//! Giving a user an identity, which a sign-in may have to put off until its second factor has been passed.

use serde::{Deserialize, Serialize};

use crate::model::{Audit, Identity, Result, User};
use crate::services::Context;
use crate::services::mail::{self, Notice};
use crate::services::store::Transaction;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct NewLink {
    pub identity: Identity,
    /// Its provider's.
    pub label: String,
}

impl NewLink {
    /// Tells the user, unless they had it.
    pub fn make(&self, cx: &Context, user: &mut User, tx: &mut Transaction) -> Result<()> {
        if user.link(&self.identity, cx.now())? {
            let notice = Notice::IdentityLinked { provider: self.label.clone(), address: self.identity.email.clone() };
            mail::notify(cx, tx, user, notice)?;
        }
        Ok(())
    }

    pub async fn audit(&self, cx: &Context, user: &User) {
        cx.audit_with(Audit::IdentityLinked, Some(user.id), Some(&self.identity.provider)).await;
    }
}
