//! A signed-in user, and what every flow that acts for one needs.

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
    /// As they were read with the session.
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
        action.allow(&self.given(cx, false))
    }

    /// Checks it again for the second request of an action whose first has passed [`require_proof`]. The account may
    /// have gained a factor between the two.
    pub(crate) fn may_finish(&self, cx: &Context, action: Action, latest: &User) -> Result<()> {
        action.allow(&ProofGiven { user: latest, ..self.given(cx, true) })
    }

    fn given(&self, cx: &Context, has_just_authenticated: bool) -> ProofGiven<'_> {
        let require_mfa = self.rules.require_mfa;
        ProofGiven { user: &self.user, session: &self.session, require_mfa, has_just_authenticated, now: cx.now() }
    }

    /// Whether the session, and any proof just checked, still hold for a later read of the user.
    pub(crate) fn require_still_valid(&self, user: &User) -> Result<()> {
        // A new password spares the session that set it, but raises the epoch all the same.
        let stands = user.epochs() == self.user.epochs() && self.rules.upholds_session(&self.session, user);
        if stands { Ok(()) } else { Err(Error::InvalidToken) }
    }

    /// For a step that this session starts, and that another may finish.
    pub(crate) fn origin(&self) -> Box<SessionOrigin> {
        Box::new(SessionOrigin::of(&self.session))
    }
}

/// [`update_user`] on the caller's own account, unless what authorised the caller has since been revoked.
pub(crate) async fn update_own_account<T>(
    cx: &Context,
    caller: &Caller,
    change: impl Fn(&mut User, &mut Transaction) -> Result<T>,
) -> Result<(User, T)> {
    let updated =
        update_user(cx, &caller.user, |user, tx| caller.require_still_valid(user).and_then(|()| change(user, tx)));
    updated.await.map_err(|error| error.if_user_is_gone(Error::UserInactive { deleted: true }))
}

/// Has `remove` take away one of the user's ways to sign in, unless it is their last. A reset link does not count as
/// one: mail may not reach them.
pub(crate) fn unless_last_sign_in_method<T>(
    cx: &Context,
    providers: &ProviderList,
    user: &mut User,
    remove: impl FnOnce(&mut User) -> Result<T>,
) -> Result<T> {
    let can_sign_in = |user: &User| {
        let has_identity_at =
            |provider: &Provider| user.identities.iter().any(|own| provider.handles_issuer(&own.issuer));
        let has_one_of_ours = user.has_password() || !user.passkeys.is_empty() || cx.app.settings.email_code_login;
        match providers.domain_owner(&user.email) {
            Some(only) => has_identity_at(only),
            None => has_one_of_ours || providers.0.iter().any(has_identity_at),
        }
    };
    let could = can_sign_in(user);
    let removed = remove(user)?;
    if could && !can_sign_in(user) { Err(Error::LastWayIn) } else { Ok(removed) }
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
    action.allow(&caller.given(cx, password.is_some()))
}

/// Wrong passwords count against the session alone, so that neither a thief's token nor a stranger's logins can
/// use up the other's tries.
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
