//! Setting up an authenticator app in the middle of a sign-in, which `REQUIRE_MFA` asks of a user with no second factor.
//! Nothing is stored until a code from the app has been seen.

use super::spend;
use super::totp::{self, Enrolment, TotpSecrets};
use crate::flows::sessions::{Challenge, SessionIssuer, SessionTokens};
use crate::flows::user_writes::update_user_and_issue;
use crate::model::{AuditEvent, Error, Method, Result, TypedCode, User};
use crate::services::Context;

pub struct Enrolled {
    pub grant: SessionTokens,
    pub recovery_codes: Vec<String>,
}

/// The same for one challenge, however often it is asked for.
fn secrets(cx: &Context, challenge: &Challenge) -> TotpSecrets {
    let key = cx.app.vault.derive(&format!("TOTP seed/{}", challenge.id));
    TotpSecrets { seed: totp::seed_of(&key[..20]), last_step: 0, recovery_digests: Vec::new() }
}

/// A factor that has been added since must not be replaced by someone who has shown only the first.
fn require_open(issuer: &SessionIssuer, challenge: &Challenge, user: &User) -> Result<()> {
    let is_open = challenge.is_valid(&issuer.rules, user) && !user.has_totp() && !issuer.has_usable_passkey(user);
    if is_open { Ok(()) } else { Err(Error::InvalidChallenge) }
}

pub async fn enrolment(cx: &Context, challenge: &str) -> Result<Enrolment> {
    let challenge = Challenge::open_for_enrolment(cx, challenge)?;
    let (issuer, user) = SessionIssuer::load_with_user(cx, challenge.user_id).await?;
    let user = user.ok_or(Error::InvalidChallenge)?;
    require_open(&issuer, &challenge, &user)?;
    totp::enrolment(cx, &user, &secrets(cx, &challenge).seed)
}

/// Turns the app on and finishes the sign-in. Guesses are not counted: the challenge's holder is shown the seed.
pub async fn confirm(cx: &Context, challenge: &str, code: &TypedCode) -> Result<Enrolled> {
    let challenge = Challenge::open_for_enrolment(cx, challenge)?;
    let (issuer, seen) = SessionIssuer::load_with_user(cx, challenge.user_id).await?;
    let seen = seen.ok_or(Error::InvalidChallenge)?;
    let enrolled = update_user_and_issue(cx, &seen, |user, tx| {
        require_open(&issuer, &challenge, user)?;
        let recovery_codes = totp::turn_on(cx, user, secrets(cx, &challenge), code, None, tx)?;
        if let Some(link) = &challenge.first.link {
            link.make_at_sign_in(cx, user, tx)?;
        }
        spend(cx, challenge.id, tx)?;
        Ok((recovery_codes, issuer.after_second_factor(cx, user, &challenge, Method::Totp, tx)?))
    });
    let (user, (recovery_codes, grant)) =
        enrolled.await.map_err(|error| error.if_user_is_gone(Error::InvalidChallenge))?;
    cx.audit(AuditEvent::TotpAdded, user.id).await;
    if let Some(link) = &challenge.first.link {
        link.audit(cx, &user).await;
    }
    cx.audit_with(AuditEvent::LoggedIn, Some(user.id), Some("second factor")).await;
    Ok(Enrolled { grant, recovery_codes })
}
