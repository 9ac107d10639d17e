//! An emailed code that is not stored. It is sealed inside the challenge that the requester holds, so nobody else can
//! replace it or use up its guesses.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::model::{AuditEvent, Error, Limit, Result, Time, TypedCode};
use crate::services::Context;
use crate::services::limits::{Counter, Guess};
use crate::services::vault::{random_digits, same};

const GUESSES: Limit = Limit::per_day("code-guesses", 5);

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SealedCode {
    pub id: Uuid,
    pub digits: String,
    expires_at: Time,
}

impl SealedCode {
    pub const LIFETIME: TimeDelta = TimeDelta::minutes(10);

    pub fn generate(cx: &Context) -> Self {
        Self { id: Uuid::new_v4(), digits: random_digits(), expires_at: cx.now() + Self::LIFETIME }
    }

    /// Checks a typed code. Asking for a new code resets the code's own guess limit, so a wrong guess also counts
    /// against `across_codes`. When that counter is used up, the error is `limit_error`.
    pub async fn check(
        &self,
        cx: &Context,
        typed: &TypedCode,
        across_codes: Counter,
        limit_error: Error,
    ) -> Result<()> {
        if cx.now() >= self.expires_at {
            return Err(Error::CodeExpired);
        }
        let guess = Guess::against(Counter::fixed(&cx.app, &GUESSES, &self.id.to_string()), cx).await;
        let guess = guess.map_err(|error| error.if_rate_limited(Error::TooManyAttempts))?;
        let guess = guess.and_against(across_codes, cx).await.map_err(|error| error.if_rate_limited(limit_error))?;
        if !same(self.digits.as_bytes(), typed.as_str().as_bytes()) {
            cx.audit_with(AuditEvent::CodeRefused, cx.user_id(), None).await;
            return Err(Error::WrongCode { remaining: Some(guess.remaining) });
        }
        guess.refund(cx).await;
        Ok(())
    }
}
