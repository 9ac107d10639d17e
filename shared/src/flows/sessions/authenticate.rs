//! From a token to the user and session behind it, checked against the store every time.

use super::opaque;
use crate::flows::caller::Caller;
use crate::model::rules::CredentialKind;
use crate::model::{Bearer, Error, OauthClient, Result, Session, SessionRef, User};
use crate::services::Context;
use crate::services::store::Stored;
use crate::services::tokens::{self, Expiry};

/// Takes an access token or a Knox token. One round trip.
pub async fn authenticate(cx: &Context, token: &str) -> Result<Caller> {
    match opaque::parse(token) {
        Some(_) => by_opaque_token(cx, CredentialKind::KnoxToken, token).await,
        None => by_jwt(cx, tokens::read_access(cx, token, Expiry::Enforce).await?).await,
    }
}

async fn by_opaque_token(cx: &Context, kind: CredentialKind, token: &str) -> Result<Caller> {
    let (user, session) = read(cx, opaque::parse(token).ok_or(Error::InvalidToken)?).await?;
    // Nothing about the account is told before the secret has matched.
    let session = session.filter(|session| opaque::opens(cx, kind, token, session)).ok_or(Error::InvalidToken)?;
    check(cx, user, Some(session))
}

async fn by_jwt(cx: &Context, Bearer { session, client_id }: Bearer) -> Result<Caller> {
    let mut keys = vec![User::key_for(session.user_id), Session::key_for(session)];
    keys.extend(client_id.as_deref().map(OauthClient::key_for));
    let mut items = cx.app.store.get_batch(&keys).await?;
    // Its client may have been removed since, or made a third party.
    if let Some(client) = keys.get(2) {
        items.take::<OauthClient>(client)?.filter(|client| client.is_first_party).ok_or(Error::InvalidToken)?;
    }
    check(cx, items.take(&keys[0])?, items.take(&keys[1])?)
}

/// Takes only the pages' cookie. A bearer token travels to every back end, and must not open the pages,
/// which show a TOTP seed and hand out the refresh token.
pub async fn authenticate_browser(cx: &Context, page_token: &str) -> Result<Caller> {
    by_opaque_token(cx, CredentialKind::PageCookie, page_token).await
}

async fn read(cx: &Context, named: SessionRef) -> Result<(Option<Stored<User>>, Option<Stored<Session>>)> {
    cx.app.store.get_both(User::key_for(named.user_id), Session::key_for(named)).await
}

pub(super) fn stands(cx: &Context, session: &Session, user: &User) -> bool {
    session.stands_for(user) && cx.app.settings.require_mfa.is_met_by(session, user)
}

/// For a session that a verified signature or secret names.
pub(crate) fn check(cx: &Context, user: Option<Stored<User>>, session: Option<Stored<Session>>) -> Result<Caller> {
    let user = user.ok_or(Error::UserInactive { deleted: true })?;
    cx.identify(user.id);
    if !user.is_active {
        return Err(Error::UserInactive { deleted: false });
    }
    let session = session.filter(|session| stands(cx, session, &user)).ok_or(Error::InvalidToken)?;
    cx.excuses_password.get_or_init(|| !user.has_password() || session.is_attended(cx.now()));
    Ok(Caller { user, session })
}
