//! The one door into a session. Every way of signing in ends here, so none can skip a check.

use chrono::TimeDelta;
use futures_util::try_join;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::cap::ExistingSessions;
use super::opaque;
use super::session_tokens::{DraftTokens, IssueReason, draft_tokens};
use crate::flows::caller::Caller;
use crate::flows::identity_link::IdentityLink;
use crate::model::policy::{Rotation, Terms};
use crate::model::rules::CredentialKind::{EnrolmentChallenge, SecondFactorChallenge};
use crate::model::rules::{SessionOrigin, SessionStamp, SignInRules};
use crate::model::{Epochs, Error, Method, OauthClient, RefreshChain, Refusal, Result, Session, Time, User};
use crate::services::cognito::Prompt;
use crate::services::providers::registry::{self, SealedRules};
use crate::services::store::{Stored, Transaction};
use crate::services::tokens::{Signer, ticket};
use crate::services::{Context, events};

const CHALLENGE_LIFETIME: TimeDelta = TimeDelta::minutes(5);
/// Time to install an app.
const ENROLMENT_LIFETIME: TimeDelta = TimeDelta::minutes(20);

/// What a session keeps of how its sign-in began.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Entry {
    /// By a password, or by a mail that was sent for something else.
    #[default]
    Plain,
    /// By a sign-in code, which stands in for the password for a few minutes.
    Attended,
    /// By the passkey with this id, which does too.
    Passkey(Uuid),
    /// Through the provider with this name, which does too.
    Provider(String),
}

impl Entry {
    fn passkey(&self) -> Option<Uuid> {
        if let Self::Passkey(id) = self { Some(*id) } else { None }
    }

    fn provider(&self) -> Option<&str> {
        if let Self::Provider(name) = self { Some(name) } else { None }
    }
}

/// Proof that the first factor was passed, for the second to redeem.
#[derive(Serialize, Deserialize)]
pub(crate) struct Challenge {
    pub id: Uuid,
    pub user_id: Uuid,
    epochs: Epochs,
    #[serde(default)]
    stamp: SessionStamp,
    pub first: Method,
    #[serde(default)]
    entry: Entry,
    authenticated_at: Option<Time>,
    /// These three are of the contract where the login began.
    terms: Terms,
    #[serde(default)]
    client_holds_tokens: bool,
    #[serde(default)]
    admits_unverified: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub relay: Option<CognitoChallenge>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub link: Option<IdentityLink>,
}

/// For a second factor that Cognito holds.
#[derive(Serialize, Deserialize)]
pub(crate) struct CognitoChallenge {
    pub prompt: Prompt,
    /// To store once the pool has said whose password it was.
    pub password_hash: String,
}

impl Challenge {
    pub fn redeem(cx: &Context, token: &str) -> Result<Self> {
        ticket::redeem(&cx.app, SecondFactorChallenge, token).ok_or(Error::InvalidChallenge)
    }

    /// One that came with [`Error::EnrollmentRequired`].
    pub fn redeem_for_enrolment(cx: &Context, token: &str) -> Result<Self> {
        ticket::redeem(&cx.app, EnrolmentChallenge, token).ok_or(Error::InvalidChallenge)
    }
}

#[derive(Clone)]
pub(crate) struct SessionIssuer {
    /// For a challenge to carry.
    pub link: Option<IdentityLink>,
    entry: Entry,
    /// When a provider authenticated the user, if that was some time before this sign-in.
    pub authenticated_at: Option<Time>,
    terms: Terms,
    client_holds_tokens: bool,
    admits_unverified: bool,
    pub rules: SignInRules,
    pub signer: Signer,
    others: ExistingSessions,
}

impl SessionIssuer {
    /// Ready to open a session for this user, on the terms of the contract that was called.
    pub async fn new(cx: &Context, user_id: Uuid) -> Result<Self> {
        Self::with_user(cx, user_id).await.map(|(issuer, _)| issuer)
    }

    /// [`Self::new`], and in the same round trip the user.
    pub async fn with_user(cx: &Context, user_id: Uuid) -> Result<(Self, Option<Stored<User>>)> {
        let ((issuer, user), others) = try_join!(Self::without_others(cx, user_id), ExistingSessions::of(cx, user_id))?;
        Ok((Self { others, ..issuer }, user))
    }

    /// [`Self::with_user`], for a caller that reads the [`ExistingSessions`] and makes room among them itself.
    pub(super) async fn without_others(cx: &Context, user_id: Uuid) -> Result<(Self, Option<Stored<User>>)> {
        let user = User::key_for(user_id);
        let (signer, mut items) = Signer::load_with(cx, &[user.clone(), SealedRules::only_key()]).await?;
        let mut rules = registry::rules_in(&cx.app, &mut items)?;
        if rules.history.require_mfa() != rules.require_mfa {
            rules = Box::pin(registry::record_require_mfa(&cx.app)).await?;
        }
        let client_holds_tokens = cx.policy.clients_hold_tokens;
        let admits_unverified = !cx.policy.login_needs_verified_email;
        let (entry, others) = (Entry::Plain, ExistingSessions::default());
        Ok((
            Self {
                link: None,
                entry,
                authenticated_at: None,
                terms: terms(cx),
                client_holds_tokens,
                admits_unverified,
                rules,
                signer,
                others,
            },
            items.take(&user)?,
        ))
    }

