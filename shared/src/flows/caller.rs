//! The signed-in user who makes a request, and the checks that flows make before they act for that user.
//!
//! Several of the checks apply rule 3: an action needs the same proof through every interface. See `model::rules`.

use crate::flows::user_writes::update_user;
use crate::model::rules::{Action, ProofGiven, SessionOrigin, SignInRules};
use crate::model::{AuditEvent, Error, Password, Provider, ProviderList, Result, Session, User};
use crate::services::Context;
use crate::services::hashing::PasswordCheck;
use crate::services::limits::{Counter, Guess, WRONG_PASSWORDS_PER_SESSION};
use crate::services::store::{Stored, Transaction};

/// A signed-in user. Only `sessions::authenticate` makes one.
#[non_exhaustive]
pub struct Caller {
    pub user: Stored<User>,
    pub session: Stored<Session>,
    /// The sign-in rules, as they were when the session was read.
    pub(crate) rules: SignInRules,
}

impl Caller {
    /// Whether a sensitive request may leave the password out, because the user has none or has just authenticated.
    /// [`require_proof`] still decides whether the request is allowed.
    pub(crate) fn may_omit_password(&self, cx: &Context) -> bool {
        !self.user.has_password() || self.session.has_recent_authentication(cx.now())
    }

    /// Checks rule 3 for an action that takes no password.
    pub(crate) fn may(&self, cx: &Context, action: Action) -> Result<()> {
        action.allow(&self.proof_given(cx, false))
    }

    /// Checks rule 3 again in the second request of an action whose first request passed [`require_proof`]. The account
    /// may have gained a factor between the two.
    pub(crate) fn may_finish(&self, cx: &Context, action: Action, latest: &User) -> Result<()> {
        action.allow(&ProofGiven { user: latest, ..self.proof_given(cx, true) })
    }

    fn proof_given(&self, cx: &Context, has_just_authenticated: bool) -> ProofGiven<'_> {
        let require_mfa = self.rules.require_mfa;
        ProofGiven { user: &self.user, session: &self.session, require_mfa, has_just_authenticated, now: cx.now() }
    }

    /// Checks that the session, and any proof just checked, are still valid for a newer copy of the user.
    pub(crate) fn require_still_valid(&self, user: &User) -> Result<()> {
        // A password change keeps the session that made it valid, but still raises the epoch, so compare epochs too.
        let is_valid = user.epochs() == self.user.epochs() && self.rules.is_session_valid(&self.session, user);
        if is_valid { Ok(()) } else { Err(Error::InvalidToken) }
    }

    /// What this session depends on, to be stored with a step that it starts and that another session may finish.
    /// Revoking those things then revokes the step.
    pub(crate) fn origin(&self) -> Box<SessionOrigin> {
        Box::new(SessionOrigin::of(&self.session))
    }
}

/// Runs [`update_user`] on the caller's own account. Fails if the caller's session or proof has since been revoked.
pub(crate) async fn update_own_account<T>(
    cx: &Context,
    caller: &Caller,
    change: impl Fn(&mut User, &mut Transaction) -> Result<T>,
) -> Result<(User, T)> {
    let updated =
        update_user(cx, &caller.user, |user, tx| caller.require_still_valid(user).and_then(|()| change(user, tx)));
    updated.await.map_err(|error| error.if_user_is_gone(Error::UserInactive { deleted: true }))
}

/// Calls `remove` to take away a sign-in method, and fails if it was the user's last. A reset link does not count as a
/// method, because email may not reach the user.
pub(crate) fn unless_last_sign_in_method<T>(
    cx: &Context,
    providers: &ProviderList,
    user: &mut User,
    remove: impl FnOnce(&mut User) -> Result<T>,
) -> Result<T> {
    let can_sign_in = |user: &User| {
        let has_identity_at =
            |provider: &Provider| user.identities.iter().any(|own| provider.handles_issuer(&own.issuer));
        let has_local_method = user.has_password() || !user.passkeys.is_empty() || cx.app.settings.email_code_login;
        match providers.domain_owner(&user.email) {
            Some(sso_provider) => has_identity_at(sso_provider),
            None => has_local_method || providers.0.iter().any(has_identity_at),
        }
    };
    let could_sign_in = can_sign_in(user);
    let removed = remove(user)?;
    if could_sign_in && !can_sign_in(user) { Err(Error::LastWayIn) } else { Ok(removed) }
}

/// Checks rule 3 for an action on the caller's own account, with the password if they have given it.
pub(crate) async fn require_proof(
    cx: &Context,
    caller: &Caller,
    action: Action,
    password: Option<&Password>,
) -> Result<()> {
    if let Some(password) = password {
        check_password(cx, caller, password).await?;
    }
    action.allow(&caller.proof_given(cx, password.is_some()))
}

/// Checks the caller's password. Wrong guesses count against this session only, so a thief with a token and a stranger
/// who attempts logins cannot use up each other's tries.
async fn check_password(cx: &Context, caller: &Caller, password: &Password) -> Result<()> {
    let guess = match Counter::adjustable(&cx.app, &WRONG_PASSWORDS_PER_SESSION, &caller.session.id.to_string()) {
        Some(counter) => Guess::against(counter, cx).await?,
        None => Guess::default(),
    };
    if cx.check_password(password, caller.user.password_hash.as_deref()).await? == PasswordCheck::Wrong {
        cx.audit(AuditEvent::PasswordRefused, caller.user.id).await;
        return Err(Error::WrongPassword);
    }
    guess.refund(cx).await;
    Ok(())
}
