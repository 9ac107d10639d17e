//! Marking an email address as verified, and removing from the account whatever a stranger may have put there.
//!
//! This applies rule 4, on who owns an account: anybody can sign up with any email address, so the person who verifies
//! it may not be the one who made the account. See `model::rules`.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use crate::flows::links::reset_link;
use crate::flows::sessions::SignIn;
use crate::flows::user_writes::with_latest_user;
use crate::model::rules::{EmailProof, RevokingEvent};
use crate::model::{AuditEvent, Email, Error, Password, Result, Time, User, cognito};
use crate::services::hashing::PasswordCheck;
use crate::services::mail::{self, Message, Notice, Recipient};
use crate::services::providers::registry;
use crate::services::store::{Item, Key, Kind, Transaction};
use crate::services::{Context, hooks, tombstones};

const CONTEST_LIFETIME: TimeDelta = TimeDelta::days(30);

/// The record that someone tried to sign up with an email address that an unverified account holds, and gave a
/// different password. The account is marked as `contested` too, but its holder could clear that by deleting the
/// account and signing up again.
#[derive(Serialize, Deserialize)]
struct Contest {
    /// A digest of the email address, because the email address itself must not remain after an account is deleted.
    digest: String,
    expires_at: Time,
}

impl Contest {
    fn over(cx: &Context, email: &Email) -> Self {
        Self { digest: cx.app.vault.digest("contest", email.as_str()), expires_at: cx.now() + CONTEST_LIFETIME }
    }
}

impl Item for Contest {
    fn key(&self) -> Key {
        Key::of(Kind::Contest, &self.digest)
    }

    fn expires_at(&self) -> Option<Time> {
        Some(self.expires_at)
    }
}

/// Records a contest after a sign-up was refused because its email address is taken. Does nothing if the existing
/// account is verified.
pub(super) async fn record_contest(cx: &Context, email: &Email, password: &Password) -> Result<()> {
    let contest = Contest::over(cx, email);
    let holder = cx.app.store.user_by_email(email).await?;
    if holder.as_ref().is_some_and(|holder| holder.email_verified) {
        return Ok(());
    }
    // An already contested account's password is not checked again, or the response time could be used to guess it.
    if let Some(holder) = holder.filter(|holder| !holder.contested) {
        if cx.check_password(password, holder.password_hash.as_deref()).await? != PasswordCheck::Wrong {
            // The password matches, so the same person has submitted the form twice.
            return Ok(());
        }
        cx.audit(AuditEvent::SignUpContested, holder.id).await;
        // This avoids `update_user`, because a stranger's attempt must not count as a use of the account.
        let marked = with_latest_user(cx, &holder, |read, tx| {
            tx.update_user(
                read,
                &User { contested: !read.email_verified && read.email == *email, ..User::clone(read) },
            )?;
            tx.put(&contest)
        });
        match marked.await {
            Err(Error::UserNotFound) => {}
            marked => return marked,
        }
    }
    cx.commit(Transaction::of(|tx| tx.put(&contest))?).await
}

/// Changes the user's email address. The caller decides whether the new one counts as verified.
pub(super) fn change_email(cx: &Context, user: &mut User, email: &Email, tx: &mut Transaction) -> Result<()> {
    keep_contest(cx, user, tx)?;
    // Release 0.2.0 did not record the email address with which it imported an account.
    if !user.is_self_made && !user.invited && user.imported_email.is_none() {
        user.imported_email = Some(tombstones::email_digest(&cx.app, &user.email));
    }
    user.change_email(email.clone());
    Ok(())
}

/// Renews the contest on an email address that a contested user is giving up, however old the contest is.
pub(super) fn keep_contest(cx: &Context, user: &User, tx: &mut Transaction) -> Result<()> {
    if user.contested { tx.put(&Contest::over(cx, &user.email)) } else { Ok(()) }
}

/// The outcome of a sign-in by an emailed code or link, which has also verified the email address.
#[non_exhaustive]
pub struct SignInByEmail {
    pub sign_in: SignIn,
    /// Set if verifying the email address has removed a password that a stranger may have chosen.
    pub password_link: Option<PasswordLink>,
}

/// A reset link for a user whose password has just been removed. They are emailed the same link.
pub struct PasswordLink {
    pub email: Email,
    /// For `reset_password`.
    pub token: String,
}

