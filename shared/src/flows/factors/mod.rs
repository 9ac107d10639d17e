//! Factors other than the password: authenticator apps (TOTP) with recovery codes, passkeys, and emailed codes.

pub mod cognito;
pub mod email_code;
pub mod passkeys;
pub mod required;
pub mod totp;

use uuid::Uuid;

use crate::model::{Error, Result};
pub use crate::model::{Passkey, TotpSecrets};
use crate::services::Context;
use crate::services::store::Transaction;
use crate::services::tokens::ticket;

/// Marks a challenge as used. The transaction fails if it was used before.
fn spend(cx: &Context, challenge: Uuid, tx: &mut Transaction) -> Result<()> {
    ticket::spend(&cx.app, challenge, tx, Error::InvalidChallenge)
}
