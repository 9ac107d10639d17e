//! A client's session: opening it on a user's approval, and refreshing it.

use futures_util::try_join;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{Parameters, Tokens, scopes, userinfo};
use crate::flows::caller::Caller;
use crate::flows::draft::Draft;
use crate::flows::sessions::{self, DraftTokens, IssueReason, SessionIssuer, SessionRecords};
use crate::model::OauthCode::InvalidGrant;
use crate::model::policy::{DAY, HOUR, MINUTE, Rotation, Terms};
use crate::model::{
    AuditEvent, Delegation, Error, GrantType, OauthClient, Result, ScopeAndAudience, Session, SessionRef, Time, User,
};
use crate::services::store::Transaction;
use crate::services::tokens::{Expiry, Signer, read_client_refresh};
use crate::services::{Context, events};

/// A user's approval of a client's request, which an authorization code or a device request carries. The serialised
/// names are short because a code travels in a URL.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Approval {
    /// The id that the client's session will have.
    #[serde(rename = "i")]
    pub session_id: Uuid,
    #[serde(rename = "u")]
    pub user_id: Uuid,
    /// The user's session on the hosted pages, in which they approved. It must still be valid when the client's opens.
    #[serde(rename = "p")]
    pub parent_id: Uuid,
    #[serde(rename = "a")]
    pub client_name: String,
    #[serde(rename = "r")]
    pub reach: ScopeAndAudience,
    /// The id of the user's stored consent. A first-party client needs none.
    #[serde(rename = "c")]
    pub consent: Option<Uuid>,
    #[serde(rename = "n")]
    pub nonce: Option<String>,
    /// The parent session's time of recent authentication, which the client's session inherits. A device gets none.
    #[serde(rename = "t")]
    pub present_at: Option<Time>,
    /// The user's session epoch. A password change spares the session that made it, but must still cancel that
    /// session's earlier approvals.
    #[serde(rename = "e")]
    pub session_epoch: Option<i64>,
    /// The revision of the client's rights at the time of the approval.
    #[serde(default, rename = "v")]
    pub client_revision: u32,
}

impl Approval {
    pub fn new(caller: &Caller, client: &OauthClient, approved: &ScopeAndAudience, consent: Option<Uuid>) -> Self {
        Self {
            session_id: Uuid::new_v4(),
            user_id: caller.user.id,
            parent_id: caller.session.id,
            client_name: client.name.clone(),
            reach: approved.clone(),
            consent,
            nonce: None,
            present_at: None,
            session_epoch: Some(caller.user.session_epoch),
            client_revision: client.rights_history.revision,
        }
    }

    /// Opens the client's session, and returns its tokens. `tx` already uses up the code or device request that carried
    /// this approval, and is committed here.
    pub async fn open(
        &self,
        cx: &Context,
        client: &OauthClient,
        grant: GrantType,
        parameters: &Parameters,
        mut tx: Transaction,
    ) -> Result<Tokens> {
        let parent_key = Session::key_for(SessionRef { user_id: self.user_id, session_id: self.parent_id });
        let ((issuer, user), parent) =
            try_join!(SessionIssuer::load_with_user(cx, self.user_id), cx.app.store.get(&parent_key))?;
        let user = user.filter(|user| self.session_epoch.is_none_or(|epoch| epoch == user.session_epoch));
        let parent = SessionRecords { user, session: parent, rules: issuer.rules.clone() };
        let parent = parent.check(cx, None).map_err(|_| grant_ended())?;
        let customise = |session: &mut Session| self.customise_session(cx, client, grant, &parent, session);
        let mut session = issuer.client_session(cx, &parent, client, customise, &mut tx).map_err(|_| grant_ended())?;
        let tokens = issue(cx, &issuer.signer, &parent.user, &mut session, parameters, self.nonce.as_deref())?;
        let tokens = tokens.finish(cx).await?;
        tx.put(&session)?;
        events::session_opened(&cx.app, &mut tx, &parent.user, &session)?;
        cx.commit(tx).await?;
        cx.audit(AuditEvent::ClientAuthorized, self.user_id).await;
        Ok(tokens)
    }

