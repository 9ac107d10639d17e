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

/// The client as far as its id tells, if the setting is on and the id is fit to fetch.
pub(super) fn outline(cx: &Context, id: &str) -> Option<OauthClient> {
    let url = Url::parse(id).ok().filter(|url| cx.app.settings.client_metadata_documents && is_fit(id, url))?;
    let mut client = OauthClient { is_public: true, ..OauthClient::new(id.to_owned(), url.host_str()?.to_owned()) };
    client.scopes.extend(cx.app.settings.client_metadata_scopes.iter().cloned());
    Some(client)
}

fn is_fit(id: &str, url: &Url) -> bool {
    // An id that the parser would respell may hide dot segments, or an address written as a number.
    let is_plain =
        id == url.as_str() && id.len() <= 255 && url.fragment().is_none() && !url.authority().contains(['@', ':']);
    let is_a_name = url.domain().is_some_and(|name| name.trim_end_matches('.').contains('.')) && !is_loopback(url);
    is_plain && is_a_name && url.scheme() == "https" && url.path() != "/"
}

pub(super) async fn describe(cx: &Context, client: OauthClient) -> Result<OauthClient> {
    let outbound = Outbound::to_untrusted_host(cx);
    let document =
        match outbound.cached(&client.id) {
            Some(document) => document,
            None => outbound.fetch(&client.id, |document| fill(client.clone(), document).map(drop)).await.map_err(
                |error| match error {
                    // The cause would tell a stranger what our network looks like.
                    Error::ProviderUnavailable { cause } => {
                        tracing::warn!(kind = "client_document_not_fetched", cause, request_id = cx.client.request_id);
                        InvalidRequest.because("The document at the client_id cannot be fetched")
                    }
                    other => other,
                },
            )?,
        };
    fill(client, &document)
}

fn fill(client: OauthClient, document: &Value) -> Result<OauthClient> {
    let fault = |what: &str| InvalidRequest.because(format!("The client's document {what}"));
    if document["client_id"] != client.id {
        return Err(fault("has another client_id than its own address"));
    }
    if document.get("token_endpoint_auth_method").is_some_and(|method| method != "none") {
        return Err(fault("must have none as its token_endpoint_auth_method"));
    }
    let uris = document["redirect_uris"].as_array().ok_or_else(|| fault("has no redirect_uris"))?;
    let uris = uris.iter().filter_map(Value::as_str).filter(|uri| check_redirect(uri).is_ok());
    // Nothing that could push the host, which is shown after it, out of sight or turn it around.
    let is_harmless = |c: &char| c.is_alphanumeric() || " .-_'&+".contains(*c);
    let name: String =
        document["client_name"].as_str().unwrap_or_default().chars().filter(is_harmless).take(40).collect();
    let name = Some(name.trim()).filter(|name| !name.is_empty()).unwrap_or("An app").to_owned();
    Ok(OauthClient { name, redirect_uris: uris.map(str::to_owned).collect(), ..client })
}

/// Takes a document as if it had just been fetched. No test can serve one from a public address.
#[doc(hidden)]
pub fn assume_document(cx: &Context, client_id: &str, document: Value) {
    cx.app.documents.keep(client_id, document, cx.now());
}
