//! Signing in with an identity that a provider has verified, and choosing the account that it opens:
//!
//! 1. The account that the identity is linked to.
//! 2. Otherwise the account that has the identity's email address. The identity is then linked to it.
//! 3. Otherwise a new account with that email address.
//!
//! The last two need proof of the email address, from a provider that is trusted for it or from a code that Postern
//! emails. So an unproven email address neither creates an account nor shows that one exists.

use futures_util::try_join;

use super::incomplete::{self, AdditionalDetails};
use super::{VerifiedIdentity, providers};
use crate::flows::accounts::{EmailProof, OwnershipCheck, sign_up_policy};
use crate::flows::draft::Draft;
use crate::flows::sessions::{DraftTokens, FirstFactor, SessionIssuer, SignIn};
use crate::flows::user_writes::{self, update_user_and_issue};
use crate::model::rules::require_same_subject;
use crate::model::{AuditEvent, Email, Error, Result, User, cognito};
use crate::services::store::{Stored, Transaction, retry_if_stale};
use crate::services::{Context, hooks};

/// Signs in with a verified identity. `details` is whatever the person has added to what the provider said.
pub async fn sign_in(cx: &Context, verified: VerifiedIdentity, details: &AdditionalDetails) -> Result<SignIn> {
    retry_if_stale(|| async {
        let outcome = match find_account(cx, &verified).await? {
            AccountMatch::Linked(user) => sign_in_to_linked_account(cx, &verified, &user).await,
            AccountMatch::SameEmail(user) => link_and_sign_in(cx, &verified, &user).await,
            AccountMatch::None(email) => sign_up(cx, &verified, &email, details).await,
            AccountMatch::NeedsEmailProof(email) => {
                incomplete::ask_for_email_proof(cx, &verified, email, details).await
            }
        };
        match outcome {
            // Another request has changed which account matches. Of two first sign-ins at once, the loser tries again
            // and finds the winner's account.
            Err(Error::EmailTaken | Error::IdentityTaken | Error::IdTaken | Error::UserNotFound) => Err(Error::Stale),
            outcome => outcome,
        }
    })
    .await
}

/// Goes on from [`SignIn::NeedsDetails`], with its challenge and the details that the person has now given.
pub async fn finish(cx: &Context, challenge: &str, details: &AdditionalDetails) -> Result<SignIn> {
    let verified = incomplete::resume(cx, challenge, details).await?;
    sign_in(cx, verified, details).await
}

/// The account that an identity leads to.
enum AccountMatch {
    /// The identity is linked to this account.
    Linked(Stored<User>),
    /// The identity is new, and this account has its email address, which has been proved.
    SameEmail(Stored<User>),
    /// The identity is new, and no account has its email address, which has been proved.
    None(Email),
    /// The person must first prove this email address with a code. If there is none, they must first give one.
    NeedsEmailProof(Option<Email>),
}

async fn find_account(cx: &Context, verified: &VerifiedIdentity) -> Result<AccountMatch> {
    let identity = verified.identity();
    if let Some(user) = cx.app.store.user_by_identity(identity).await? {
        // An import or an operator can leave a linked account with an email address that nobody has verified.
        if !user.email_verified && !verified.proves(&user.email) {
            return Ok(AccountMatch::NeedsEmailProof(Some(user.email.clone())));
        }
        return Ok(AccountMatch::Linked(user));
    }
    let Some(email) = identity.email.clone().filter(|email| verified.proves(email)) else {
        return Ok(AccountMatch::NeedsEmailProof(identity.email.clone()));
    };
    Ok(match cx.app.store.user_by_email(&email).await? {
        // The user or an admin has unlinked this identity, so the provider alone may not link it again.
        Some(user) if user.unlinked.contains(&identity.id()) && !verified.proved_by_emailed_code => {
            AccountMatch::NeedsEmailProof(Some(email))
        }
        Some(user) => AccountMatch::SameEmail(user),
        None => AccountMatch::None(email),
    })
}

async fn sign_in_to_linked_account(cx: &Context, verified: &VerifiedIdentity, seen: &Stored<User>) -> Result<SignIn> {
    let identity = verified.identity();
    let ownership = if seen.email_verified { None } else { Some(OwnershipCheck::load(cx, &seen.email).await?) };
    let issuer = SessionIssuer::load(cx, seen.id).await?;

    let (user, sign_in) = update_user_and_issue(cx, seen, |user, tx| {
        if user.email != seen.email || !user.identities.iter().any(|own| own.is(identity)) {
            return Err(Error::UserNotFound);
        }
        if let Some(ownership) = &ownership {
            ownership.mark_verified(cx, user, EmailProof::Confirmation, tx)?;
        }
        // The identity is linked already. This records when it was last used.
        user.link_identity(identity, cx.now())?;
        issue(cx, &issuer, verified, &verified.as_first_factor(), user, tx)
    })
    .await?;
    audit_sign_in(cx, verified, &user, &sign_in).await;
    Ok(sign_in)
}

