//! The consents that users have given to third-party clients.

use uuid::Uuid;

use crate::flows::caller::{Caller, update_own_account};
use crate::flows::sessions::stored_clients;
use crate::model::rules::size;
use crate::model::{AuditEvent, Consent, Email, Error, OauthClient, Result, ScopeAndAudience, StoredConsent, User};
use crate::services::Context;

/// Consents are stored in the user's item, which every request reads. A consent beyond this limit withdraws the oldest.
const MAX_CONSENTS: usize = 20;
const MAX_RESOURCES: usize = 10;

/// What the consent page asks the user to allow.
pub struct ConsentRequest {
    /// The user who is asked.
    pub user_id: Uuid,
    pub email: Email,
    pub client_id: String,
    pub client_name: String,
    /// The client would get the same access to the account as a login, whatever its scopes.
    pub opens_account: bool,
    pub reach: ScopeAndAudience,
    /// The URI that will receive the code. It is `None` in the device flow.
    pub redirect_uri: Option<String>,
}

impl ConsentRequest {
    pub(super) fn new(
        user: &User,
        client: &OauthClient,
        requested: &ScopeAndAudience,
        redirect_uri: Option<&str>,
    ) -> Self {
        Self {
            user_id: user.id,
            email: user.email.clone(),
            client_id: client.id.clone(),
            client_name: client.name.clone(),
            opens_account: client.is_first_party && requested.resources.is_empty(),
            reach: requested.clone(),
            redirect_uri: redirect_uri.map(str::to_owned),
        }
    }
}

/// Returns the id of an existing consent that covers the request.
pub(super) fn given(user: &User, question: &ConsentRequest) -> Option<Uuid> {
    let covers_request =
        |given: &&StoredConsent| given.summary.client_id == question.client_id && given.covers(&question.reach);
    user.consents.iter().find(covers_request).map(|given| given.summary.id)
}

/// Stores the user's consent, and returns its id. An earlier consent to the same client is widened and keeps its id, so
/// that the client's sessions stay valid.
pub(super) async fn give(cx: &Context, caller: &Caller, question: &ConsentRequest) -> Result<Uuid> {
    let (_, id) = update_own_account(cx, caller, |user, _| {
        let new = Consent {
            id: Uuid::new_v4(),
            client_id: question.client_id.clone(),
            client_name: question.client_name.clone(),
            reach: question.reach.clone(),
            granted_at: cx.now(),
        };
        let index = user.consents.iter().position(|given| given.summary.client_id == question.client_id);
        let widened = index.map(|index| user.consents.remove(index).widened_by(new.clone()));
        // A consent that has grown too large is replaced by a new one with a new id. That ends the earlier sessions,
        // whose access it would no longer list.
        let widened = widened
            .filter(|given| given.summary.reach.resources.len() <= MAX_RESOURCES && size::is_modest_consent(given));
        let given = widened.unwrap_or_else(|| StoredConsent::new(new));
        let id = given.summary.id;
        user.consents.insert(0, given);
        user.consents.truncate(MAX_CONSENTS);
        size::trim_consents(user);
        Ok(id)
    })
    .await?;
    cx.audit_with(AuditEvent::ConsentGiven, Some(caller.user.id), Some(&question.client_id)).await;
    Ok(id)
}

/// Lists the user's consents to clients that still exist, the latest first.
pub async fn connected_apps(cx: &Context, user: &User) -> Result<Vec<Consent>> {
    let consents = user.consents.iter().map(|given| &given.summary);
    let clients = stored_clients(cx, consents.clone().map(|consent| &consent.client_id)).await?;
    let exists =
        |consent: &&Consent| OauthClient::is_url(&consent.client_id) || clients.contains_key(&consent.client_id);
    Ok(consents.filter(exists).cloned().collect())
}

/// Withdraws a consent, which ends the client's sessions and any code that it has yet to redeem.
pub async fn withdraw_consent(cx: &Context, caller: &Caller, id: Uuid) -> Result<()> {
    let (_, consent) = update_own_account(cx, caller, |user, _| {
        let index = user.consents.iter().position(|given| given.summary.id == id).ok_or(Error::NotFound)?;
        Ok(user.consents.remove(index).summary)
    })
    .await?;
    cx.audit_with(AuditEvent::ConsentWithdrawn, Some(caller.user.id), Some(&consent.client_id)).await;
    Ok(())
}
