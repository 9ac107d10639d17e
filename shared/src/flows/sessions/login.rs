//! Signing in with a password.

use futures_util::future::OptionFuture;
use futures_util::join;
use uuid::Uuid;

use super::cap::ExistingSessions;
use super::no_password::offer_password;
use super::{DraftTokens, SessionIssuer, SessionTokens, cognito};
use crate::flows::draft::Draft;
use crate::flows::user_writes::update_user_and_issue;
use crate::model::{AuditEvent, Email, Error, Handle, Method, Password, Problem, Result, User};
use crate::services::Context;
use crate::services::cognito::Pool;
use crate::services::hashing::PasswordCheck;
use crate::services::limits::Guess;
use crate::services::store::{Stored, Transaction};

/// An address or a username. Text that could be either is tried as an address first.
pub struct Login(Vec<Handle>);

impl Login {
    pub fn parse(typed: &str) -> Result<Self, Problem> {
        if typed.trim().chars().count() > 254 {
            return Err("The email or username must be at most 254 characters long".into());
        }
        Ok(Self(Email::parse(typed).map(Handle::Email).into_iter().chain([Handle::username(typed)]).collect()))
    }
}

impl From<Email> for Login {
    fn from(email: Email) -> Self {
        Self(vec![Handle::Email(email)])
    }
}

/// Three round trips and one hash. An unknown name costs the same as a wrong password.
pub async fn log_in(cx: &Context, Login(handles): &Login, password: &Password) -> Result<SessionTokens> {
    let holder = cx.app.store.holder(handles).await?;

    // The guess is counted and the sessions are read while the hash runs, which covers the time that an
    // account with many of them takes. Nothing is judged until all three are done.
    let (account, user_id) = (counted_as(cx, holder, handles), holder.unwrap_or_else(Uuid::new_v4));
    let (attempt, guess, others) = join!(
        attempt(cx, user_id, handles, password),
        Guess::at_password(cx, &account),
        ExistingSessions::of(cx, user_id)
    );
    let Attempt { user, check, issuer, admitted, mut tx } = attempt?;
    let others = others?;
    // Whatever the password, so that this tells nothing of it or of the account.
    if let Some(Handle::Email(typed)) = handles.first()
        && let Err(elsewhere) = issuer.rules.providers.check_sign_in_method(typed, None)
    {
        guess.unwrap_or_default().refund(cx).await;
        return Err(elsewhere);
    }
    let guess = match guess {
        Err(refusal @ Error::RateLimited { .. }) => Guess::after_reset(cx, user.as_deref()).await?.ok_or(refusal)?,
        guess => guess?,
    };

    if let Some(user) = &user
        && let Some(pool) = Pool::of(cx, user)?
    {
        return cognito::log_in(cx, &pool, user, password, guess).await;
    }
    let Some(user) = user.filter(|_| check != PasswordCheck::Wrong) else {
        cx.audit_with(AuditEvent::LoginFailed, holder, None).await;
        return Err(Error::InvalidCredentials);
    };
    let is_let_in = match &admitted {
        Ok(_) => true,
        // A hidden, unverified account must look like a wrong password to the counter as well.
        Err(Error::InvalidCredentials) => return Err(Error::InvalidCredentials),
        Err(instead) => instead.challenge().is_some(),
    };

    let outdated = (check == PasswordCheck::Outdated).then_some(password);
    let is_news = is_let_in && (outdated.is_some() || user.as_imported.is_some());
    let noting = OptionFuture::from(is_news.then(|| note_login(cx, &user, outdated)));
    let store_session = async {
        if is_let_in && user.is_never_used() {
            let admitted = admit_and_keep(cx, &issuer, &others, &user).await?;
            cx.audit(event_of(&admitted), user.id).await;
            return Ok(admitted);
        }
        if admitted.is_ok() {
            others.make_room(cx, &issuer.rules, &user, &mut tx);
        }
        let admitted = admitted.finish(cx).await?;
        cx.audit_beside(event_of(&admitted), user.id, cx.commit(tx)).await.map(|()| admitted)
    };
    // Only the session must be stored. The other two can fail without harm, and log it themselves.
    let (stored, (), _) = join!(store_session, guess.refund(cx), noting);
    stored?
}

