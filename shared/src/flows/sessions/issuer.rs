//! Opening a session. Every sign-in method ends here, so none can skip a check of the account.

use futures_util::try_join;
use uuid::Uuid;

use super::cap::ExistingSessions;
use super::challenge::{Challenge, CognitoChallenge};
use super::contract_terms::ContractTerms;
use super::first_factor::FirstFactor;
use super::session_tokens::{DraftTokens, IssueReason, draft_tokens};
use super::{SignIn, opaque};
use crate::flows::caller::Caller;
use crate::model::rules::SignInRules;
use crate::model::{Error, Method, OauthClient, RefreshChain, Refusal, Result, Session, User, cognito};
use crate::services::providers::registry::{self, SealedRules};
use crate::services::store::{Stored, Transaction};
use crate::services::tokens::Signer;
use crate::services::{Context, events};

/// Decides what follows a factor that a user has passed, and opens their session when nothing more is needed.
///
/// It reads all that it needs when it is loaded. Its other methods do no I/O: they add the session to the caller's
/// transaction, and return draft tokens that the caller finishes before it commits.
pub(crate) struct SessionIssuer {
    pub rules: SignInRules,
    pub signer: Signer,
    /// The user's sessions, of which a new one may displace some under `MAX_SESSIONS`.
    pub(super) existing: ExistingSessions,
}

/// What a user who has passed one factor, and who may sign in, does next.
enum NextStep {
    GiveSecondFactor,
    Enrol,
    Nothing,
}

impl SessionIssuer {
    pub async fn load(cx: &Context, user_id: Uuid) -> Result<Self> {
        let (issuer, _) = Self::load_with_user(cx, user_id).await?;
        Ok(issuer)
    }

    /// Also reads the user, in the same round trip.
    pub async fn load_with_user(cx: &Context, user_id: Uuid) -> Result<(Self, Option<Stored<User>>)> {
        let ((issuer, user), existing) =
            try_join!(Self::load_without_sessions(cx, user_id), ExistingSessions::of(cx, user_id))?;
        Ok((Self { existing, ..issuer }, user))
    }

    /// Leaves [`Self::existing`] empty, for the password login, which reads it while the password is being hashed.
    pub(super) async fn load_without_sessions(cx: &Context, user_id: Uuid) -> Result<(Self, Option<Stored<User>>)> {
        let user_key = User::key_for(user_id);
        let (signer, mut items) = Signer::load_with(cx, &[user_key.clone(), SealedRules::only_key()]).await?;
        let mut rules = registry::rules_in(&cx.app, &mut items)?;
        // The first sign-in after `REQUIRE_MFA` has changed records the change.
        if rules.history.require_mfa() != rules.require_mfa {
            rules = Box::pin(registry::record_require_mfa(&cx.app)).await?;
        }
        Ok((Self { rules, signer, existing: ExistingSessions::default() }, items.take(&user_key)?))
    }

    /// Goes on from one factor: to a session, to a challenge for the next step, or to a refusal.
    pub fn after_first_factor(
        &self,
        cx: &Context,
        user: &User,
        first: &FirstFactor,
        tx: &mut Transaction,
    ) -> Result<SignIn<DraftTokens>> {
        let challenge = || Challenge::new(cx, &self.rules, user, first);
        Ok(match self.next_step(cx, user, first) {
            Err(refusal) => SignIn::Refused(refusal),
            Ok(NextStep::GiveSecondFactor) => {
                SignIn::NeedsSecondFactor { challenge: challenge().seal_for_second_factor(cx)? }
            }
            Ok(NextStep::Enrol) => SignIn::NeedsEnrolment { challenge: challenge().seal_for_enrolment(cx)? },
            Ok(NextStep::Nothing) => {
                let session = self.new_session(cx, user, first, vec![first.method], ContractTerms::of_request(cx));
                SignIn::Complete(self.open(cx, user, session, tx)?)
            }
        })
    }

    /// Goes on from a password for which Cognito wants a second factor.
    pub(super) fn after_cognito_password(&self, cx: &Context, user: &User, asked: CognitoChallenge) -> Result<SignIn> {
        let first = FirstFactor::password();
        if let Err(refusal) = self.check_account(cx, user, &first, ContractTerms::of_request(cx)) {
            return Ok(SignIn::Refused(refusal));
        }
        let mut challenge = Challenge::new(cx, &self.rules, user, &first);
        challenge.cognito = Some(asked);
        Ok(SignIn::NeedsSecondFactor { challenge: challenge.seal_for_second_factor(cx)? })
    }

    /// Opens the session of the sign-in that this challenge interrupted.
    pub fn after_second_factor(
        &self,
        cx: &Context,
        user: &User,
        challenge: &Challenge,
        second: Method,
        tx: &mut Transaction,
    ) -> Result<DraftTokens> {
        let (first, contract) = (&challenge.first, challenge.contract.resumed(cx));
        self.check_account(cx, user, first, contract)?;
        let methods = vec![first.method, second, Method::MultipleFactors];
        self.open(cx, user, self.new_session(cx, user, first, methods, contract), tx)
    }

    /// Opens a session at once, because a passkey verifies its user and so counts as two factors.
    pub fn after_passkey(&self, cx: &Context, user: &User, id: Uuid, tx: &mut Transaction) -> Result<DraftTokens> {
        let (first, contract) = (&FirstFactor::passkey(id), ContractTerms::of_request(cx));
        self.check_account(cx, user, first, contract)?;
        let methods = vec![Method::Passkey, Method::MultipleFactors];
        self.open(cx, user, self.new_session(cx, user, first, methods, contract), tx)
    }

