//! Signing in with a password.
//!
//! [`log_in`] takes these steps:
//!
//! 1. It looks up the account that has the email address or username.
//! 2. It hashes the password. That takes most of a login's time, so other work is done meanwhile. The guess is counted,
//!    the user's sessions are read, and [`SessionIssuer`] drafts what would follow a right password: tokens, a
//!    challenge for a second factor, or a refusal.
//! 3. It checks the SSO domain, the limit on guesses and then the password. A failed check drops the draft.
//! 4. It stores the draft's session, if there is one.
//!
//! Step 2 has one effect besides the count: an account that has no password is emailed a link to choose one. A name
//! that has no account costs the same work as a wrong password.

use futures_util::join;
use uuid::Uuid;

use super::cap::ExistingSessions;
use super::no_password::offer_password;
use super::{DraftTokens, FirstFactor, SessionIssuer, SignIn, cognito};
use crate::flows::draft::Draft;
use crate::flows::user_writes::update_user_and_issue;
use crate::model::{AuditEvent, Email, Error, Handle, Password, Problem, Result, User};
use crate::services::Context;
use crate::services::hashing::PasswordCheck;
use crate::services::limits::Guess;
use crate::services::store::{Stored, Transaction};

/// The name that a user signs in with: an email address or a username.
pub struct Login {
    /// What the name could be, the likeliest first. An imported username can look like an email address.
    handles: Vec<Handle>,
}

impl Login {
    pub fn parse(typed: &str) -> Result<Self, Problem> {
        if typed.trim().chars().count() > 254 {
            return Err("The email or username must be at most 254 characters long".into());
        }
        let as_email = Email::parse(typed).map(Handle::Email);
        Ok(Self { handles: as_email.into_iter().chain([Handle::username(typed)]).collect() })
    }
}

impl From<Email> for Login {
    fn from(email: Email) -> Self {
        Self { handles: vec![Handle::Email(email)] }
    }
}

/// Checks a password, and says what follows from it.
pub async fn log_in(cx: &Context, login: &Login, password: &Password) -> Result<SignIn> {
    let user_id = cx.app.store.holder(&login.handles).await?;
    let (attempt, guess) = join!(prepare_attempt(cx, login, user_id, password), count_guess(cx, login, user_id));
    let attempt = attempt?;

    if let Err(use_sso) = require_no_sso(login, &attempt) {
        if let Ok(guess) = guess {
            guess.refund(cx).await;
        }
        return Err(use_sso);
    }
    let guess = enforce_guess_limit(cx, guess, &attempt).await?;
    if let Some(migrating) = cognito::MigratingUser::of(cx, attempt.user.as_ref())? {
        return migrating.log_in(cx, password, guess).await;
    }
    let matched = require_right_password(cx, user_id, attempt).await?;
    store_login(cx, matched, password, guess).await
}

/// A password that has been compared with the account's hash. Nothing has been decided or stored yet.
struct Attempt {
    user: Option<Stored<User>>,
    check: PasswordCheck,
    issuer: SessionIssuer,
    /// What follows if the password is right. Otherwise it is dropped.
    draft: SignIn<DraftTokens>,
    /// The writes that would store the draft's session.
    tx: Transaction,
}

/// An [`Attempt`] whose password was right, and within the limits. Its draft may still be a refusal.
struct PasswordMatched {
    user: Stored<User>,
    has_outdated_hash: bool,
    issuer: SessionIssuer,
    draft: SignIn<DraftTokens>,
    tx: Transaction,
}

async fn prepare_attempt(cx: &Context, login: &Login, user_id: Option<Uuid>, password: &Password) -> Result<Attempt> {
    // With no account, a random id causes the same reads.
    let user_id = user_id.unwrap_or_else(Uuid::new_v4);
    let (attempt, existing) = join!(hash_and_draft(cx, login, user_id, password), ExistingSessions::of(cx, user_id));
    let mut attempt = attempt?;
    attempt.issuer.existing = existing?;
    Ok(attempt)
}

/// Reads the user, and drafts the outcome while another thread hashes the password.
async fn hash_and_draft(cx: &Context, login: &Login, user_id: Uuid, password: &Password) -> Result<Attempt> {
    let (issuer, user) = SessionIssuer::load_without_sessions(cx, user_id).await?;
    // The user may have given up this name since its owner was looked up.
    let user = user.filter(|user| Handle::any_names(&login.handles, user));
    let decoy = User::decoy(cx.now());
    let user_or_decoy = user.as_deref().unwrap_or(&decoy);
    // The hash waits for the rate limit by itself, but signing the draft's tokens would not.
    cx.within_rate_limit().await?;

    let mut tx = Transaction::default();
    let (check, draft, ()) = join!(
        cx.check_password(password, user_or_decoy.password_hash.as_deref()),
        // This assumes that the password is right, and decides whether a second factor must follow.
        async { issuer.after_first_factor(cx, user_or_decoy, &FirstFactor::password(), &mut tx) },
        // This runs beside the hash, so that the time taken does not show which accounts have no password.
        offer_password_if_none(cx, &issuer, user.as_deref()),
    );
    Ok(Attempt { user, check: check?, issuer, draft: draft?, tx })
}

async fn offer_password_if_none(cx: &Context, issuer: &SessionIssuer, user: Option<&User>) {
    if let Some(user) = user
        && !user.has_password()
        && !issuer.rules.providers.is_sso_domain(&user.email)
    {
        offer_password(cx, user).await;
    }
}