    pub fn by(self, entry: Entry) -> Self {
        Self { entry, ..self }
    }

    /// Goes on with the sign-in that this challenge interrupted. It keeps the terms on which it began, unless it
    /// is finished on the pages, whose cookie must never be a Knox token as well.
    pub fn continuing(self, cx: &Context, challenge: &Challenge) -> Self {
        let Challenge { authenticated_at, admits_unverified, .. } = *challenge;
        let resumed = Self { entry: challenge.entry.clone(), authenticated_at, admits_unverified, ..self };
        if cx.policy.issues_page_token {
            return resumed;
        }
        Self { terms: challenge.terms, client_holds_tokens: challenge.client_holds_tokens, ..resumed }
    }

    /// Whether nothing has happened since the challenge's first factor that would have ended a session.
    pub fn upholds(&self, challenge: &Challenge, user: &User) -> bool {
        let origin = SessionOrigin {
            session_id: None,
            session_epoch: challenge.epochs.session,
            methods: vec![challenge.first],
            provider: challenge.entry.provider().map(str::to_owned),
            stamp: challenge.stamp,
            signed_in_at: None,
        };
        user.epochs() == challenge.epochs
            && user.totp_epoch == challenge.stamp.totp_epoch
            && self.rules.upholds(&origin, user)
    }

    /// What to say of a challenge that cannot be redeemed. Starting again is no use at a domain that has been claimed.
    pub fn refusal_of_challenge(&self, user: &User) -> Error {
        self.rules
            .providers
            .check_sign_in_method(&user.email, self.entry.provider())
            .err()
            .unwrap_or(Error::InvalidChallenge)
    }

    /// After one factor: a session, or a challenge if the account has a second or must have one.
    pub fn admit(&self, cx: &Context, user: &User, first: Method, tx: &mut Transaction) -> Result<DraftTokens> {
        if user.has_totp() {
            return self.challenge(cx, user, first, None);
        }
        // Only the pool knows whether this user has a second factor.
        if user.cognito.is_some() && first != Method::Provider {
            self.may_sign_in(cx, user)?;
            return Err(Error::Refused(Refusal::VerifiedCognitoUser));
        }
        // The pool asked for none after a provider, so only one that we have seen it ask for is in the way.
        // An organisation's provider is the only way in that is left, and has factors of its own.
        if user.cognito.is_some()
            && user.password_hash.is_some()
            && self.rules.providers.domain_owner(&user.email).is_none()
        {
            self.may_sign_in(cx, user)?;
            return Err(Error::Refused(Refusal::CognitoFactorNotMoved));
        }
        if cx.app.settings.require_mfa.covers(user) {
            return self.ask_to_enrol(cx, user, first);
        }
        self.open(cx, user, vec![first], tx)
    }

    /// At a domain that a provider has claimed, a passkey signs nobody in.
    pub fn takes_passkey_of(&self, user: &User) -> bool {
        !user.passkeys.is_empty() && self.rules.providers.domain_owner(&user.email).is_none()
    }

    /// Always an error, like [`Self::challenge`].
    fn ask_to_enrol(&self, cx: &Context, user: &User, first: Method) -> Result<DraftTokens> {
        self.may_sign_in(cx, user)?;
        // Its holder may be a stranger, whose factor would outlast the address's owner coming for the account.
        if !user.email_verified {
            return Err(Error::EmailNotVerified);
        }
        // Whoever has only the password must not get past the passkey by setting up an app of their own.
        if self.takes_passkey_of(user) {
            return Err(Error::Refused(Refusal::PasskeyRequired));
        }
        // An app of ours ends the pool's say, and with it the password and any factor that it holds.
        if user.awaits_cognito() && self.rules.providers.domain_owner(&user.email).is_none() {
            return Err(Error::Refused(Refusal::CognitoPasswordRequired));
        }
        let (mut challenge, until) = (self.first_half(user, first, None), cx.now() + ENROLMENT_LIFETIME);
        // Setting up an app is no authentication, so the session's is as old as the first factor.
        challenge.authenticated_at.get_or_insert(cx.now());
        Err(Error::EnrollmentRequired { challenge: ticket::issue(&cx.app, EnrolmentChallenge, until, &challenge)? })
    }

    /// Always an error: the challenge, or why the user may not sign in.
    pub fn challenge<T>(&self, cx: &Context, user: &User, first: Method, relay: Option<CognitoChallenge>) -> Result<T> {
        self.may_sign_in(cx, user)?;
        let (challenge, until) = (self.first_half(user, first, relay), cx.now() + CHALLENGE_LIFETIME);
        Err(Error::SecondFactorRequired {
            challenge: ticket::issue(&cx.app, SecondFactorChallenge, until, &challenge)?,
        })
    }

