//! The device flow (RFC 8628), for a CLI or a TV whose user signs in on another screen.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::client_auth::{find_client, require_grant};
use super::client_session::Approval;
use super::consent::{self, ConsentRequest};
use super::{AuthenticatedClient, Decision, Parameters, Tokens, require_on, scopes};
use crate::flows::caller::Caller;
use crate::model::OauthCode::{AccessDenied, AuthorizationPending, ExpiredToken, InvalidGrant, SlowDown};
use crate::model::rules::CredentialKind::DeviceCode;
use crate::model::{Error, GrantType, Limit, OauthClient, Result, ScopeAndAudience, Time, TypedCode};
use crate::services::Context;
use crate::services::limits::{Counter, Guess};
use crate::services::store::{Item, Key, Kind, Stored, Transaction, retry_if_stale};
use crate::services::tokens::ticket;
use crate::services::vault::random;

pub const LIFETIME: TimeDelta = TimeDelta::minutes(10);
pub const INTERVAL: TimeDelta = TimeDelta::seconds(5);
/// How early a poll may arrive. A client that keeps to the interval can seem early when network delays vary.
const LEEWAY: TimeDelta = TimeDelta::seconds(1);

/// Limits guesses at user codes, per user. The hosted page also limits them per IP address.
const GUESSES: Limit = Limit::per_hour("user-code-guesses", 10);

/// The code with which the device polls, and the code that its user types.
pub struct Codes {
    pub device_code: String,
    pub user_code: String,
}

/// A device's stored request, which waits for the user's decision and then for the device's next poll.
#[derive(Clone, Serialize, Deserialize)]
struct PendingRequest {
    /// A digest of the user code, which is the item's key.
    digest: String,
    /// Distinguishes this request from a later one that draws the same user code.
    id: Uuid,
    client_id: String,
    reach: ScopeAndAudience,
    verdict: Option<Verdict>,
    polled_at: Option<Time>,
    expires_at: Time,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Verdict {
    Allowed(Approval),
    Denied,
}

impl Item for PendingRequest {
    fn key(&self) -> Key {
        Key::of(Kind::Device, &self.digest)
    }

