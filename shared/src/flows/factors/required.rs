//! Setting up an authenticator app during a sign-in, which `REQUIRE_MFA` demands of a user with no second factor.
//!
//! Nothing is stored until the user has given a code from the app.

use super::spend;
use super::totp::{self, Enrolment, TotpSecrets};
use crate::flows::sessions::{Challenge, SessionIssuer, SessionTokens};
use crate::flows::user_writes::update_user_and_issue;
use crate::model::{AuditEvent, Error, Method, Result, TypedCode, User};
use crate::services::Context;

/// The result of a finished enrolment: the new session's tokens, and the app's recovery codes.
pub struct Enrolled {
    pub grant: SessionTokens,
    pub recovery_codes: Vec<String>,
}

/// Derives the seed from the challenge's id, so that every request with one challenge gets the same seed.
fn secrets(cx: &Context, challenge: &Challenge) -> TotpSecrets {
    let key = cx.app.vault.derive(&format!("TOTP seed/{}", challenge.id));
    TotpSecrets { seed: totp::seed_of(&key[..20]), last_step: 0, recovery_digests: Vec::new() }
}

/// Checks that the challenge is still valid, and that the user still has no second factor. Someone who has passed only
/// the first factor must not replace a second that was added since.
fn require_may_enrol(issuer: &SessionIssuer, challenge: &Challenge, user: &User) -> Result<()> {
    let may_enrol = challenge.is_valid(&issuer.rules, user) && !user.has_totp() && !issuer.has_usable_passkey(user);
    if may_enrol { Ok(()) } else { Err(Error::InvalidChallenge) }
}

/// Returns the seed for the user to add to their authenticator app.
pub async fn enrolment(cx: &Context, challenge: &str) -> Result<Enrolment> {
    let challenge = Challenge::open_for_enrolment(cx, challenge)?;
    let (issuer, user) = SessionIssuer::load_with_user(cx, challenge.user_id).await?;
    let user = user.ok_or(Error::InvalidChallenge)?;
    require_may_enrol(&issuer, &challenge, &user)?;
    totp::enrolment(cx, &user, &secrets(cx, &challenge).seed)
}

/// Turns the authenticator app on, and finishes the sign-in. Guesses are not counted, because whoever holds the
/// challenge is shown the seed anyway.
pub async fn confirm(cx: &Context, challenge: &str, code: &TypedCode) -> Result<Enrolled> {
    let challenge = Challenge::open_for_enrolment(cx, challenge)?;
    let (issuer, seen) = SessionIssuer::load_with_user(cx, challenge.user_id).await?;
    let seen = seen.ok_or(Error::InvalidChallenge)?;
    let enrolled = update_user_and_issue(cx, &seen, |user, tx| {
        require_may_enrol(&issuer, &challenge, user)?;
        let recovery_codes = totp::turn_on(cx, user, secrets(cx, &challenge), code, None, tx)?;
        if let Some(link) = &challenge.first.link {
            link.apply_at_sign_in(cx, user, tx)?;
        }
        spend(cx, challenge.id, tx)?;
        Ok((recovery_codes, issuer.after_second_factor(cx, user, &challenge, Method::Totp, tx)?))
    });
    let (user, (recovery_codes, tokens)) =
        enrolled.await.map_err(|error| error.if_user_is_gone(Error::InvalidChallenge))?;
    cx.audit(AuditEvent::TotpAdded, user.id).await;
    if let Some(link) = &challenge.first.link {
        link.audit(cx, &user).await;
    }
    cx.audit_with(AuditEvent::LoggedIn, Some(user.id), Some("second factor")).await;
    Ok(Enrolled { grant: tokens, recovery_codes })
}
