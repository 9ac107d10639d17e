//! A mailed code that is not stored, but travels sealed in the challenge of whoever asked for it. So nobody else
//! can replace it, or use up its guesses.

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

    pub fn draw(cx: &Context) -> Self {
        Self { id: Uuid::new_v4(), digits: random_digits(), expires_at: cx.now() + Self::LIFETIME }
    }

    /// A new code is free to ask for, so a wrong guess also counts in `lasting`. When that is full, the error is
    /// `closed`.
    pub async fn check(&self, cx: &Context, typed: &TypedCode, lasting: Counter, closed: Error) -> Result<()> {
        if cx.now() >= self.expires_at {
            return Err(Error::CodeExpired);
        }
        let guess = Guess::against(Counter::fixed(&cx.app, &GUESSES, &self.id.to_string()), cx).await;
        let guess = guess.map_err(|error| error.if_rate_limited(Error::TooManyAttempts))?;
        let guess = guess.and_against(lasting, cx).await.map_err(|error| error.if_rate_limited(closed))?;
        if !same(self.digits.as_bytes(), typed.as_str().as_bytes()) {
            cx.audit_with(AuditEvent::CodeRefused, cx.user_id(), None).await;
            return Err(Error::WrongCode { remaining: Some(guess.remaining) });
        }
        guess.refund(cx).await;
        Ok(())
    }
}