async fn link_and_sign_in(cx: &Context, verified: &VerifiedIdentity, seen: &Stored<User>) -> Result<SignIn> {
    let link = verified.link();
    let (issuer, mut ownership) = try_join!(SessionIssuer::load(cx, seen.id), OwnershipCheck::load(cx, &seen.email))?;
    // A stranger may have made this sign-up, so the provider's profile replaces all that it holds.
    if seen.is_never_used() {
        let replacement = incomplete::user_in_place_of(cx, verified, seen).await?;
        ownership = ownership.with_replacement_user(cx, replacement, Some(&link.identity.provider)).await?;
    }

    let (user, sign_in) = update_user_and_issue(cx, seen, |user, tx| {
        if user.email != seen.email {
            return Err(Error::UserNotFound);
        }
        cognito::require_password_unless_sso(user, &issuer.rules.providers)?;
        require_same_subject(user, &link.identity)?;
        // An unverified account loses its password here, even if a second factor is still to come.
        ownership.mark_verified(cx, user, EmailProof::NewIdentity, tx)?;
        // If a second factor follows, the challenge carries the link, and the link is made with that factor.
        if !user.has_totp() && !issuer.rules.require_mfa.covers(user) {
            link.apply(cx, user, tx)?;
        }
        issue(cx, &issuer, verified, &verified.as_first_factor().with_link(link.clone()), user, tx)
    })
    .await?;
    if sign_in.is_complete() {
        link.audit(cx, &user).await;
    }
    audit_sign_in(cx, verified, &user, &sign_in).await;
    Ok(sign_in)
}

async fn sign_up(
    cx: &Context,
    verified: &VerifiedIdentity,
    email: &Email,
    details: &AdditionalDetails,
) -> Result<SignIn> {
    let identity = verified.identity();
    // The issuer checks this too, but only after the person has filled in a form.
    providers::list(cx).await?.check_sign_in_method(email, Some(&identity.provider))?;
    sign_up_policy::may_sign_up(cx, email)?;

    let completed = incomplete::with_sign_up_details(cx, verified, details).await?;
    let missing = incomplete::missing_fields(cx, &completed);
    if !missing.is_empty() {
        return incomplete::ask_for_fields(cx, completed, missing);
    }
    let mut user = incomplete::new_user(cx, completed, email);
    user.link_identity(identity, cx.now())?;
    hooks::check_sign_up_within_limit(cx, &mut user, Some(&identity.provider)).await?;

    let issuer = SessionIssuer::load(cx, user.id).await?;
    // Drawing an integer id is a write.
    cx.within_rate_limit().await?;
    user.number = cx.app.store.draw_numbers(1).await?;
    let mut tx = Transaction::default();
    user_writes::add(cx, &mut tx, &user)?;
    let sign_in = issue(cx, &issuer, verified, &verified.as_first_factor(), &user, &mut tx)?.finish(cx).await?;
    cx.commit(tx).await?;

    cx.audit(AuditEvent::SignedUp, user.id).await;
    verified.link().audit(cx, &user).await;
    audit_sign_in(cx, verified, &user, &sign_in).await;
    Ok(sign_in)
}

/// Uses up the provider's answer, and drafts what follows from it. A refusal is an error here, so that the transaction
/// fails and nothing is created or linked for someone who may not sign in.
fn issue(
    cx: &Context,
    issuer: &SessionIssuer,
    verified: &VerifiedIdentity,
    first: &FirstFactor,
    user: &User,
    tx: &mut Transaction,
) -> Result<SignIn<DraftTokens>> {
    verified.require_current(&issuer.rules)?;
    verified.spend(cx, tx)?;
    match issuer.after_first_factor(cx, user, first, tx)? {
        SignIn::Refused(refusal) => Err(refusal),
        sign_in => Ok(sign_in),
    }
}

async fn audit_sign_in(cx: &Context, verified: &VerifiedIdentity, user: &User, sign_in: &SignIn) {
    let detail = format!("provider {}", verified.identity().provider);
    cx.audit_with(sign_in.audit_event(), Some(user.id), Some(&detail)).await;
}
