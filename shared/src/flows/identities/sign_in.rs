//! Which account a provider's word opens.
//!
//! 1. The one that has the identity.
//! 2. Otherwise the one at the identity's address, once a trusted provider or a mailed code has proved it, unless
//!    that account is linked to another subject from the same issuer.
//! 3. Otherwise a new one at that address.
//!
//! So an address that is not proved neither makes an account nor tells of one.

use futures_util::try_join;

use super::incomplete::{self, AdditionalDetails};
use super::{VerifiedIdentity, providers};
use crate::flows::accounts::{EmailProof, OwnershipCheck, sign_up_policy};
use crate::flows::draft::Draft;
use crate::flows::sessions::{DraftTokens, Entry, SessionIssuer, SessionTokens};
use crate::flows::user_writes::{self, update_user_and_issue};
use crate::model::rules::require_same_subject;
use crate::model::{AuditEvent, Email, Error, Method, Refusal, Result, User};
use crate::services::store::{Stored, Transaction, retry_if_stale};
use crate::services::{Context, hooks};

/// The error may be a next step: `SecondFactorRequired`, `EnrollmentRequired` or `SignInUnfinished`.
pub async fn sign_in(cx: &Context, verified: VerifiedIdentity, details: &AdditionalDetails) -> Result<SessionTokens> {
    let (identity, store) = (&verified.claims.identity, &cx.app.store);
    // Of two first sign-ins at once, the loser comes round again and finds the winner's account.
    let outcome = retry_if_stale(|| async {
        let attempt = match (store.user_by_identity(identity).await?, &identity.email) {
            // An import, or an operator, can leave an account with an identity unverified.
            (Some(user), _) if !user.email_verified && !verified.proves(&user.email) => {
                Err(incomplete::ask_for_proof(cx, &verified.with_unproven_email(&user.email), details).await?)
            }
            (Some(user), _) => sign_in_linked_user(cx, &verified, &user).await,
            (None, Some(email)) if verified.claims.proves_email => match store.user_by_email(email).await? {
                Some(user) if user.unlinked.contains(&identity.id()) && !verified.gave_code => {
                    Err(incomplete::ask_for_proof(cx, &verified.with_unproven_email(email), details).await?)
                }
                Some(user) => link_to_account_with_email(cx, &verified, &user).await,
                None => sign_up(cx, &verified, email, details).await,
            },
            (None, _) => Err(incomplete::ask_for_proof(cx, &verified, details).await?),
        };
        match attempt {
            Err(Error::EmailTaken | Error::IdentityTaken | Error::IdTaken | Error::UserNotFound) => Err(Error::Stale),
            attempt => attempt,
        }
    });
    let (user, admitted) = outcome.await?;
    let event = if admitted.is_ok() { AuditEvent::LoggedIn } else { AuditEvent::SecondFactorAsked };
    cx.audit_with(event, Some(user.id), Some(&format!("provider {}", identity.provider))).await;
    admitted
}

/// Takes the answers to `SignInUnfinished`.
pub async fn finish(cx: &Context, challenge: &str, details: &AdditionalDetails) -> Result<SessionTokens> {
    sign_in(cx, incomplete::answer(cx, challenge, details).await?, details).await
}

/// The user as stored, and their session or the challenge for their second factor.
type Admitted = (User, Result<SessionTokens>);

async fn issuer(cx: &Context, verified: &VerifiedIdentity, user: &User) -> Result<SessionIssuer> {
    let mut issuer =
        SessionIssuer::new(cx, user.id).await?.by(Entry::Provider(verified.claims.identity.provider.clone()));
    issuer.authenticated_at = verified.authenticated_earlier();
    Ok(issuer)
}

