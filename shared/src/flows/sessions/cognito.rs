//! The login of an imported user whose password a Cognito user pool still checks.
//!
//! Cognito exports no password hashes. So the password is passed on to the pool, and is hashed and stored here once the
//! pool has accepted it. `model::cognito` has the rules for such users in the other flows.

use futures_util::try_join;

use super::no_password::offer_password;
use super::{CognitoChallenge, FirstFactor, SessionIssuer, SignIn};
use crate::flows::user_writes::{self, issue_with_latest_user};
use crate::model::{AuditEvent, Error, Password, Result, User};
use crate::services::Context;
use crate::services::cognito::{Pool, PoolReply};
use crate::services::limits::{self, COGNITO_CALLS, COGNITO_SIGN_INS, Counter, Guess};
use crate::services::mail::{self, Notice};
use crate::services::store::Stored;

/// A user, and the pool that checks their password.
pub(super) struct MigratingUser<'a> {
    user: &'a Stored<User>,
    pool: Pool<'a>,
}

impl<'a> MigratingUser<'a> {
    /// Returns `None` for anyone whose password Postern checks itself.
    pub fn of(cx: &'a Context, user: Option<&'a Stored<User>>) -> Result<Option<Self>> {
        let Some(user) = user else { return Ok(None) };
        Ok(Pool::of(cx, user)?.map(|pool| Self { user, pool }))
    }

    /// Goes on with a login whose guess has been counted, and is within Postern's own limits.
    pub async fn log_in(&self, cx: &Context, password: &Password, guess: Guess) -> Result<SignIn> {
        let reply = match self.ask_pool(cx, password).await {
            Ok(reply) => reply,
            // The password has not been checked, so the login is neither counted nor recorded.
            Err(error) => {
                guess.refund(cx).await;
                return Err(error);
            }
        };
        let outcome = self.act_on(cx, reply, password).await;
        let event = match &outcome {
            // The pool calls a user unconfirmed without promising that the password was right.
            Err(Error::InvalidCredentials | Error::EmailNotVerified)
            | Ok(SignIn::Refused(Error::InvalidCredentials | Error::EmailNotVerified)) => AuditEvent::LoginFailed,
            Ok(sign_in) => sign_in.audit_event(),
            Err(_) => AuditEvent::LoginRefused,
        };
        if event != AuditEvent::LoginFailed {
            guess.refund(cx).await;
        }
        cx.audit_with(event, Some(self.user.id), Some("cognito")).await;
        outcome
    }

    /// Asks the pool, within the limits on what that may cost. The pool is never asked about a disabled user.
    async fn ask_pool(&self, cx: &Context, password: &Password) -> Result<PoolReply> {
        if !self.user.is_active {
            return Ok(PoolReply::Refused);
        }
        let user_id = self.user.id.to_string();
        limits::count_call(cx, &COGNITO_CALLS, &user_id).await?;
        let counted = match Counter::adjustable(&cx.app, &COGNITO_SIGN_INS, &user_id) {
            Some(counter) => Guess::against(counter, cx).await?,
            None => Guess::default(),
        };
        let reply = self.pool.check_password(password).await;
        // Only right passwords stay in this count, so that a stranger cannot use it up.
        if !matches!(reply, Ok(PoolReply::SignedIn | PoolReply::WantsFactor | PoolReply::AsksForCode(_))) {
            counted.refund(cx).await;
        }
        reply
    }

    async fn act_on(&self, cx: &Context, reply: PoolReply, password: &Password) -> Result<SignIn> {
        let user = self.user;
        let load_and_hash = async || try_join!(SessionIssuer::load(cx, user.id), cx.hash_password(password));
        match reply {
            reply @ (PoolReply::SignedIn | PoolReply::WantsFactor) => {
                let (issuer, hash) = load_and_hash().await?;
                self.move_password_here(cx, &issuer, &hash, matches!(reply, PoolReply::WantsFactor)).await
            }
            PoolReply::AsksForCode(prompt) => {
                let (issuer, password_hash) = load_and_hash().await?;
                issuer.after_cognito_password(cx, user, CognitoChallenge { prompt, password_hash })
            }
            reply @ (PoolReply::NeedsNewPassword | PoolReply::Unconfirmed) => {
                // The link in this email both verifies the email address and sets a password.
                offer_password(cx, user).await;
                let says_unverified =
                    matches!(reply, PoolReply::Unconfirmed) && !user.email_verified && !cx.app.settings.hide_accounts;
                Err(if says_unverified { Error::EmailNotVerified } else { Error::InvalidCredentials })
            }
            PoolReply::Refused | PoolReply::WrongCode => Err(Error::InvalidCredentials),
        }
    }

    /// Stores the password, so that the pool is never asked again. It is stored even if the sign-in is then refused.
    async fn move_password_here(
        &self,
        cx: &Context,
        issuer: &SessionIssuer,
        hash: &str,
        pool_requires_mfa: bool,
    ) -> Result<SignIn> {
        let moved = issue_with_latest_user(cx, self.user, |read, tx| {
            // The password may have been reset since the user was read.
            if read.session_epoch != self.user.session_epoch {
                return Err(Error::InvalidCredentials);
            }
            let user = User { password_hash: Some(hash.into()), cognito: None, as_imported: None, ..User::clone(read) };
            if read.has_cognito_factor() || (read.cognito.is_some() && pool_requires_mfa) {
                mail::notify(cx, tx, &user, Notice::FactorLeftBehind)?;
            }
            user_writes::save(cx, tx, read, &user)?;
            issuer.after_first_factor(cx, &user, &FirstFactor::password(), tx)
        });
        moved.await.map_err(|error| error.if_user_is_gone(Error::InvalidCredentials))
    }
}
