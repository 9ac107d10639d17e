//! Authenticating a request: finding the user and the session behind a token. Both are checked against the store every
//! time.

use super::opaque;
use crate::flows::caller::Caller;
use crate::model::rules::{CredentialKind, SignInRules};
use crate::model::{AccessTokenSubject, Error, OauthClient, RequireMfa, Result, Session, SessionRef, User};
use crate::services::providers::registry::{self, SealedRules};
use crate::services::store::{Batch, Key, Stored};
use crate::services::tokens::{self, Expiry};
use crate::services::{App, Context};

/// Authenticates an access token or a Knox token. It makes one call to the store.
pub async fn authenticate(cx: &Context, token: &str) -> Result<Caller> {
    match opaque::parse(token) {
        Some(_) => by_opaque_token(cx, CredentialKind::KnoxToken, token).await,
        None => authenticate_verified(cx, &VerifiedAccessToken::read(cx, token).await?).await,
    }
}

/// Authenticates the hosted pages' cookie, and no other token. A bearer token is sent to every back end, so it must not
/// open the pages, which show a TOTP seed and hand out the refresh token.
pub async fn authenticate_browser(cx: &Context, page_token: &str) -> Result<Caller> {
    by_opaque_token(cx, CredentialKind::PageCookie, page_token).await
}

async fn by_opaque_token(cx: &Context, kind: CredentialKind, token: &str) -> Result<Caller> {
    let records = SessionRecords::read(cx, opaque::parse(token).ok_or(Error::InvalidToken)?).await?;
    // Nothing about the account is revealed until the secret has matched.
    if !records.session.as_ref().is_some_and(|session| opaque::matches_session(cx, kind, token, session)) {
        return Err(Error::InvalidToken);
    }
    records.check(cx, None)
}

/// An access token whose signature and expiry have been checked. Its session may have ended since it was issued.
#[non_exhaustive]
pub struct VerifiedAccessToken(pub(super) AccessTokenSubject);

impl VerifiedAccessToken {
    pub(super) async fn read(cx: &Context, token: &str) -> Result<Self> {
        tokens::read_access(cx, token, Expiry::Enforce).await.map(Self)
    }
}

/// The second half of [`authenticate`], which checks the token's user, session and client against the store.
pub async fn authenticate_verified(cx: &Context, token: &VerifiedAccessToken) -> Result<Caller> {
    let AccessTokenSubject { session, ref client_id } = token.0;
    let client_key = client_id.as_deref().map(OauthClient::key_for);
    let mut items = cx.app.store.get_batch(&[&SessionRecords::keys(session), client_key.as_slice()].concat()).await?;
    let client = client_key.map(|key| items.take::<OauthClient>(&key)).transpose()?.flatten();
    SessionRecords::take(cx, session, &mut items)?.check(cx, client.as_deref())
}

/// The stored user, session and sign-in rules behind a token whose signature or secret has been verified.
pub(crate) struct SessionRecords {
    pub user: Option<Stored<User>>,
    pub session: Option<Stored<Session>>,
    pub rules: SignInRules,
}

impl SessionRecords {
    pub fn keys(session_ref: SessionRef) -> [Key; 3] {
        [User::key_for(session_ref.user_id), Session::key_for(session_ref), SealedRules::only_key()]
    }

    /// Takes the records from a batch that has read [`Self::keys`].
    pub fn take(cx: &Context, session_ref: SessionRef, items: &mut Batch) -> Result<Self> {
        let [user, session, _] = Self::keys(session_ref);
        Ok(Self {
            user: items.take(&user)?,
            session: items.take(&session)?,
            rules: registry::rules_in(&cx.app, items)?,
        })
    }

    pub async fn read(cx: &Context, session_ref: SessionRef) -> Result<Self> {
        Self::take(cx, session_ref, &mut cx.app.store.get_batch(&Self::keys(session_ref)).await?)
    }

    /// Checks that the user is active and that the session is still valid. This is the only place that makes a
    /// [`Caller`]. `client` is the OAuth client that the token names, if that client still exists.
    pub fn check(self, cx: &Context, client: Option<&OauthClient>) -> Result<Caller> {
        let Self { user, session, rules } = self;
        let user = user.ok_or(Error::UserInactive { deleted: true })?;
        cx.attribute_to(user.id);
        if !user.is_active {
            return Err(Error::UserInactive { deleted: false });
        }
        let session = session.filter(|session| rules.is_valid_with_client(session, &user, client));
        let session = session.ok_or(Error::InvalidToken)?;

        Ok(Caller { user, session, rules })
    }
}

/// Records that `REQUIRE_MFA` has become stricter, so that the sessions which it ends stay ended if it is later
/// relaxed. A Lambda function calls this as it starts. The next sign-in records a relaxation.
pub async fn record_mfa_requirement(app: &App) -> Result<()> {
    let setting = app.settings.require_mfa;
    if setting != RequireMfa::None && setting.is_stricter_than(registry::rules(app).await?.history.require_mfa()) {
        registry::record_require_mfa(app).await?;
    }
    Ok(())
}