/// A refusal fails the whole transaction, so that nothing is made or linked for someone who may not come in.
fn admit(
    cx: &Context,
    issuer: &SessionIssuer,
    verified: &VerifiedIdentity,
    user: &User,
    tx: &mut Transaction,
) -> Result<Result<DraftTokens>> {
    verified.require_current(&issuer.rules)?;
    verified.use_up(cx, tx)?;
    match issuer.admit(cx, user, Method::Provider, tx) {
        Err(refusal) if refusal.challenge().is_none() => Err(refusal),
        admitted => Ok(admitted),
    }
}

async fn sign_in_linked_user(cx: &Context, verified: &VerifiedIdentity, seen: &Stored<User>) -> Result<Admitted> {
    let claims = &verified.claims;
    let ownership = if seen.email_verified { None } else { Some(OwnershipCheck::over(cx, &seen.email).await?) };
    let issuer = issuer(cx, verified, seen).await?;
    update_user_and_issue(cx, seen, |user, tx| {
        if user.email != seen.email || !user.identities.iter().any(|own| own.is(&claims.identity)) {
            return Err(Error::UserNotFound);
        }
        if let Some(ownership) = &ownership {
            ownership.mark_verified(cx, user, EmailProof::Confirmation, tx)?;
        }
        user.link(&claims.identity, cx.now())?;
        admit(cx, &issuer, verified, user, tx)
    })
    .await
}

async fn link_to_account_with_email(
    cx: &Context,
    verified: &VerifiedIdentity,
    seen: &Stored<User>,
) -> Result<Admitted> {
    let (mut issuer, mut ownership) = try_join!(issuer(cx, verified, seen), OwnershipCheck::over(cx, &seen.email))?;
    let link = verified.link();
    if seen.is_never_used() {
        let fresh = incomplete::draft_in_place_of(cx, verified, seen).await?;
        ownership = ownership.starting_over_as(cx, fresh, Some(&link.identity.provider)).await?;
    }
    issuer.link = Some(link.clone());
    let admitted = update_user_and_issue(cx, seen, |user, tx| {
        if user.email != seen.email {
            return Err(Error::UserNotFound);
        }

        // It would pass by any second factor that the pool holds.
        if user.awaits_cognito() && issuer.rules.providers.domain_owner(&user.email).is_none() {
            return Err(Error::Refused(Refusal::CognitoPasswordRequired));
        }

        require_same_subject(user, &link.identity)?;
        ownership.mark_verified(cx, user, EmailProof::NewIdentity, tx)?;
        // Otherwise the challenge carries the link, and it is made with the second factor.
        if !user.has_totp() && !issuer.rules.require_mfa.covers(user) {
            link.make(cx, user, tx)?;
        }
        admit(cx, &issuer, verified, user, tx)
    });
    let (user, admitted) = admitted.await?;
    if admitted.is_ok() {
        link.audit(cx, &user).await;
    }
    Ok((user, admitted))
}

async fn sign_up(
    cx: &Context,
    verified: &VerifiedIdentity,
    email: &Email,
    details: &AdditionalDetails,
) -> Result<Admitted> {
    // The opener would refuse too, but only after the person had filled in a form.
    providers::directory(cx).await?.check_sign_in_method(email, Some(&verified.claims.identity.provider))?;
    sign_up_policy::may_sign_up(cx, email)?;
    let mut user = incomplete::draft(cx, verified, email, details).await?;
    user.link(&verified.claims.identity, cx.now())?;
    hooks::check_sign_up_within_limit(cx, &mut user, Some(&verified.claims.identity.provider)).await?;
    let issuer = issuer(cx, verified, &user).await?;
    cx.within_rate_limit().await?;
    user.number = cx.app.store.draw_numbers(1).await?;
    let mut tx = Transaction::default();
    user_writes::add(cx, &mut tx, &user)?;
    let admitted = admit(cx, &issuer, verified, &user, &mut tx)?.finish(cx).await?;
    cx.commit(tx).await?;
    cx.audit(AuditEvent::SignedUp, user.id).await;
    verified.link().audit(cx, &user).await;
    Ok((user, admitted))
}