    /// Sets the fields that make `session` this client's.
    fn customise_session(
        &self,
        cx: &Context,
        client: &OauthClient,
        grant: GrantType,
        parent: &Caller,
        session: &mut Session,
    ) {
        session.id = self.session_id;
        session.present_at = self.present_at;
        session.terms = terms(cx, client);
        session.delegation = Some(Delegation {
            client_id: client.id.clone(),
            client_name: self.client_name.clone(),
            reach: self.reach.clone(),
            consent: self.consent,
            auth_time: parent.session.signed_in_at(),
            grant: Some(grant),
            parent_id: Some(self.parent_id),
            client_revision: self.client_revision,
        });
    }
}

fn grant_ended() -> Error {
    InvalidGrant.because("The grant has expired or was revoked. The user must sign in again")
}

/// The lifetime of every client's access tokens, including those from the client credentials grant.
pub(super) fn access_secs(cx: &Context) -> i64 {
    cx.app.settings.lifetimes.access_token.map_or(HOUR, |lifetime| lifetime.num_seconds())
}

fn terms(cx: &Context, client: &OauthClient) -> Terms {
    let lifetimes = &cx.app.settings.lifetimes;
    let or_default = |setting: Option<chrono::TimeDelta>, default| setting.map_or(default, |value| value.num_seconds());
    Terms::Jwt {
        access_secs: access_secs(cx),
        refresh_secs: if client.has(GrantType::RefreshToken) {
            or_default(lifetimes.refresh_token, 30 * DAY)
        } else {
            0
        },
        rotation: Rotation::Within(or_default(lifetimes.refresh_reuse_window, MINUTE).min(MINUTE)),
    }
}

pub(super) async fn refresh(cx: &Context, client: &OauthClient, parameters: &Parameters) -> Result<Tokens> {
    let claims =
        read_client_refresh(cx, parameters.required("refresh_token")?, Expiry::Ignore).map_err(|_| grant_ended())?;
    if claims.client_id.as_ref() != Some(&client.id) {
        return Err(InvalidGrant.because("The refresh token is another client's"));
    }
    let issued = sessions::rotate(cx, &claims, Some(client), None, |signer, user, session| {
        issue(cx, signer, user, session, parameters, None)
    });
    issued.await.outcome.map_err(|error| match error {
        Error::InvalidRefreshToken { .. } | Error::UserInactive { .. } => grant_ended(),
        other => other,
    })
}

/// Drafts the session's current tokens. The request may narrow their scopes and resources, but the session keeps all
/// that was granted.
fn issue(
    cx: &Context,
    signer: &Signer,
    user: &User,
    session: &mut Session,
    parameters: &Parameters,
    nonce: Option<&str>,
) -> Result<DraftClientTokens> {
    let granted = session.delegation.take().ok_or_else(grant_ended)?;
    let narrowed = Delegation { reach: scopes::within(&granted.reach, parameters)?, ..granted.clone() };
    session.delegation = Some(narrowed.clone());
    let tokens = sessions::draft_tokens(cx, signer, user, session, IssueReason::Refresh)?;
    session.delegation = Some(granted);

    let id_token = narrowed
        .reach
        .has("openid")
        .then(|| signer.id(cx, session, &narrowed, nonce, userinfo::claims(user, &narrowed.reach)));
    Ok(DraftClientTokens { tokens, scope: narrowed.reach.scope(), id_token: id_token.transpose()? })
}

/// [`Tokens`] for which the token hook, if there is one, has not yet been called.
struct DraftClientTokens {
    tokens: DraftTokens,
    scope: String,
    id_token: Option<String>,
}

impl Draft for DraftClientTokens {
    type Finished = Tokens;

    async fn finish(self, cx: &Context) -> Result<Tokens> {
        let tokens = self.tokens.finish(cx).await?;
        Ok(Tokens {
            access_token: tokens.access_token,
            expires_in: tokens.expires_in,
            scope: self.scope,
            refresh_token: Some(tokens.refresh_token).filter(|_| tokens.refresh_expires_in > 0),
            id_token: self.id_token,
        })
    }
}