    fn first_half(&self, user: &User, first: Method, relay: Option<CognitoChallenge>) -> Challenge {
        Challenge {
            id: Uuid::new_v4(),
            user_id: user.id,
            epochs: user.epochs(),
            stamp: self.rules.stamp(user, None),
            first,
            entry: self.entry.clone(),
            authenticated_at: self.authenticated_at,
            terms: self.terms,
            client_holds_tokens: self.client_holds_tokens,
            admits_unverified: self.admits_unverified,
            relay,
            link: self.link.clone(),
        }
    }

    /// After two factors, or a passkey that counts as both.
    pub fn admit_fully(
        &self,
        cx: &Context,
        user: &User,
        methods: &[Method],
        tx: &mut Transaction,
    ) -> Result<DraftTokens> {
        self.open(cx, user, [methods, &[Method::MultipleFactors]].concat(), tx)
    }

    fn may_sign_in(&self, cx: &Context, user: &User) -> Result<()> {
        self.rules.providers.check_sign_in_method(&user.email, self.entry.provider())?;
        if !self.admits_unverified && !user.email_verified {
            // Whoever signs up knows the password, so this reply would tell them that the address was free.
            return Err(if cx.app.settings.hide_accounts {
                Error::InvalidCredentials
            } else {
                Error::EmailNotVerified
            });
        }
        if user.is_active { Ok(()) } else { Err(Error::Deactivated) }
    }

    fn open(&self, cx: &Context, user: &User, methods: Vec<Method>, tx: &mut Transaction) -> Result<DraftTokens> {
        self.may_sign_in(cx, user)?;
        let mut session = self.draft(cx, user, methods);
        let tokens = draft_tokens(cx, &self.signer, user, &mut session, IssueReason::SignIn)?;
        let page_token = cx.policy.issues_page_token.then(|| opaque::issue(cx, &mut session));
        tx.put(&session)?;
        events::session_opened(&cx.app, tx, user, &session)?;
        self.others.make_room(cx, &self.rules, user, tx);
        Ok(tokens.with_page_token(page_token))
    }

    /// A session for a client, on the strength of one on the pages, which has passed every check. `shape` gives it
    /// what is the client's own. It rests on all that its parent does, and ends no later. The caller issues its
    /// tokens, and stores it.
    pub fn delegate(
        &self,
        cx: &Context,
        parent: &Caller,
        client: &OauthClient,
        shape: impl FnOnce(&mut Session),
        tx: &mut Transaction,
    ) -> Result<Session> {
        let Caller { user, session: own, .. } = parent;
        let draft = self.draft(cx, user, own.methods.clone());
        let ends_at = own.ends_at.min(draft.ends_at);
        let mut session = Session {
            provider: own.provider.clone(),
            stamp: own.stamp,
            confirmed_passkey: own.confirmed_passkey,
            ends_at,
            ..draft
        };
        shape(&mut session);
        self.others.make_room_for(cx, &session, parent, tx);
        if self.rules.upholds_with_client(&session, user, Some(client)) {
            Ok(session)
        } else {
            Err(Error::InvalidToken)
        }
    }

    fn draft(&self, cx: &Context, user: &User, methods: Vec<Method>) -> Session {
        let now = cx.now();
        Session {
            id: Uuid::new_v4(),
            user_id: user.id,
            // A second factor has just been given here, however old the provider's sign-in is.
            authenticated_at: self.authenticated_at.filter(|_| !methods.contains(&Method::MultipleFactors)),
            methods,
            provider: self.entry.provider().map(str::to_owned),
            delegation: None,
            created_at: now,
            last_used_at: now,
            ip: None,
            user_agent: cx.client.user_agent.clone(),
            epoch: user.session_epoch,
            stamp: self.rules.stamp(user, self.entry.passkey()),
            present_at: (self.entry != Entry::Plain).then(|| self.authenticated_at.unwrap_or(now)),
            confirmed_passkey: None,
            terms: self.terms,
            client_holds_tokens: self.client_holds_tokens,
            refresh_chain: RefreshChain::starting(now),
            refreshes: None,
            refreshes_until: None,
            digest: None,
            expires_at: now,
            ends_at: now + cx.app.settings.lifetimes.session,
        }
    }
}

/// The called contract's, as the settings adjust them.
fn terms(cx: &Context) -> Terms {
    let set = &cx.app.settings.lifetimes;
    let or = |setting: Option<TimeDelta>, contract| setting.map_or(contract, |value| value.num_seconds());
    match cx.policy.terms {
        Terms::Jwt { access_secs, refresh_secs, rotation } => Terms::Jwt {
            access_secs: or(set.access_token, access_secs),
            refresh_secs: or(set.refresh_token, refresh_secs),
            rotation: match (rotation, set.refresh_reuse_window) {
                (Rotation::UntilSuccessorIsUsed, Some(window)) => Rotation::Within(window.num_seconds()),
                (Rotation::Within(secs), Some(window)) => Rotation::Within(secs.min(window.num_seconds())),
                _ => rotation,
            },
        },
        opaque => opaque,
    }
}