/// What the right password has led to.
fn event_of(admitted: &Result<SessionTokens>) -> AuditEvent {
    match admitted {
        Ok(_) => AuditEvent::LoggedIn,
        Err(instead) if instead.challenge().is_some() => AuditEvent::SecondFactorAsked,
        Err(_) => AuditEvent::LoginRefused,
    }
}

/// Whose failures a wrong password adds to: the account's, or the name's if there is no account.
fn counted_as(cx: &Context, holder: Option<Uuid>, handles: &[Handle]) -> String {
    match holder {
        // Were hidden accounts counted as accounts, one could see whether an address and a username
        // share a counter, and so whether a sign-up with both had made an account.
        Some(id) if !cx.app.settings.hide_accounts => id.to_string(),
        _ => handles.first().map(Handle::to_string).unwrap_or_default(),
    }
}

/// A password that has been checked, and the session that it opens if it was right.
struct Attempt {
    user: Option<Stored<User>>,
    check: PasswordCheck,
    issuer: SessionIssuer,
    /// Where the right password leads: tokens, a challenge or a refusal.
    admitted: Result<DraftTokens>,
    tx: Transaction,
}

/// Signs the tokens while another thread hashes. If the password is wrong they are dropped, and
/// their session is never stored. An unknown name has both done too.
async fn attempt(cx: &Context, user_id: Uuid, handles: &[Handle], password: &Password) -> Result<Attempt> {
    let (issuer, user) = SessionIssuer::without_others(cx, user_id).await?;
    // The name may have moved on since its holder was read.
    let user = user.filter(|user| Handle::any_names(handles, user));
    let nobody = User::nobody(cx.now());
    let subject = user.as_deref().unwrap_or(&nobody);
    cx.within_rate_limit().await?;

    let mut tx = Transaction::default();
    let hashing = cx.check_password(password, subject.password_hash.as_deref());
    let signing = async { issuer.admit(cx, subject, Method::Password, &mut tx) };
    // Beside the hash, so that the time taken does not tell which accounts have no password.
    let needs_one = |user: &&User| !user.has_password() && issuer.rules.providers.domain_owner(&user.email).is_none();
    let offering = OptionFuture::from(user.as_deref().filter(needs_one).map(|user| offer_password(cx, user)));
    let (check, admitted, _) = join!(hashing, signing, offering);
    Ok(Attempt { check: check?, user, issuer, admitted, tx })
}

/// Opens the first session of a pending sign-up, and lifts its expiry in the same transaction.
async fn admit_and_keep(
    cx: &Context,
    issuer: &SessionIssuer,
    others: &ExistingSessions,
    seen: &Stored<User>,
) -> Result<Result<SessionTokens>> {
    let kept = update_user_and_issue(cx, seen, |user, tx| {
        // The password that was checked may have been changed since.
        if user.session_epoch != seen.session_epoch {
            return Err(Error::InvalidCredentials);
        }
        user.keep();
        others.make_room(cx, &issuer.rules, user, tx);
        Ok(issuer.admit(cx, user, Method::Password, tx))
    });
    let (_, admitted) = kept.await.map_err(|error| error.if_user_is_gone(Error::InvalidCredentials))?;
    Ok(admitted)
}

/// Replaces an outdated hash, and marks an imported account as used. If this loses to another write, the next
/// login does it.
async fn note_login(cx: &Context, read: &Stored<User>, outdated: Option<&Password>) {
    let upgrade = async {
        let mut user = User { as_imported: None, ..User::clone(read) };
        if let Some(password) = outdated {
            user.password_hash = Some(cx.hash_password(password).await?);
        }
        cx.commit(Transaction::of(|tx| tx.update_user(read, &user))?).await
    };
    if let Err(error) = upgrade.await {
        tracing::warn!(kind = "user_not_updated_at_login", cause = error.cause());
    }
}
