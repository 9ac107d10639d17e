//! What a signed-in user does with provider identities: linking one, unlinking one, and reauthenticating with one.

use super::VerifiedIdentity;
use crate::flows::caller::{Caller, require_proof, unless_last_sign_in_method, update_own_account};
use crate::flows::sessions;
use crate::model::rules::Action;
use crate::model::{AuditEvent, Error, Password, Refusal, Result, User};
use crate::services::Context;
use crate::services::mail::{self, Notice};

/// Links an identity to the caller's account. The identity need not have the account's email address.
pub async fn link(
    cx: &Context,
    caller: &Caller,
    verified: &VerifiedIdentity,
    password: Option<&Password>,
) -> Result<User> {
    may_link(cx, caller, password).await?;
    link_as_allowed(cx, caller, verified).await
}

/// Checks that the caller has authenticated recently or given their password, and has a verified email address.
pub(super) async fn may_link(cx: &Context, caller: &Caller, password: Option<&Password>) -> Result<()> {
    require_proof(cx, caller, Action::LinkProvider, password).await
}

/// Links the identity for a caller who has passed [`may_link`], in this request or before a redirect to the provider.
pub(super) async fn link_as_allowed(cx: &Context, caller: &Caller, verified: &VerifiedIdentity) -> Result<User> {
    let (link, providers) = (verified.link(), &caller.rules.providers);
    verified.require_current(&caller.rules)?;
    let sso_provider = providers.domain_owner(&caller.user.email).map(|provider| &provider.name);
    if sso_provider.is_some_and(|name| *name != link.identity.provider) {
        return Err(Error::Refused(Refusal::SsoAccount));
    }
    // An identity at an SSO domain may not be linked to an account outside one. Its holder would keep the account, and
    // a password for it, after leaving the organisation.
    if sso_provider.is_none()
        && link.identity.email.as_ref().is_some_and(|email| providers.domain_owner(email).is_some())
    {
        return Err(Error::Refused(Refusal::SsoIdentity));
    }
    providers.check_sign_in_method(&caller.user.email, Some(&link.identity.provider))?;
    let linked =
        update_own_account(cx, caller, |user, tx| verified.spend(cx, tx).and_then(|()| link.apply(cx, user, tx)));
    let (user, ()) = linked.await?;
    link.audit(cx, &user).await;
    Ok(user)
}

pub async fn unlink(cx: &Context, caller: &Caller, id: &str, password: Option<&Password>) -> Result<User> {
    require_proof(cx, caller, Action::UnlinkProvider, password).await?;
    let providers = &caller.rules.providers;
    let (user, identity) = update_own_account(cx, caller, |user, tx| {
        let index = user.identities.iter().position(|identity| identity.id() == id).ok_or(Error::NotFound)?;
        let identity =
            unless_last_sign_in_method(cx, providers, user, |user| Ok(user.unlink(index, Some(caller.session.id))))?;
        mail::notify(cx, tx, user, Notice::IdentityUnlinked { provider: providers.label_of(&identity).to_owned() })?;
        Ok(identity)
    })
    .await?;
    cx.audit_with(AuditEvent::IdentityUnlinked, Some(user.id), Some(&identity.provider)).await;
    Ok(user)
}

/// Reauthenticates the caller by a recent sign-in at a provider, with an identity that is linked to their account.
pub async fn reauthenticate(cx: &Context, caller: &Caller, verified: &VerifiedIdentity) -> Result<()> {
    verified.require_current(&caller.rules)?;
    caller.rules.providers.check_sign_in_method(&caller.user.email, Some(&verified.claims.identity.provider))?;
    sessions::reauthenticate::record(cx, caller, "provider", |user, session, tx| {
        if !user.identities.iter().any(|own| own.is(&verified.claims.identity)) {
            let advice = "That account at the provider is not linked to yours. Please try again with the one that is.";
            return Err(Error::ProviderRefused { advice, cause: "the identity is not the caller's".into() });
        }
        session.present_at = Some(verified.authenticated_earlier().unwrap_or(cx.now()));
        if !session.has_recent_authentication(cx.now()) {
            let advice =
                "The provider did not ask you to sign in again. Sign out there first, or confirm in another way.";
            return Err(Error::ProviderRefused { advice, cause: "its auth_time is too old".into() });
        }
        verified.spend(cx, tx)
    })
    .await
}
