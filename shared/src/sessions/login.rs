//! Signing in with a password.

use futures_util::future::{join, try_join};
use uuid::Uuid;

use super::{Grant, Method, Opener};
use crate::accounts::{Email, User};
use crate::limits::Guess;
use crate::passwords::{Password, PasswordCheck};
use crate::store::{Handle, Stored, Transaction};
use crate::{Context, Error, Problem, Result};

/// An address or a username. Text that could be either is tried as an address first.
pub struct Login(Vec<Handle>);

impl Login {
    pub fn parse(typed: &str) -> Result<Self, Problem> {
        if typed.trim().chars().count() > 254 {
            return Err("The email or username must be at most 254 characters long".into());
        }
        Ok(Self(Email::parse(typed).map(Handle::Email).into_iter().chain([Handle::username(typed)]).collect()))
    }

    pub(crate) fn into_handles(self) -> Vec<Handle> {
        self.0
    }
}

impl From<Email> for Login {
    fn from(email: Email) -> Self {
        Self(vec![Handle::Email(email)])
    }
}

/// Three round trips and one hash. An unknown name costs the same as a wrong password.
pub async fn log_in(cx: &Context, Login(handles): &Login, password: &Password) -> Result<Grant> {
    let holder = cx.store.holder(handles).await?;
    // Were hidden accounts counted as accounts, one could see whether an address and a username
    // share a counter, and so whether a sign-up with both had made an account.
    let account = holder.filter(|_| !cx.settings.hide_accounts).map(|id| id.to_string());
    let account = account.or_else(|| handles.first().map(Handle::to_string)).unwrap_or_default();
    // The guess is counted while the hash runs. Nothing is judged until both are done.
    let (attempt, guess) = join(attempt(cx, holder, handles, password), Guess::at_password(cx, &account)).await;
    let (guess, attempt) = (guess?, attempt?);
    let Some(Attempt { user, check, admitted, tx }) = attempt else {
        cx.audit_with("login_failed", holder, None);
        return Err(Error::InvalidCredentials);
    };
    if matches!(admitted, Err(Error::InvalidCredentials)) {
        // A hidden, unverified account must look like a wrong password to the counter as well.
        return admitted;
    }
    let let_in = matches!(admitted, Ok(_) | Err(Error::SecondFactorRequired { .. }));
    let outdated = (check == PasswordCheck::Outdated).then_some(password);
    let tidy = async {
        if let_in && let Err(error) = bring_up_to_date(cx, &user, outdated).await {
            tracing::warn!(kind = "user_not_updated_at_login", cause = error.cause());
        }
    };
    join(cx.commit(tx), join(guess.give_back(cx), tidy)).await.0?;
    match &admitted {
        Ok(_) => cx.audit("logged_in", user.id),
        Err(Error::SecondFactorRequired { .. }) => cx.audit("second_factor_asked", user.id),
        Err(_) => cx.audit("login_refused", user.id),
    }
    admitted
}

/// A right password, and the session that it is about to open.
struct Attempt {
    user: Stored<User>,
    check: PasswordCheck,
    admitted: Result<Grant>,
    tx: Transaction,
}

/// Signs the tokens while another thread hashes. If the password is wrong they are dropped, and
/// their session is never stored. An unknown name has both done too.
async fn attempt(
    cx: &Context,
    holder: Option<Uuid>,
    handles: &[Handle],
    password: &Password,
) -> Result<Option<Attempt>> {
    let (user, opener) = try_join(cx.store.held_by(holder, handles), Opener::new(cx)).await?;
    let nobody = User::nobody(cx.now());
    let (subject, mut tx) = (user.as_deref().unwrap_or(&nobody), Transaction::default());
    cx.admitted().await?;
    let admit = async { opener.admit(cx, subject, Method::Password, &mut tx) };
    let (check, admitted) = join(cx.check_password(password, subject.password_hash.as_deref()), admit).await;
    let check = check?;
    Ok(user.filter(|_| check != PasswordCheck::Wrong).map(|user| Attempt { user, check, admitted, tx }))
}

/// Replaces an outdated hash, and keeps a sign-up that has now been used from expiring.
/// If this loses to another write, the next login does it.
async fn bring_up_to_date(cx: &Context, read: &Stored<User>, outdated: Option<&Password>) -> Result<()> {
    if outdated.is_none() && read.expires_at.is_none() {
        return Ok(());
    }
    let mut user = User { expires_at: None, ..User::clone(read) };
    if let Some(password) = outdated {
        user.password_hash = Some(cx.hash_password(password).await?);
    }
    cx.commit(Transaction::of(|tx| tx.update_user(read, &user))?).await
}
