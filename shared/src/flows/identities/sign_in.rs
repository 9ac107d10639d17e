//! Which account a provider's word opens.
//!
//! 1. The one that has the identity.
//! 2. Otherwise the one at the identity's address, once a trusted provider or a mailed code has proved it, unless
//!    that account is linked to another subject from the same issuer.
//! 3. Otherwise a new one at that address.
//!
//! So an address that is not proved neither makes an account nor tells of one.

use futures_util::try_join;

use super::unfinished::{self, Answers};
use super::{Vouched, providers};
use crate::flows::accounts::{Dispute, Evidence, joining};
use crate::flows::amend::{self, amend_and_issue};
use crate::flows::draft::Draft;
use crate::flows::sessions::{Entry, Grant, Offer, Opener};
use crate::model::rules::require_same_subject;
use crate::model::{Audit, Email, Error, Method, Result, User};
use crate::services::store::{Stored, Transaction, until_fresh};
use crate::services::{Context, hooks};

/// The error may be a next step: `SecondFactorRequired`, `EnrollmentRequired` or `SignInUnfinished`.
pub async fn sign_in(cx: &Context, vouched: Vouched, answers: &Answers) -> Result<Grant> {
    let (identity, store) = (&vouched.testimony.identity, &cx.app.store);
    // Of two first sign-ins at once, the loser comes round again and finds the winner's account.
    let outcome = until_fresh(|| async {
        let attempt = match (store.user_by_identity(identity).await?, &identity.email) {
            // An import, or an operator, can leave an account with an identity unverified.
            (Some(user), _) if !user.email_verified && !vouched.proves(&user.email) => {
                Err(unfinished::ask_for_proof(cx, &vouched.in_doubt_of(&user.email), answers).await?)
            }
            (Some(user), _) => come_back(cx, &vouched, &user).await,
            (None, Some(email)) if vouched.testimony.proves_email => match store.user_by_email(email).await? {
                Some(user) if user.unlinked.contains(&identity.id()) && !vouched.gave_code => {
                    Err(unfinished::ask_for_proof(cx, &vouched.in_doubt_of(email), answers).await?)
                }
                Some(user) => join(cx, &vouched, &user).await,
                None => sign_up(cx, &vouched, email, answers).await,
            },
            (None, _) => Err(unfinished::ask_for_proof(cx, &vouched, answers).await?),
        };
        match attempt {
            Err(Error::EmailTaken | Error::IdentityTaken | Error::IdTaken | Error::UserNotFound) => Err(Error::Stale),
            attempt => attempt,
        }
    });
    let (user, admitted) = outcome.await?;
    let event = if admitted.is_ok() { Audit::LoggedIn } else { Audit::SecondFactorAsked };
    cx.audit_with(event, Some(user.id), Some(&format!("provider {}", identity.provider))).await;
    admitted
}

/// Takes the answers to `SignInUnfinished`.
pub async fn finish(cx: &Context, challenge: &str, answers: &Answers) -> Result<Grant> {
    sign_in(cx, unfinished::answer(cx, challenge, answers).await?, answers).await
}

/// The user as stored, and their session or the challenge for their second factor.
type Admitted = (User, Result<Grant>);

async fn opener(cx: &Context, vouched: &Vouched, user: &User) -> Result<Opener> {
    let mut opener = Opener::new(cx, user.id).await?.by(Entry::Provider(vouched.testimony.identity.provider.clone()));
    opener.authenticated_at = vouched.authenticated_earlier();
    Ok(opener)
}

/// A refusal fails the whole transaction, so that nothing is made or linked for someone who may not come in.
fn admit(cx: &Context, opener: &Opener, vouched: &Vouched, user: &User, tx: &mut Transaction) -> Result<Result<Offer>> {
    vouched.require_current(&opener.rules)?;
    vouched.use_up(cx, tx)?;
    match opener.admit(cx, user, Method::Provider, tx) {
        Err(refusal) if refusal.challenge().is_none() => Err(refusal),
        admitted => Ok(admitted),
    }
}

async fn come_back(cx: &Context, vouched: &Vouched, seen: &Stored<User>) -> Result<Admitted> {
    let testimony = &vouched.testimony;
    let dispute = if seen.email_verified { None } else { Some(Dispute::over(cx, &seen.email).await?) };
    let opener = opener(cx, vouched, seen).await?;
    amend_and_issue(cx, seen, |user, tx| {
        if user.email != seen.email || !user.identities.iter().any(|own| own.is(&testimony.identity)) {
            return Err(Error::UserNotFound);
        }
        if let Some(dispute) = &dispute {
            dispute.settle(cx, user, Evidence::Confirmation, tx)?;
        }
        user.link(&testimony.identity, cx.now())?;
        admit(cx, &opener, vouched, user, tx)
    })
    .await
}

async fn join(cx: &Context, vouched: &Vouched, seen: &Stored<User>) -> Result<Admitted> {
    let (mut opener, mut dispute) = try_join!(opener(cx, vouched, seen), Dispute::over(cx, &seen.email))?;
    let link = vouched.link();
    if seen.is_never_used() {
        let fresh = unfinished::draft_in_place_of(cx, vouched, seen).await?;
        dispute = dispute.starting_over_as(cx, fresh, Some(&link.identity.provider)).await?;
    }
    opener.link = Some(link.clone());
    let admitted = amend_and_issue(cx, seen, |user, tx| {
        if user.email != seen.email {
            return Err(Error::UserNotFound);
        }

        // It would pass by any second factor that the pool holds.
        if user.awaits_cognito() && opener.rules.providers.claimant(&user.email).is_none() {
            return Err(Error::FactorState("Sign in with your password first, or reset it"));
        }

        require_same_subject(user, &link.identity)?;
        dispute.settle(cx, user, Evidence::NewIdentity, tx)?;
        // Otherwise the challenge carries the link, and it is made with the second factor.
        if !user.has_totp() && !opener.rules.require_mfa.covers(user) {
            link.make(cx, user, tx)?;
        }
        admit(cx, &opener, vouched, user, tx)
    });
    let (user, admitted) = admitted.await?;
    if admitted.is_ok() {
        link.audit(cx, &user).await;
    }
    Ok((user, admitted))
}

async fn sign_up(cx: &Context, vouched: &Vouched, email: &Email, answers: &Answers) -> Result<Admitted> {
    // The opener would refuse too, but only after the person had filled in a form.
    providers::directory(cx).await?.admits(email, Some(&vouched.testimony.identity.provider))?;
    joining::may_join(cx, email)?;
    let mut user = unfinished::draft(cx, vouched, email, answers).await?;
    user.link(&vouched.testimony.identity, cx.now())?;
    hooks::vet_within_limit(cx, &mut user, Some(&vouched.testimony.identity.provider)).await?;
    let opener = opener(cx, vouched, &user).await?;
    cx.admitted().await?;
    user.number = cx.app.store.draw_numbers(1).await?;
    let mut tx = Transaction::default();
    amend::add(cx, &mut tx, &user)?;
    let admitted = admit(cx, &opener, vouched, &user, &mut tx)?.finish(cx).await?;
    cx.commit(tx).await?;
    cx.audit(Audit::SignedUp, user.id).await;
    vouched.link().audit(cx, &user).await;
    Ok((user, admitted))
}
