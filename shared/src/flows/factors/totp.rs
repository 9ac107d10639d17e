//! Authenticator apps (RFC 6238), and the recovery codes that come with one.

use aws_lc_rs::digest::{SHA256, digest};
use chrono::TimeDelta;
use totp_rs::{Builder, Secret};
use uuid::Uuid;

use super::cognito::complete_with_pool;
use super::spend;
use crate::flows::caller::{Caller, require_proof, update_own_account};
use crate::flows::sessions::{Challenge, SessionIssuer, SessionTokens};
use crate::flows::user_writes::update_user_and_issue;
pub use crate::model::TotpSecrets;
use crate::model::rules::Action;
use crate::model::{
    AuditEvent, EnrolmentStart, Error, Limit, Method, Password, Refusal, Result, Totp, TypedCode, User, cognito,
};
use crate::services::Context;
use crate::services::limits::{Counter, Guess};
use crate::services::mail::{self, Notice};
use crate::services::store::{Stored, Transaction};
use crate::services::vault::{random, same};

/// How long after a two-factor sign-in the user may replace their authenticator app. See [`may_replace`].
const REPLACEMENT_WINDOW: TimeDelta = TimeDelta::minutes(10);
const ENROLMENT_IS_SHOWN_FOR: TimeDelta = TimeDelta::minutes(30);
/// The shortest key that can be imported. RFC 4226 asks for more, but many systems have issued keys of this length.
const SHORTEST_KEY_BYTES: usize = 10;
const RECOVERY_CODES: usize = 10;
const RECOVERY_CODE_LENGTH: usize = 24;

/// Limits guesses at the authenticator app's codes, per account. A password reset does not clear the count.
const GUESSES: Limit = Limit::per_hour("second-factor-guesses", 10);
/// Limits guesses per password. Under the hourly limit alone, someone who had the password would get in within a few
/// years.
const LONG_TERM_GUESSES: Limit = Limit::per_30_days("second-factor-guesses-per-password", 100);
const LOCKED_OUT: Error =
    Error::TooManyWrongCodes("Someone may know your password. Use a recovery code, or reset the password.");
/// Limits guesses at the codes of an app that is being set up, per session.
const ENROLMENT_GUESSES: Limit = Limit::per_hour("enrolment-guesses", 10);

/// Encodes a raw key as a base 32 seed, for example to import it from a system that stores the raw key.
pub fn seed_of(key: &[u8]) -> String {
    Secret::new(key.into()).to_base32()
}

impl TotpSecrets {
    /// Reads the base 32 seed of an app that another system set up with six digits, 30 seconds and SHA-1. The result
    /// has no recovery codes.
    pub fn from_seed(seed: &str) -> Option<Self> {
        let key = Secret::try_from_base32(seed.replace([' ', '='], "").to_uppercase()).ok()?;
        let has_valid_length = (SHORTEST_KEY_BYTES..=128).contains(&key.as_bytes().len());
        has_valid_length.then(|| Self { seed: key.to_base32(), last_step: 0, recovery_digests: Vec::new() })
    }

    fn builder(&self) -> Result<Builder> {
        let seed = Secret::try_from_base32(&self.seed).map_err(|_| Error::internal("a TOTP seed is damaged"))?;
        Ok(Builder::new().with_secret(seed).with_skew(1))
    }

    /// Replaces the recovery codes, and returns the new ones.
    fn renew_recovery_codes(&mut self) -> Vec<String> {
        let codes: Vec<_> = std::iter::repeat_with(recovery_code).take(RECOVERY_CODES).collect();
        self.recovery_digests = codes.iter().map(|code| recovery_digest(&TypedCode::new(code))).collect();
        codes
    }

    /// Checks a code from the app or a recovery code, uses it up, and returns which kind it was.
    fn accept(&mut self, cx: &Context, code: &TypedCode) -> Result<Method> {
        let generator = self.builder()?.build_noncompliant();
        let step = generator.check(code.as_str(), cx.now().timestamp().unsigned_abs());
        if let Some(step) = step.filter(|step| *step > self.last_step) {
            self.last_step = step;
            return Ok(Method::Totp);
        }
        let typed = recovery_digest(code);
        let index = self.recovery_digests.iter().position(|digest| same(digest.as_bytes(), typed.as_bytes()));
        self.recovery_digests.remove(index.ok_or(Error::WrongSecondFactor)?);
        Ok(Method::RecoveryCode)
    }
}

