//! Managing the OAuth clients that the operator has registered.

use chrono::TimeDelta;
use futures_util::TryStreamExt;

use crate::model::{AuditEvent, Error, OauthClient, Result, SecretDigest};
use crate::services::Context;
use crate::services::store::{Item, Key, Stored, Transaction};
use crate::services::vault::random;

const SECRET_PURPOSE: &str = "client secret";
const ID_BYTES: usize = 12;

/// Makes a client with a new id, without storing it. Ids and secrets are in hex, so they are the same whether or not a
/// client's library form-encodes them as it should.
pub fn draft(name: &str) -> OauthClient {
    OauthClient::new(hex::encode(random::<ID_BYTES>()), name.trim().to_owned())
}

/// Registers a client, and returns its secret unless it is public. The secret cannot be read again.
pub async fn add(cx: &Context, client: &OauthClient) -> Result<Option<String>> {
    check(cx, client).await?;
    let mut client = client.clone();
    let secret = (!client.is_public).then(|| add_secret(cx, &mut client));
    cx.commit(Transaction::of(|tx| tx.create(&client, Error::IdTaken))?).await?;
    cx.audit_with(AuditEvent::ClientAdded, None, Some(&client.id)).await;
    Ok(secret)
}

async fn check(cx: &Context, client: &OauthClient) -> Result<()> {
    client.check()?;
    match list(cx).await?.iter().any(|other| other.id != client.id && other.name.eq_ignore_ascii_case(&client.name)) {
        true => Err(Error::field("name", format!("there is a client called {} already", client.name))),
        false => Ok(()),
    }
}

fn add_secret(cx: &Context, client: &mut OauthClient) -> String {
    let secret = hex::encode(random::<32>());
    client.secrets.push(SecretDigest { digest: cx.app.vault.digest(SECRET_PURPOSE, &secret), expires_at: None });
    secret
}

/// Lists the registered clients, sorted by name.
pub async fn list(cx: &Context) -> Result<Vec<Stored<OauthClient>>> {
    let mut clients: Vec<Stored<OauthClient>> = cx.app.store.each().try_collect().await?;
    clients.sort_by_key(|client| client.name.to_lowercase());
    Ok(clients)
}

/// Returns the store's key for a client, or `None` if `id` cannot be a registered client's id.
pub(super) fn key_for(id: &str) -> Option<Key> {
    (id.len() == 2 * ID_BYTES && id.bytes().all(|byte| byte.is_ascii_hexdigit())).then(|| OauthClient::key_for(id))
}

pub(super) async fn by_id(cx: &Context, id: &str) -> Result<Option<Stored<OauthClient>>> {
    let Some(key) = key_for(id) else { return Ok(None) };
    cx.app.store.get(&key).await
}

pub(super) fn is_secret_of(cx: &Context, client: &OauthClient, secret: &str) -> bool {
    let mut current = client.secrets.iter().filter(|own| own.expires_at.is_none_or(|end| cx.now() < end));
    current.any(|own| cx.app.vault.matches(SECRET_PURPOSE, secret, &own.digest))
}

/// Finds a client by the id or the name that an operator has typed.
pub async fn find(cx: &Context, name: &str) -> Result<Stored<OauthClient>> {
    if let Some(client) = by_id(cx, name).await? {
        return Ok(client);
    }
    list(cx).await?.into_iter().find(|client| client.name.eq_ignore_ascii_case(name.trim())).ok_or(Error::NotFound)
}

/// Stores a changed client. If it loses a right, the sessions and tokens that use that right end permanently.
pub async fn update(cx: &Context, read: &Stored<OauthClient>, client: &OauthClient) -> Result<()> {
    check(cx, client).await?;
    let client = &OauthClient { rights_history: client.history_after(read), ..client.clone() };
    cx.commit(Transaction::of(|tx| tx.replace(read, client))?).await?;
    cx.audit_with(AuditEvent::ClientUpdated, None, Some(&client.id)).await;
    Ok(())
}

/// Returns a new secret. The older secrets work for at most `overlap` longer. An overlap of zero means that they have
/// leaked, so the tokens that the client got with the client credentials grant end too.
pub async fn rotate_secret(cx: &Context, read: &Stored<OauthClient>, overlap: TimeDelta) -> Result<String> {
    if read.is_public {
        return Err(Error::field("client", "a public client has no secret"));
    }
    let (mut client, end) = (OauthClient::clone(read), cx.now() + overlap);
    client
        .secrets
        .iter_mut()
        .for_each(|old| old.expires_at = Some(old.expires_at.map_or(end, |sooner| sooner.min(end))));
    client.secrets.retain(|old| old.expires_at > Some(cx.now()));
    client.epoch += u32::from(overlap.is_zero());
    let secret = add_secret(cx, &mut client);
    cx.commit(Transaction::of(|tx| tx.replace(read, &client))?).await?;
    cx.audit_with(AuditEvent::ClientSecretRotated, None, Some(&client.id)).await;
    Ok(secret)
}

/// Removes a client. Its sessions end too, because every use of one reads the client.
pub async fn remove(cx: &Context, client: &OauthClient) -> Result<()> {
    let mut tx = Transaction::default();
    tx.delete(client.key());
    cx.commit(tx).await?;
    cx.audit_with(AuditEvent::ClientRemoved, None, Some(&client.id)).await;
    Ok(())
}