/// Whether an email address is contested, and what verifying it does to an account. Every flow that verifies an email
/// address loads this first.
#[derive(Clone)]
pub(crate) struct OwnershipCheck {
    contest: Option<Key>,
    /// The user who replaces a pending sign-up, if the email address's owner takes it over.
    replacement: Option<Box<User>>,
}

impl OwnershipCheck {
    pub async fn load(cx: &Context, email: &Email) -> Result<Self> {
        let contest = cx.app.store.get::<Contest>(&Contest::over(cx, email).key()).await?;
        Ok(Self { contest: contest.map(|contest| contest.key()), replacement: None })
    }

    /// Like [`Self::load`], for a proof that may take a pending sign-up away from whoever made it. In that case the
    /// sign-up hook is called again, for a user who has only an email address.
    pub async fn for_proof(cx: &Context, user: &User, proof: EmailProof) -> Result<Self> {
        // Refuse this at an SSO domain. Verifying would remove the linked identity, which is what keeps the next holder
        // of the email address out of this account.
        if !user.email_verified && !user.identities.is_empty() {
            registry::require_no_sso(&cx.app, &user.email).await?;
        }
        let ownership = Self::load(cx, &user.email).await?;
        if !proof.discarded(user, ownership.is_user_contested(user)).data {
            return Ok(ownership);
        }
        match ownership.clone().with_replacement_user(cx, User::new(user.email.clone(), cx.now()), None).await {
            // The hook allowed this email address once, and may refuse now for lack of a field that only the sign-up
            // form sends. A refusal would lock the owner out, so go on without anything from the hook.
            Err(Error::SignUpRefused(_)) => Ok(ownership),
            outcome => outcome,
        }
    }

    /// Calls the sign-up hook for `fresh`, the user who would replace a pending sign-up. `provider` is the provider
    /// through which they are signing in, if any.
    pub async fn with_replacement_user(self, cx: &Context, fresh: User, provider: Option<&str>) -> Result<Self> {
        let mut fresh = Box::new(User { email_verified: true, ..fresh });
        hooks::check_sign_up_within_limit(cx, &mut fresh, provider).await?;
        Ok(Self { replacement: Some(fresh), ..self })
    }

    /// Whether this user counts as contested. An invited account never does: an admin made it, so nothing in it is a
    /// stranger's.
    fn is_user_contested(&self, user: &User) -> bool {
        !user.invited && (user.contested || self.is_contested())
    }

    pub fn is_contested(&self) -> bool {
        self.contest.is_some()
    }

    /// Marks the email address as verified, if it is not yet. Removes whatever a stranger may have added, and revokes
    /// the sessions along with it. If the password is removed, the user is emailed a link to choose another.
    pub fn mark_verified(
        &self,
        cx: &Context,
        user: &mut User,
        proof: EmailProof,
        tx: &mut Transaction,
    ) -> Result<Option<PasswordLink>> {
        cognito::finish_move_if_pool_is_closed(user);
        if user.email_verified {
            return Ok(None);
        }
        let discarded = proof.discarded(user, self.is_user_contested(user));
        if discarded.data {
            user.start_over(
                self.replacement.as_deref().cloned().unwrap_or_else(|| User::new(user.email.clone(), cx.now())),
            );
        }
        user.email_verified = true;
        user.contested = false;
        user.imported = false;

        // Revoke the invitation's link, which is no longer needed however the user verified their email address.
        if std::mem::take(&mut user.invited) {
            user.end_links();
        }
        user.mark_used();
        if discarded.identities && !std::mem::take(&mut user.identities).is_empty() {
            user.revoke(RevokingEvent::IdentityUnlinked, None);
        }
        if discarded.factors {
            user.revoke(RevokingEvent::SignedOutEverywhere, None);
            remove_factors(cx, user, tx)?;
        }
        if let Some(contest) = &self.contest {
            tx.delete(contest.clone());
        }
        if !discarded.password {
            return Ok(None);
        }
        user.set_password(None, None);
        let link = reset_link(cx, user)?;
        let token = link.token.clone();
        mail::enqueue(cx, tx, Recipient::Account(user), Message::ChoosePassword { link })?;
        Ok(Some(PasswordLink { email: user.email.clone(), token }))
    }
}

fn remove_factors(cx: &Context, user: &mut User, tx: &mut Transaction) -> Result<()> {
    if user.remove_totp() {
        mail::notify(cx, tx, user, Notice::TotpRemoved)?;
    }
    if user.remove_passkeys(|_| true) {
        mail::notify(cx, tx, user, Notice::PasskeyRemoved)?;
    }
    Ok(())
}