fn recovery_digest(code: &TypedCode) -> String {
    hex::encode(digest(&SHA256, code.as_str().as_bytes()))
}

/// Makes a recovery code in an alphabet without look-alikes. Its 120 random bits are too many to search, so a plain
/// hash is enough to store it.
fn recovery_code() -> String {
    const ALPHABET: &[u8; 32] = b"23456789ABCDEFGHJKLMNPQRSTUVWXYZ";
    let characters = random::<RECOVERY_CODE_LENGTH>().map(|byte| char::from(ALPHABET[usize::from(byte % 32)]));
    characters.chunks(4).map(String::from_iter).collect::<Vec<_>>().join("-")
}

/// A seed in the two forms that an authenticator app accepts: text to type, and a URI for a QR code.
pub struct Enrolment {
    pub secret: String,
    pub otpauth_uri: String,
}

/// Starts setting up an authenticator app with a new seed. The seed protects nothing until [`confirm`] has accepted a
/// code from it.
pub async fn enroll(cx: &Context, caller: &Caller, password: impl Into<Option<&Password>>) -> Result<Enrolment> {
    require_proof(cx, caller, Action::AddTotp, password.into()).await?;
    make_seed(cx, caller, None).await
}

/// [`enroll`] for a hosted page, which can show the seed again. If this session has an enrolment under way, its seed is
/// kept, because the user may already have scanned it.
pub async fn enroll_or_resume(
    cx: &Context,
    caller: &Caller,
    password: impl Into<Option<&Password>>,
) -> Result<Enrolment> {
    require_proof(cx, caller, Action::AddTotp, password.into()).await?;
    match enrolment_under_way(cx, caller)? {
        Some(enrolment) => Ok(enrolment),
        None => make_seed(cx, caller, Some(EnrolmentStart { session_id: caller.session.id, at: cx.now() })).await,
    }
}

/// Returns the seed of an unfinished enrolment, but only to the session that has recently authenticated to start it.
pub fn enrolment_under_way(cx: &Context, caller: &Caller) -> Result<Option<Enrolment>> {
    let is_own =
        |begun: EnrolmentStart| begun.session_id == caller.session.id && cx.now() - begun.at < ENROLMENT_IS_SHOWN_FOR;
    let mut apps = caller.user.next_totp.iter().chain(&caller.user.totp);
    let Some(pending) = apps.find(|totp| totp.begun.is_some_and(is_own)) else { return Ok(None) };
    enrolment(cx, &caller.user, &cx.app.vault.open_totp(pending)?.seed).map(Some)
}

async fn make_seed(cx: &Context, caller: &Caller, begun: Option<EnrolmentStart>) -> Result<Enrolment> {
    let secrets =
        TotpSecrets { seed: Secret::from(random::<20>()).to_base32(), last_step: 0, recovery_digests: Vec::new() };
    let (user, ()) = update_own_account(cx, caller, |user, _| {
        let pending = Some(Totp { begun, origin: Some(caller.origin()), ..cx.app.vault.seal_totp(&secrets, false)? });
        if !user.has_totp() {
            user.totp = pending;
        } else if may_replace(cx, caller) {
            user.next_totp = pending;
        } else {
            return Err(Error::Refused(Refusal::TotpAlreadySetUp));
        }
        Ok(())
    })
    .await?;
    enrolment(cx, &user, &secrets.seed)
}

/// Whether the caller may replace their authenticator app: they must have just signed in with two factors or a passkey.
/// A user who has lost their app has no code from it to give, but has just signed in with a recovery code.
pub fn may_replace(cx: &Context, caller: &Caller) -> bool {
    let session = &caller.session;
    session.methods.contains(&Method::MultipleFactors) && cx.now() - session.signed_in_at() < REPLACEMENT_WINDOW
}