    /// Makes a session for an OAuth client that the user has approved in `parent`, their session on the pages. The new
    /// session ends whenever the parent would have been revoked, and lasts no longer.
    ///
    /// `customise` sets what is the client's own. The caller then issues the session's tokens, and stores it.
    pub fn client_session(
        &self,
        cx: &Context,
        parent: &Caller,
        client: &OauthClient,
        customise: impl FnOnce(&mut Session),
        tx: &mut Transaction,
    ) -> Result<Session> {
        let blank = blank_session(cx, &parent.user, parent.session.methods.clone(), ContractTerms::of_request(cx));
        let mut session = Session {
            provider: parent.session.provider.clone(),
            stamp: parent.session.stamp,
            confirmed_passkey: parent.session.confirmed_passkey,
            ends_at: parent.session.ends_at.min(blank.ends_at),
            ..blank
        };
        customise(&mut session);
        self.existing.make_room_for(cx, &session, parent, tx);
        if !self.rules.is_valid_with_client(&session, &parent.user, Some(client)) {
            return Err(Error::InvalidToken);
        }
        Ok(session)
    }

    /// Whether the user has a passkey that could sign them in. At an SSO domain no passkey can.
    pub fn has_usable_passkey(&self, user: &User) -> bool {
        !user.passkeys.is_empty() && !self.rules.providers.is_sso_domain(&user.email)
    }

    /// The error is the reason why the user may not sign in.
    fn next_step(&self, cx: &Context, user: &User, first: &FirstFactor) -> Result<NextStep> {
        self.check_account(cx, user, first, ContractTerms::of_request(cx))?;
        if user.has_totp() {
            return Ok(NextStep::GiveSecondFactor);
        }
        cognito::check_first_factor(user, first.method, &self.rules.providers)?;
        if cx.app.settings.require_mfa.covers(user) {
            self.check_may_enrol(user)?;
            return Ok(NextStep::Enrol);
        }
        Ok(NextStep::Nothing)
    }

    /// The checks that every sign-in must pass, whatever its factors.
    fn check_account(&self, cx: &Context, user: &User, first: &FirstFactor, contract: ContractTerms) -> Result<()> {
        self.rules.providers.check_sign_in_method(&user.email, first.provider_name())?;
        if !user.email_verified && !contract.allows_unverified_email {
            // Whoever signs up knows the password, so `EmailNotVerified` would tell them that the email was free.
            let hides_accounts = cx.app.settings.hide_accounts;
            return Err(if hides_accounts { Error::InvalidCredentials } else { Error::EmailNotVerified });
        }
        if !user.is_active {
            return Err(Error::Deactivated);
        }
        Ok(())
    }

    /// Checks that one factor is enough for this user to set up their first authenticator app.
    fn check_may_enrol(&self, user: &User) -> Result<()> {
        // An unverified account may be a stranger's, whose app would remain after the email's owner had taken it over.
        if !user.email_verified {
            return Err(Error::EmailNotVerified);
        }
        // Someone who has only the password must not get round the passkey by setting up an app of their own.
        if self.has_usable_passkey(user) {
            return Err(Error::Refused(Refusal::PasskeyRequired));
        }
        cognito::require_password_unless_sso(user, &self.rules.providers)
    }

    fn new_session(
        &self,
        cx: &Context,
        user: &User,
        first: &FirstFactor,
        methods: Vec<Method>,
        contract: ContractTerms,
    ) -> Session {
        // A second factor has just been given, however long ago a provider authenticated the user.
        let authenticated_at = first.authenticated_at.filter(|_| !methods.contains(&Method::MultipleFactors));
        let blank = blank_session(cx, user, methods, contract);
        Session {
            authenticated_at,
            provider: first.provider_name().map(str::to_owned),
            stamp: self.rules.stamp(user, first.passkey_id()),
            present_at: first.counts_as_reauthentication().then(|| first.authenticated_at.unwrap_or(blank.created_at)),
            ..blank
        }
    }

    /// Drafts the session's tokens, and adds the session and its event to the transaction.
    fn open(&self, cx: &Context, user: &User, mut session: Session, tx: &mut Transaction) -> Result<DraftTokens> {
        let tokens = draft_tokens(cx, &self.signer, user, &mut session, IssueReason::SignIn)?;
        let page_token = cx.policy.issues_page_token.then(|| opaque::issue(cx, &mut session));
        tx.put(&session)?;
        events::session_opened(&cx.app, tx, user, &session)?;
        self.existing.make_room(cx, &self.rules, user, tx);
        Ok(tokens.with_page_token(page_token))
    }
}

/// A session that begins now. Its caller fills in what it rests on, and `draft_tokens` sets its expiry.
fn blank_session(cx: &Context, user: &User, methods: Vec<Method>, contract: ContractTerms) -> Session {
    let now = cx.now();
    Session {
        id: Uuid::new_v4(),
        user_id: user.id,
        methods,
        provider: None,
        delegation: None,
        created_at: now,
        last_used_at: now,
        ip: None,
        user_agent: cx.client.user_agent.clone(),
        epoch: user.session_epoch,
        stamp: Default::default(),
        present_at: None,
        confirmed_passkey: None,
        authenticated_at: None,
        terms: contract.terms,
        client_holds_tokens: contract.client_holds_tokens,
        refresh_chain: RefreshChain::starting(now),
        refreshes: None,
        refreshes_until: None,
        digest: None,
        expires_at: now,
        ends_at: now + cx.app.settings.lifetimes.session,
    }
}
