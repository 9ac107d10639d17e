//! The authorization code flow: redirecting the user to the provider, and redeeming the code that they return with.

use aws_lc_rs::digest::{SHA256, digest};
use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD};
use futures_util::try_join;
use serde_json::Value;
use url::Url;

use super::client::{ProviderClient, require_nonce};
use super::endpoints::Endpoints;
use super::{claims, presets, secret};
use crate::model::{Email, Error, ProviderClaims, ProviderKind, Result};

/// The values that bind an authorization request to the redemption of its code.
pub(crate) struct CodeFlowParameters {
    pub callback_url: String,
    pub nonce: String,
    /// The PKCE code verifier.
    pub verifier: String,
}

impl ProviderClient<'_> {
    /// The URL at the provider to redirect the user to. `force_prompt` asks the provider to prompt a user who is
    /// already signed in there.
    pub async fn authorization_url(
        &self,
        code_flow: &CodeFlowParameters,
        state: &str,
        hint: Option<&Email>,
        force_prompt: bool,
    ) -> Result<Url> {
        let (preset, endpoints) = (presets::of(self.provider.kind), self.endpoints().await?);
        let mut url = endpoints.authorize;
        let mut query = url.query_pairs_mut();
        query.extend_pairs([
            ("response_type", "code"),
            ("client_id", &self.credentials.id),
            ("redirect_uri", &code_flow.callback_url),
            ("scope", preset.scope),
            ("state", state),
        ]);
        query.extend_pairs(preset.parameters);
        query.extend_pairs(preset.force_prompt.iter().filter(|_| force_prompt));
        query.extend_pairs(hint.map(|email| ("login_hint", email.as_str())));
        if endpoints.keys.is_some() {
            query.append_pair("nonce", &code_flow.nonce);
        }
        if preset.takes_pkce {
            let challenge = BASE64_URL_SAFE_NO_PAD.encode(digest(&SHA256, code_flow.verifier.as_bytes()));
            query.append_pair("code_challenge", &challenge).append_pair("code_challenge_method", "S256");
        }
        drop(query);
        // Apple's docs ask for `%20` between scopes. A literal `+` has already been encoded as `%2B`, so it is not
        // affected.
        url.set_query(url.query().map(|query| query.replace('+', "%20")).as_deref());
        Ok(url)
    }

    /// Exchanges the callback's code for the provider's claims about the user. `iss` is the callback's parameter of
    /// that name (RFC 9207).
    pub async fn redeem(
        &self,
        code_flow: &CodeFlowParameters,
        code: &str,
        iss: Option<&str>,
    ) -> Result<ProviderClaims> {
        let endpoints = self.endpoints().await?;
        if !iss
            .map_or(!endpoints.sends_iss_in_callback, |named| claims::canonical_issuer(&self.provider, named).is_some())
        {
            return Err(Error::provider_refused(format!("the callback's iss is {:.200}", iss.unwrap_or("missing"))));
        }
        let tokens = self.exchange(&endpoints, code_flow, code).await?;
        let token = |name: &str| {
            tokens[name].as_str().ok_or_else(|| Error::provider_unavailable(format!("the token reply has no {name}")))
        };
        let claims = match (self.provider.kind, &endpoints.userinfo) {
            (ProviderKind::Github, Some(user)) => {
                self.fetch_github_claims(user.as_str(), token("access_token")?).await?
            }
            (kind, userinfo) => {
                let mut claims = self.verify(&endpoints, token("id_token")?, &[&self.credentials.id]).await?;
                require_nonce(&claims, &code_flow.nonce).map_err(Error::provider_refused)?;
                if let Some(url) =
                    userinfo.as_ref().filter(|_| kind == ProviderKind::Oidc && claims::needs_userinfo(&claims))
                {
                    claims::fill_from_userinfo(
                        &mut claims,
                        &self.outbound.get_as_user(url.as_str(), token("access_token")?).await?,
                    )?;
                }
                claims
            }
        };
        claims::read(&self.provider, &claims)
    }

    /// Calls the token endpoint, and returns its reply.
    async fn exchange(&self, endpoints: &Endpoints, code_flow: &CodeFlowParameters, code: &str) -> Result<Value> {
        let (id, secret) = (&self.credentials.id, secret::text(&self.credentials, self.outbound.cx.now())?);
        let mut form =
            vec![("grant_type", "authorization_code"), ("code", code), ("redirect_uri", &code_flow.callback_url)];
        if presets::of(self.provider.kind).takes_pkce {
            form.push(("code_verifier", &code_flow.verifier));
        }
        let authorization = if endpoints.takes_secret_in_form {
            form.extend([("client_id", id.as_str()), ("client_secret", &secret)]);
            None
        } else {
            let [id, secret] =
                [id, &secret].map(|half| String::from_iter(url::form_urlencoded::byte_serialize(half.as_bytes())));
            Some(format!("Basic {}", BASE64_STANDARD.encode(format!("{id}:{secret}"))))
        };
        let reply = self.outbound.post(endpoints.token.as_str(), &form, authorization).await?;
        let Some(error) = reply["error"].as_str() else { return Ok(reply) };
        let description =
            reply["error_description"].as_str().unwrap_or_default().replace(code, "…").replace(&secret, "…");
        let cause = format!("the token endpoint said {error:.100}: {description:.300}");
        // Any other error, such as `invalid_client`, would recur if the user tried again.
        let is_about_the_code = ["invalid_grant", "bad_verification_code"].contains(&error);
        Err(if is_about_the_code { Error::provider_refused(cause) } else { Error::provider_unavailable(cause) })
    }

    async fn fetch_github_claims(&self, user_url: &str, access_token: &str) -> Result<Value> {
        let emails_url = format!("{user_url}/emails");
        let (user, emails) = try_join!(
            self.outbound.get_as_user(user_url, access_token),
            self.outbound.get_as_user(&emails_url, access_token)
        )?;
        Ok(claims::from_github(&user, &emails))
    }
}