/// Formats a seed for the user's authenticator app.
pub fn enrolment(cx: &Context, user: &User, seed: &str) -> Result<Enrolment> {
    // A colon would end the issuer early in the URI's label.
    let uri = (Builder::new().with_secret(Secret::try_from_base32(seed).map_err(|_| Error::InvalidChallenge)?))
        .with_issuer(Some(cx.app.settings.brand.name.replace(':', " ")))
        .with_account_name(user.email.as_str())
        .build()
        .and_then(|generator| generator.to_url());
    Ok(Enrolment { secret: seed.to_owned(), otpauth_uri: uri.map_err(|_| Error::InvalidChallenge)? })
}

/// Checks a code from the app that is being set up, and turns that app on in place of any earlier one. It returns the
/// recovery codes, which cannot be read again.
pub async fn confirm(cx: &Context, caller: &Caller, code: &TypedCode) -> Result<Vec<String>> {
    let guess = Guess::against(Counter::fixed(&cx.app, &ENROLMENT_GUESSES, &caller.session.id.to_string()), cx).await?;
    let (_, codes) = update_own_account(cx, caller, |user, tx| {
        let enrolment = user.take_enrolment();
        let enrolment =
            enrolment.filter(|totp| totp.origin.as_ref().is_none_or(|origin| caller.rules.is_valid(origin, user)));
        let enrolment = enrolment.ok_or(Error::Refused(Refusal::NoTotpEnrolment))?;
        caller.may_finish(cx, Action::AddTotp, user)?;
        turn_on(cx, user, cx.app.vault.open_totp(&enrolment)?, code, Some(caller.session.id), tx)
    })
    .await?;
    guess.refund(cx).await;
    cx.audit(AuditEvent::TotpAdded, caller.user.id).await;
    Ok(codes)
}

/// Makes `secrets` the user's authenticator app, if `code` matches them. Returns the new recovery codes.
pub(super) fn turn_on(
    cx: &Context,
    user: &mut User,
    mut secrets: TotpSecrets,
    code: &TypedCode,
    set_up_in: Option<Uuid>,
    tx: &mut Transaction,
) -> Result<Vec<String>> {
    let notice = if user.has_totp() { Notice::TotpReplaced } else { Notice::TotpAdded };
    secrets.accept(cx, code)?;
    let codes = secrets.renew_recovery_codes();
    user.totp = Some(cx.app.vault.seal_totp(&secrets, true)?);
    user.totp_epoch += 1;
    user.totp_set_up_in = set_up_in;
    cognito::finish_move(user);
    mail::notify(cx, tx, user, notice)?;
    Ok(codes)
}

/// Makes ten new recovery codes, in place of any that are left.
pub async fn renew_recovery_codes(
    cx: &Context,
    caller: &Caller,
    password: impl Into<Option<&Password>>,
) -> Result<Vec<String>> {
    require_proof(cx, caller, Action::RenewRecoveryCodes, password.into()).await?;
    let (_, codes) = update_own_account(cx, caller, |user, tx| {
        let mut secrets = secrets_in_use(cx, user)?;
        caller.may_finish(cx, Action::RenewRecoveryCodes, user)?;
        let codes = secrets.renew_recovery_codes();
        user.totp = Some(cx.app.vault.seal_totp(&secrets, true)?);
        mail::notify(cx, tx, user, Notice::RecoveryCodesRenewed)?;
        Ok(codes)
    })
    .await?;
    cx.audit(AuditEvent::RecoveryCodesRenewed, caller.user.id).await;
    Ok(codes)
}

fn secrets_in_use(cx: &Context, user: &User) -> Result<TotpSecrets> {
    let totp = user.totp.as_ref().filter(|totp| totp.confirmed);
    cx.app.vault.open_totp(totp.ok_or(Error::Refused(Refusal::TotpNotSetUp))?)
}

/// Removes the caller's authenticator app. `code` is a code from the app, or a recovery code.
pub async fn disable(
    cx: &Context,
    caller: &Caller,
    password: impl Into<Option<&Password>>,
    code: &TypedCode,
) -> Result<()> {
    require_proof(cx, caller, Action::RemoveTotp, password.into()).await?;
    let guess = count_guess(cx, &caller.user, code).await?;
    update_own_account(cx, caller, |user, tx| {
        secrets_in_use(cx, user)?.accept(cx, code)?;
        user.remove_totp();
        cx.app.settings.require_mfa.require_one_left(user)?;
        mail::notify(cx, tx, user, Notice::TotpRemoved)
    })
    .await?;
    guess.refund(cx).await;
    cx.audit(AuditEvent::TotpRemoved, caller.user.id).await;
    Ok(())
}

