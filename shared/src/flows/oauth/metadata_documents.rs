//! Clients whose id is the URL of a document that describes them (OAuth Client ID Metadata Documents).
//!
//! Such a client is always public and a third party. Its document is needed only for its name and its redirect URIs,
//! so only the authorization endpoint fetches it.

use serde_json::Value;
use url::Url;

use crate::model::OauthCode::InvalidRequest;
use crate::model::{Error, OauthClient, Result, check_redirect, is_loopback};
use crate::services::Context;
use crate::services::outbound::Outbound;

/// Makes a client from its id alone, without fetching its document. Returns `None` unless metadata documents are turned
/// on and the id is a URL that Postern may fetch.
pub(super) fn outline(cx: &Context, id: &str) -> Option<OauthClient> {
    let url = Url::parse(id).ok().filter(|url| cx.app.settings.client_metadata_documents && is_fetchable(id, url))?;
    let mut client = OauthClient { is_public: true, ..OauthClient::new(id.to_owned(), url.host_str()?.to_owned()) };
    client.scopes.extend(cx.app.settings.client_metadata_scopes.iter().cloned());
    Some(client)
}

fn is_fetchable(id: &str, url: &Url) -> bool {
    // An id that the parser would normalise may hide dot segments, or an IP address written as a number.
    let is_plain =
        id == url.as_str() && id.len() <= 255 && url.fragment().is_none() && !url.authority().contains(['@', ':']);
    let is_domain_name = url.domain().is_some_and(|name| name.trim_end_matches('.').contains('.')) && !is_loopback(url);
    is_plain && is_domain_name && url.scheme() == "https" && url.path() != "/"
}

/// Completes an [`outline`] with the name and redirect URIs from its document, which is fetched unless it is cached.
pub(super) async fn describe(cx: &Context, client: OauthClient) -> Result<OauthClient> {
    let outbound = Outbound::to_untrusted_host(cx);
    let document = match outbound.cached(&client.id) {
        Some(document) => document,
        None => outbound
            .fetch(&client.id, |document| apply_document(client.clone(), document).map(drop))
            .await
            .map_err(|error| match error {
                // The cause is only logged, because it would tell a stranger about Postern's network.
                Error::ProviderUnavailable { cause } => {
                    tracing::warn!(kind = "client_document_not_fetched", cause, request_id = cx.client.request_id);
                    InvalidRequest.because("The document at the client_id cannot be fetched")
                }
                other => other,
            })?,
    };
    apply_document(client, &document)
}

/// Validates a document, and copies its name and redirect URIs to the client.
fn apply_document(client: OauthClient, document: &Value) -> Result<OauthClient> {
    let fault = |what: &str| InvalidRequest.because(format!("The client's document {what}"));
    if document["client_id"] != client.id {
        return Err(fault("has a client_id that differs from its own URL"));
    }
    if document.get("token_endpoint_auth_method").is_some_and(|method| method != "none") {
        return Err(fault("must have none as its token_endpoint_auth_method"));
    }
    let uris = document["redirect_uris"].as_array().ok_or_else(|| fault("has no redirect_uris"))?;
    let uris = uris.iter().filter_map(Value::as_str).filter(|uri| check_redirect(uri).is_ok());
    // The host is shown after the name, so the name must not be able to push it out of sight or reverse its direction.
    let is_harmless = |c: &char| c.is_alphanumeric() || " .-_'&+".contains(*c);
    let name: String =
        document["client_name"].as_str().unwrap_or_default().chars().filter(is_harmless).take(40).collect();
    let name = Some(name.trim()).filter(|name| !name.is_empty()).unwrap_or("An app").to_owned();
    Ok(OauthClient { name, redirect_uris: uris.map(str::to_owned).collect(), ..client })
}

/// Caches a document as if it had just been fetched. This is for tests, which cannot serve one from a public IP
/// address.
#[doc(hidden)]
pub fn assume_document(cx: &Context, client_id: &str, document: Value) {
    cx.app.documents.keep(client_id, document, cx.now());
}
