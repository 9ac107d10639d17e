//! Verifying an email, with what that costs the account under rule 4.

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

/// Someone was refused this address, and gave another password than its holder's. The account is
/// marked too, but its holder could delete it and sign up again.
#[derive(Serialize, Deserialize)]
struct Contest {
    /// Of the address, which a deleted account must not leave behind.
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

/// Notes that a sign-up was refused because its address is taken.
pub(super) async fn contest(cx: &Context, email: &Email, password: &Password) -> Result<()> {
    let contest = Contest::over(cx, email);
    let holder = cx.app.store.user_by_email(email).await?;
    if holder.as_ref().is_some_and(|holder| holder.email_verified) {
        return Ok(());
    }
    // A contested account's password is not checked again, or the time taken would be a place to guess it.
    if let Some(holder) = holder.filter(|holder| !holder.contested) {
        if cx.check_password(password, holder.password_hash.as_deref()).await? != PasswordCheck::Wrong {
            // One person has submitted twice.
            return Ok(());
        }
        cx.audit(AuditEvent::SignUpContested, holder.id).await;
        // A stranger's doing is no use of the account.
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

/// Moves the user to another email. Whether that counts as verified is for the caller to say.
pub(super) fn change_email(cx: &Context, user: &mut User, email: &Email, tx: &mut Transaction) -> Result<()> {
    keep_contest(cx, user, tx)?;
    // Release 0.2.0 did not note the email that it imported an account with.
    if !user.is_self_made && !user.invited && user.imported_email.is_none() {
        user.imported_email = Some(tombstones::email_digest(&cx.app, &user.email));
    }
    user.change_email(email.clone());
    Ok(())
}

/// For a user who is giving up their address. A contest stays with it, however old the contest is.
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

/// What is on record against an address. Every flow that verifies one reads this first.
#[derive(Clone)]
pub(crate) struct OwnershipCheck {
    contest: Option<Key>,
    /// What a pending sign-up becomes if it is taken over.
    fresh_start: Option<Box<User>>,
}

impl OwnershipCheck {
    pub async fn load(cx: &Context, email: &Email) -> Result<Self> {
        let contest = cx.app.store.get::<Contest>(&Contest::over(cx, email).key()).await?;
        Ok(Self { contest: contest.map(|contest| contest.key()), fresh_start: None })
    }

    /// [`Self::load`], for evidence that may take a pending sign-up from whoever made it. The sign-up hook is then
    /// asked again, about a user of whom only the email is known.
    pub async fn for_proof(cx: &Context, user: &User, proof: EmailProof) -> Result<Self> {
        // Proving the email would remove the identity that keeps the email's next holder out of this account.
        if !user.email_verified && !user.identities.is_empty() {
            registry::require_no_sso(&cx.app, &user.email).await?;
        }
        let ownership = Self::load(cx, &user.email).await?;
        if !proof.discarded(user, ownership.contests(user)).data {
            return Ok(ownership);
        }
        match ownership.clone().starting_over_as(cx, User::new(user.email.clone(), cx.now()), None).await {
            // The hook has allowed this email once, and may now miss a field that only the sign-up form sends. A refusal
            // would leave the email's owner no way on, so the account is only given nothing.
            Err(Error::SignUpRefused(_)) => Ok(ownership),
            asked => asked,
        }
    }

    /// Asks the sign-up hook about the user who would replace a pending sign-up, coming through this provider.
    pub async fn starting_over_as(self, cx: &Context, fresh: User, provider: Option<&str>) -> Result<Self> {
        let mut fresh = Box::new(User { email_verified: true, ..fresh });
        hooks::check_sign_up_within_limit(cx, &mut fresh, provider).await?;
        Ok(Self { fresh_start: Some(fresh), ..self })
    }

    /// The team made an invited account, so nothing in it is a stranger's.
    fn contests(&self, user: &User) -> bool {
        !user.invited && (user.contested || self.is_contested())
    }

    pub fn is_contested(&self) -> bool {
        self.contest.is_some()
    }

    /// Marks the address as verified, if it is not yet. What is in doubt goes, with the sessions. If that is the
    /// password, the address is mailed a link to choose another.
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
        let discarded = proof.discarded(user, self.contests(user));
        if discarded.data {
            user.start_over(
                self.fresh_start.as_deref().cloned().unwrap_or_else(|| User::new(user.email.clone(), cx.now())),
            );
        }
        user.email_verified = true;
        user.contested = false;
        user.imported = false;

        // However they came in, the link in the invitation has no more to do.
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