/// Finishes a sign-in that needs a second factor, with its challenge and a one-time code or a recovery code.
pub async fn complete_login(cx: &Context, challenge: &str, code: &TypedCode) -> Result<SessionTokens> {
    let challenge = Challenge::open_for_second_factor(cx, challenge)?;
    let (issuer, seen) = SessionIssuer::load_with_user(cx, challenge.user_id).await?;
    let seen = seen.ok_or(Error::InvalidChallenge)?;
    if !can_complete(&issuer, &challenge, &seen) {
        return Err(challenge.refusal(&issuer.rules, &seen));
    }
    let guess = count_guess(cx, &seen, code).await?;
    let completed = match &challenge.cognito {
        Some(asked) => complete_with_pool(cx, &issuer, &seen, &challenge, asked, code).await,
        None => complete_with_app(cx, &issuer, &seen, &challenge, code).await,
    };
    let was_a_wrong_guess = completed.as_ref().is_err_and(|error| !error.refunds_the_guess());
    if !was_a_wrong_guess {
        guess.refund(cx).await;
    }
    if matches!(completed, Err(Error::WrongSecondFactor)) {
        cx.audit(AuditEvent::SecondFactorRefused, seen.id).await;
    }
    let (user, tokens) = completed.map_err(|error| error.if_user_is_gone(Error::InvalidChallenge))?;
    if let Some(link) = &challenge.first.link {
        link.audit(cx, &user).await;
    }
    cx.audit_with(AuditEvent::LoggedIn, Some(user.id), Some("second factor")).await;
    Ok(tokens)
}

/// Whether the challenge is still valid, and the user still has the factor that it asks for.
fn can_complete(issuer: &SessionIssuer, challenge: &Challenge, user: &User) -> bool {
    let has_the_factor = if challenge.cognito.is_some() { user.awaits_cognito() } else { user.has_totp() };
    has_the_factor && challenge.is_valid(&issuer.rules, user)
}

async fn complete_with_app(
    cx: &Context,
    issuer: &SessionIssuer,
    seen: &Stored<User>,
    challenge: &Challenge,
    code: &TypedCode,
) -> Result<(User, SessionTokens)> {
    update_user_and_issue(cx, seen, |user, tx| {
        if !can_complete(issuer, challenge, user) {
            return Err(Error::InvalidChallenge);
        }
        let mut secrets = secrets_in_use(cx, user)?;
        let second = secrets.accept(cx, code)?;
        user.totp = Some(cx.app.vault.seal_totp(&secrets, true)?);
        if second == Method::RecoveryCode {
            mail::notify(cx, tx, user, Notice::RecoveryCodeUsed { left: secrets.recovery_digests.len() })?;
        }
        if let Some(link) = &challenge.first.link {
            link.apply_at_sign_in(cx, user, tx)?;
        }
        spend(cx, challenge.id, tx)?;
        issuer.after_second_factor(cx, user, challenge, second, tx)
    })
    .await
}

pub fn recovery_codes_left(cx: &Context, user: &User) -> Result<usize> {
    user.totp.as_ref().map_or(Ok(0), |totp| Ok(cx.app.vault.open_totp(totp)?.recovery_digests.len()))
}

/// Counts a guess against both limits, unless it has the length of a recovery code. A recovery code cannot be guessed,
/// and someone who has the password and uses up the limits must not be able to block recovery too.
async fn count_guess(cx: &Context, user: &User, code: &TypedCode) -> Result<Guess> {
    if code.as_str().len() == RECOVERY_CODE_LENGTH {
        return Ok(Guess::default());
    }
    // A new password raises the link epoch, and so starts a new count.
    let long_term = Counter::fixed(&cx.app, &LONG_TERM_GUESSES, &format!("{} {}", user.id, user.link_epoch));
    let guess = Guess::against(long_term, cx).await.map_err(|error| error.if_rate_limited(LOCKED_OUT))?;
    guess.and_against(Counter::fixed(&cx.app, &GUESSES, &user.id.to_string()), cx).await
}
