//! The token that a client holds between the first factor and the second. Nothing is stored for it until it is used.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::contract_terms::ContractTerms;
use super::first_factor::FirstFactor;
use crate::model::rules::CredentialKind::{EnrolmentChallenge, SecondFactorChallenge};
use crate::model::rules::{SessionOrigin, SessionStamp, SignInRules};
use crate::model::{Epochs, Error, Result, User};
use crate::services::Context;
use crate::services::cognito::Prompt;
use crate::services::tokens::ticket;

const SECOND_FACTOR_LIFETIME: TimeDelta = TimeDelta::minutes(5);
/// This leaves the user time to install an authenticator app.
const ENROLMENT_LIFETIME: TimeDelta = TimeDelta::minutes(20);

/// Proof that a user has passed their first factor. The client gets it sealed, and sends it back with the second.
#[derive(Serialize, Deserialize)]
pub(crate) struct Challenge {
    /// Marked as spent in the transaction that opens the session, so that the challenge works once.
    pub id: Uuid,
    pub user_id: Uuid,
    /// These two record the state of the account and of the stack at the first factor, for [`Self::is_valid`].
    epochs: Epochs,
    #[serde(default)]
    stamp: SessionStamp,
    #[serde(flatten)]
    pub first: FirstFactor,
    #[serde(flatten)]
    pub(super) contract: ContractTerms,
    /// Set if it is Cognito that asks for the second factor.
    #[serde(rename = "relay", skip_serializing_if = "Option::is_none")]
    pub cognito: Option<CognitoChallenge>,
}

/// A request for a code from the Cognito user pool that still holds the user's second factor.
#[derive(Serialize, Deserialize)]
pub(crate) struct CognitoChallenge {
    pub prompt: Prompt,
    /// The hash of the password that was given. It is stored once the pool has accepted the code too.
    pub password_hash: String,
}

impl Challenge {
    pub(super) fn new(cx: &Context, rules: &SignInRules, user: &User, first: &FirstFactor) -> Self {
        Self {
            id: Uuid::new_v4(),
            user_id: user.id,
            epochs: user.epochs(),
            stamp: rules.stamp(user, None),
            first: first.clone(),
            contract: ContractTerms::of_request(cx),
            cognito: None,
        }
    }

    pub(super) fn seal_for_second_factor(self, cx: &Context) -> Result<String> {
        ticket::issue(&cx.app, SecondFactorChallenge, cx.now() + SECOND_FACTOR_LIFETIME, &self)
    }

    pub fn open_for_second_factor(cx: &Context, token: &str) -> Result<Self> {
        ticket::open(&cx.app, SecondFactorChallenge, token).ok_or(Error::InvalidChallenge)
    }

    pub(super) fn seal_for_enrolment(mut self, cx: &Context) -> Result<String> {
        // Setting up an app does not authenticate anyone, so the time of authentication stays that of the first factor.
        self.first.authenticated_at.get_or_insert(cx.now());
        ticket::issue(&cx.app, EnrolmentChallenge, cx.now() + ENROLMENT_LIFETIME, &self)
    }

    pub fn open_for_enrolment(cx: &Context, token: &str) -> Result<Self> {
        ticket::open(&cx.app, EnrolmentChallenge, token).ok_or(Error::InvalidChallenge)
    }

    /// Whether nothing has happened since the first factor that would have ended a session, such as a new password.
    pub fn is_valid(&self, rules: &SignInRules, user: &User) -> bool {
        let origin = SessionOrigin {
            session_id: None,
            session_epoch: self.epochs.session,
            methods: vec![self.first.method],
            provider: self.first.provider_name().map(str::to_owned),
            stamp: self.stamp,
            signed_in_at: None,
        };
        user.epochs() == self.epochs && user.totp_epoch == self.stamp.totp_epoch && rules.is_valid(&origin, user)
    }

    /// The error for a challenge that is no longer valid. If the user's domain has moved to SSO meanwhile, starting
    /// again would not help, so the error names the provider.
    pub fn refusal(&self, rules: &SignInRules, user: &User) -> Error {
        let allowed = rules.providers.check_sign_in_method(&user.email, self.first.provider_name());
        allowed.err().unwrap_or(Error::InvalidChallenge)
    }
}