/// Counts the login as a failure in advance, or parallel requests would each get a free try. A right password is
/// refunded.
async fn count_guess(cx: &Context, login: &Login, user_id: Option<Uuid>) -> Result<Guess> {
    let account = match user_id {
        Some(id) if !cx.app.settings.hide_accounts => id.to_string(),
        // Under `HIDE_ACCOUNTS` each name has its own count. If an email address and a username shared one, a stranger
        // could see that a sign-up with both had made an account.
        _ => login.handles.first().map(Handle::to_string).unwrap_or_default(),
    };
    Guess::at_password(cx, &account).await
}

/// Refuses an email address at an SSO domain. Only the typed address decides, so the reply says nothing about the
/// password or the account.
fn require_no_sso(login: &Login, attempt: &Attempt) -> Result<()> {
    match login.handles.first() {
        Some(Handle::Email(typed)) => attempt.issuer.rules.providers.check_sign_in_method(typed, None),
        _ => Ok(()),
    }
}

/// Refuses a login to an account that has had too many failures, unless this client has just reset its password.
async fn enforce_guess_limit(cx: &Context, guess: Result<Guess>, attempt: &Attempt) -> Result<Guess> {
    match guess {
        Err(refusal @ Error::RateLimited { .. }) => {
            Guess::after_reset(cx, attempt.user.as_deref()).await?.ok_or(refusal)
        }
        counted => counted,
    }
}

async fn require_right_password(cx: &Context, user_id: Option<Uuid>, attempt: Attempt) -> Result<PasswordMatched> {
    let Attempt { user, check, issuer, draft, tx } = attempt;
    let Some(user) = user.filter(|_| check != PasswordCheck::Wrong) else {
        cx.audit_with(AuditEvent::LoginFailed, user_id, None).await;
        return Err(Error::InvalidCredentials);
    };
    // Under `HIDE_ACCOUNTS` an unverified account must look like a wrong password, so its guess stays counted too.
    if matches!(draft, SignIn::Refused(Error::InvalidCredentials)) {
        return Err(Error::InvalidCredentials);
    }
    Ok(PasswordMatched { user, has_outdated_hash: check == PasswordCheck::Outdated, issuer, draft, tx })
}

/// Makes the writes that follow a right password, side by side. Only the first must succeed. The other two log their
/// own failures.
async fn store_login(cx: &Context, matched: PasswordMatched, password: &Password, guess: Guess) -> Result<SignIn> {
    let PasswordMatched { user, has_outdated_hash, issuer, draft, tx } = matched;
    let is_refused = matches!(draft, SignIn::Refused(_));
    let store_outcome = async {
        if user.is_never_used() && !is_refused {
            store_first_sign_in(cx, &issuer, &user).await
        } else {
            store_draft(cx, &issuer, &user, draft, tx).await
        }
    };
    let update_user = async {
        if !is_refused {
            update_after_login(cx, &user, has_outdated_hash.then_some(password)).await;
        }
    };
    let (sign_in, (), ()) = join!(store_outcome, guess.refund(cx), update_user);
    sign_in
}

/// Stores the drafted session, if there is one, and records the outcome in the user's history.
async fn store_draft(
    cx: &Context,
    issuer: &SessionIssuer,
    user: &User,
    draft: SignIn<DraftTokens>,
    mut tx: Transaction,
) -> Result<SignIn> {
    if draft.is_complete() {
        // The draft was made before the user's other sessions had been read, so it has not evicted any of them.
        issuer.existing.make_room(cx, &issuer.rules, user, &mut tx);
    }
    let sign_in = draft.finish(cx).await?;
    cx.audit_beside(sign_in.audit_event(), user.id, cx.commit(tx)).await?;
    Ok(sign_in)
}

/// Stores the first sign-in to an unverified sign-up, which only the `camel` and `flask` contracts allow. Such a sign-up
/// is due to expire. The sign-in must cancel that in its own transaction, so the outcome is drafted again with the
/// user's write.
async fn store_first_sign_in(cx: &Context, issuer: &SessionIssuer, seen: &Stored<User>) -> Result<SignIn> {
    let stored = update_user_and_issue(cx, seen, |user, tx| {
        // The password that was checked may have been changed since.
        if user.session_epoch != seen.session_epoch {
            return Err(Error::InvalidCredentials);
        }
        user.mark_used();
        issuer.after_first_factor(cx, user, &FirstFactor::password(), tx)
    });
    let (user, sign_in) = stored.await.map_err(|error| error.if_user_is_gone(Error::InvalidCredentials))?;
    cx.audit(sign_in.audit_event(), user.id).await;
    Ok(sign_in)
}

/// Replaces an outdated hash, and marks an imported account as used. If this loses a race with another write, the next
/// login does it.
async fn update_after_login(cx: &Context, read: &Stored<User>, to_rehash: Option<&Password>) {
    if to_rehash.is_none() && read.as_imported.is_none() {
        return;
    }
    let update = async {
        let mut user = User { as_imported: None, ..User::clone(read) };
        if let Some(password) = to_rehash {
            user.password_hash = Some(cx.hash_password(password).await?);
        }
        cx.commit(Transaction::of(|tx| tx.update_user(read, &user))?).await
    };
    if let Err(error) = update.await {
        tracing::warn!(kind = "user_not_updated_at_login", cause = error.cause());
    }
}