    fn expires_at(&self) -> Option<Time> {
        Some(self.expires_at)
    }
}

/// What the device code holds.
#[derive(Serialize, Deserialize)]
struct DeviceCodeClaims {
    digest: String,
    id: Uuid,
}

fn digest(cx: &Context, user_code: &TypedCode) -> String {
    cx.app.vault.digest("user code", user_code.as_str())
}

/// Makes a user code of 34 random bits. It has only consonants, so that it spells no words.
fn user_code() -> String {
    const ALPHABET: &[u8; 20] = b"BCDFGHJKLMNPQRSTVWXZ";
    let letter = || char::from(ALPHABET[(u32::from_le_bytes(random()) % 20) as usize]);
    [(); 2].map(|()| String::from_iter([(); 4].map(|()| letter()))).join("-")
}

pub async fn begin(
    cx: &Context,
    AuthenticatedClient { client, .. }: &AuthenticatedClient,
    parameters: &Parameters,
) -> Result<Codes> {
    require_grant(client, GrantType::DeviceCode)?;
    let requested = scopes::for_user(cx, client, parameters)?;
    // If another request already has the user code, a new one is drawn.
    retry_if_stale(|| async {
        let (user_code, id, expires_at) = (user_code(), Uuid::new_v4(), cx.now() + LIFETIME);
        let digest = digest(cx, &TypedCode::new(&user_code));
        let device_code = ticket::issue(
            &cx.app,
            DeviceCode.only_for(&client.id),
            expires_at,
            &DeviceCodeClaims { digest: digest.clone(), id },
        )?;
        let pending = PendingRequest {
            digest,
            id,
            client_id: client.id.clone(),
            reach: requested.clone(),
            verdict: None,
            polled_at: None,
            expires_at,
        };
        cx.commit(Transaction::of(|tx| tx.create(&pending, Error::Stale))?).await?;
        Ok(Codes { device_code, user_code })
    })
    .await
}

/// Finds the unanswered request that has this user code, and its client. A wrong code counts as a guess.
async fn find(cx: &Context, caller: &Caller, user_code: &TypedCode) -> Result<(Stored<PendingRequest>, OauthClient)> {
    require_on(&cx.app.settings)?;

    let guess = Guess::against(Counter::fixed(&cx.app, &GUESSES, &caller.user.id.to_string()), cx).await?;
    let wrong = || Error::field("user_code", "That code is wrong, used or expired. Your device can show a new one.");
    let pending = cx.app.store.get::<PendingRequest>(&Key::of(Kind::Device, digest(cx, user_code))).await?;
    let pending = pending.filter(|pending| pending.verdict.is_none()).ok_or_else(wrong)?;
    guess.refund(cx).await;
    let client = find_client(cx, &pending.client_id).await?.ok_or_else(wrong)?;
    Ok((pending, client))
}

/// Returns the request for the consent page to show. The user is asked even for a first-party client, because anyone
/// could have sent them this code.
pub async fn question(cx: &Context, caller: &Caller, user_code: &TypedCode) -> Result<ConsentRequest> {
    let (pending, client) = find(cx, caller, user_code).await?;
    Ok(ConsentRequest::new(&caller.user, &client, &pending.reach, None))
}

/// Stores the user's decision, which the device learns at its next poll.
pub async fn decide(cx: &Context, caller: &Caller, user_code: &TypedCode, decision: Decision) -> Result<()> {
    // The device's polls write to the same item, so this may need to retry.
    retry_if_stale(|| async {
        let (read, client) = find(cx, caller, user_code).await?;
        let question = ConsentRequest::new(&caller.user, &client, &read.reach, None);
        let allowed = |consent| Verdict::Allowed(Approval::new(caller, &client, &read.reach, consent));
        let verdict = match decision {
            Decision::Allow if client.is_first_party => allowed(None),
            Decision::Allow => allowed(Some(consent::give(cx, caller, &question).await?)),
            Decision::Deny => Verdict::Denied,
        };
        cx.commit(Transaction::of(|tx| {
            tx.replace(&read, &PendingRequest { verdict: Some(verdict), ..PendingRequest::clone(&read) })
        })?)
        .await
    })
    .await
}

pub(super) async fn poll(cx: &Context, client: &OauthClient, parameters: &Parameters) -> Result<Tokens> {
    let unknown = || InvalidGrant.because("The device_code is unknown, used, or another client's");
    let device_code = parameters.required("device_code")?;
    ticket::peek::<DeviceCodeClaims>(&cx.app, DeviceCode.only_for(&client.id), device_code).ok_or_else(unknown)?;
    let claims = ticket::open(&cx.app, DeviceCode.only_for(&client.id), device_code);
    let DeviceCodeClaims { digest, id } =
        claims.ok_or_else(|| ExpiredToken.because("The user did not answer in time"))?;

    retry_if_stale(|| async {
        let read = cx.app.store.get::<PendingRequest>(&Key::of(Kind::Device, &digest)).await?;
        let read = read.filter(|read| read.id == id).ok_or_else(unknown)?;
        let mut tx = Transaction::default();
        match &read.verdict {
            Some(Verdict::Allowed(approval)) => {
                tx.consume(&read, Error::Stale);
                approval.open(cx, client, GrantType::DeviceCode, parameters, tx).await
            }
            Some(Verdict::Denied) => Err(AccessDenied.because("The user did not allow it")),
            None if read.polled_at.is_some_and(|at| cx.now() - at < INTERVAL - LEEWAY) => {
                Err(SlowDown.because("Wait 5 seconds more between requests"))
            }
            None => {
                tx.replace(&read, &PendingRequest { polled_at: Some(cx.now()), ..PendingRequest::clone(&read) })?;
                cx.commit(tx).await?;
                Err(AuthorizationPending.because("The user has yet to answer"))
            }
        }
    })
    .await
}
