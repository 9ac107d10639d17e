//! Checking an imported user's password or second factor against their Cognito user pool.
//!
//! `InitiateAuth` and `RespondToAuthChallenge` are unsigned calls, made here without the SDK. So they need no IAM role,
//! work across AWS accounts, and keep one of the SDK's largest clients out of every function.

use aws_lc_rs::hmac;
use aws_smithy_runtime_api::client::http::HttpConnector;
use aws_smithy_types::byte_stream::ByteStream;
use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD};
use secrecy::ExposeSecret;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::model::{CognitoClient, CognitoUser, Error, Password, Result, User};
use crate::services::{Context, aws};

const LONGEST_PASSWORD: usize = 256;

/// What the user pool answered to a password or a code.
pub(crate) enum PoolReply {
    /// The user passed every factor that the pool asks for, and is the same user that Postern imported.
    SignedIn,
    /// The password was right, and the user has a second factor in the pool.
    AsksForCode(Prompt),
    /// The password was right, and the pool wants a second factor that the user does not have.
    WantsFactor,
    /// The user cannot sign in to the pool with any password, so they must set a new one.
    NeedsNewPassword,
    Unconfirmed,
    WrongCode,
    Refused,
}

/// The pool's challenge for a second-factor code, which is kept until the user gives the code.
#[derive(Serialize, Deserialize)]
pub(crate) struct Prompt {
    name: String,
    session: String,
    /// Where the pool sent the code, in the pool's masked form. `None` for an authenticator app.
    pub sent_to: Option<String>,
}

/// A client for one user's sign-in to their user pool.
pub(crate) struct Pool<'a> {
    cx: &'a Context,
    client: CognitoClient,
    username: String,
    sub: String,
}

impl<'a> Pool<'a> {
    /// Returns `None` unless the user is still waiting to be migrated from a pool.
    pub fn of(cx: &'a Context, user: &User) -> Result<Option<Self>> {
        let Some(sealed) = &user.cognito else { return Ok(None) };
        let CognitoUser { username, sub, client } = cx.app.vault.open_cognito(sealed)?;
        Ok(client.map(|client| Self { cx, client, username, sub }))
    }

    pub async fn check_password(&self, password: &Password) -> Result<PoolReply> {
        let typed = password.as_typed();
        if typed.expose_secret().chars().count() > LONGEST_PASSWORD {
            return Ok(PoolReply::Refused);
        }
        let parameters = self.with_user("PASSWORD", typed.expose_secret());
        let mut reply =
            self.call("InitiateAuth", json!({"AuthFlow": "USER_PASSWORD_AUTH", "AuthParameters": parameters})).await?;
        if reply["ChallengeName"] == "SELECT_MFA_TYPE" {
            let offered = reply["ChallengeParameters"]["MFAS_CAN_CHOOSE"].as_str().unwrap_or_default();
            let choice =
                ["SOFTWARE_TOKEN_MFA", "EMAIL_OTP", "EMAIL_MFA"].into_iter().find(|kind| offered.contains(kind));
            reply = self.respond(&prompt(&reply), "ANSWER", choice.unwrap_or("SMS_MFA")).await?;
        }
        self.interpret(&reply)
    }

    pub async fn check_code(&self, prompt: &Prompt, code: &str) -> Result<PoolReply> {
        self.interpret(&self.respond(prompt, &format!("{}_CODE", prompt.name), code).await?)
    }

    async fn respond(&self, prompt: &Prompt, name: &str, value: &str) -> Result<Value> {
        let responses = self.with_user(name, value);
        let request = json!({"ChallengeName": prompt.name, "Session": prompt.session, "ChallengeResponses": responses});
        self.call("RespondToAuthChallenge", request).await
    }

    fn with_user(&self, name: &str, value: &str) -> Value {
        let mut parameters = json!({"USERNAME": self.username, name: value});
        if let Some(secret) = &self.client.secret {
            let key = hmac::Key::new(hmac::HMAC_SHA256, secret.as_bytes());
            let hash = hmac::sign(&key, format!("{}{}", self.username, self.client.id).as_bytes());
            parameters["SECRET_HASH"] = json!(BASE64_STANDARD.encode(hash));
        }
        parameters
    }

    fn interpret(&self, reply: &Value) -> Result<PoolReply> {
        if let Some(token) = reply["AuthenticationResult"]["AccessToken"].as_str() {
            let sub = subject(token).ok_or_else(|| Error::cognito_unavailable("its token cannot be read"))?;
            return Ok(if sub == self.sub {
                PoolReply::SignedIn
            } else {
                self.refused("the username is another user's now")
            });
        }
        let error = reply["__type"].as_str().and_then(|name| name.rsplit('#').next());
        let name = error.or(reply["ChallengeName"].as_str()).unwrap_or("an answer of no known kind");
        let message = reply["message"].as_str().unwrap_or_default();
        Ok(match name {
            "SOFTWARE_TOKEN_MFA" | "SMS_MFA" | "EMAIL_OTP" | "EMAIL_MFA" => PoolReply::AsksForCode(prompt(reply)),
            // This reply has no token, so it shows whose password was right only if the username is the `sub`.
            "MFA_SETUP" if self.username == self.sub => PoolReply::WantsFactor,
            "MFA_SETUP" | "NEW_PASSWORD_REQUIRED" | "PasswordResetRequiredException" => PoolReply::NeedsNewPassword,
            "UserNotConfirmedException" => PoolReply::Unconfirmed,
            "CodeMismatchException" | "ExpiredCodeException" => PoolReply::WrongCode,
            // The logged message distinguishes a wrong password from the pool's lockout and a wrong client secret.
            "NotAuthorizedException" | "UserNotFoundException" => self.refused(&format!("{name}: {message}")),
            _ => return Err(Error::cognito_unavailable(format!("{name}: {message}"))),
        })
    }

    fn refused(&self, cause: &str) -> PoolReply {
        tracing::warn!(kind = "cognito_refused", cause, request_id = self.cx.client.request_id);
        PoolReply::Refused
    }

    /// Calls the pool and returns the reply's body, in which `__type` names any error. The call is never retried,
    /// because the pool counts guesses.
    async fn call(&self, operation: &str, mut body: Value) -> Result<Value> {
        body["ClientId"] = json!(self.client.id);
        let request = http::Request::post(self.endpoint()?)
            .header("content-type", "application/x-amz-json-1.1")
            .header("x-amz-target", format!("AWSCognitoIdentityProviderService.{operation}"))
            .body(body.to_string().into());
        let request = request.map_err(Error::internal)?.try_into().map_err(Error::internal)?;
        let exchange = async {
            let reply = aws::plain_https().call(request).await.map_err(Error::cognito_unavailable)?;
            let (status, error_type) = (reply.status(), reply.headers().get("x-amzn-errortype").map(str::to_owned));
            let bytes =
                ByteStream::new(reply.into_body()).collect().await.map_err(Error::cognito_unavailable)?.to_vec();
            let Ok(Value::Object(mut body)) = serde_json::from_slice(&bytes) else {
                return Err(Error::cognito_unavailable(status));
            };
            if !status.is_success() {
                let name = error_type.as_deref().and_then(|name| name.split(':').next());
                body.entry("__type").or_insert(json!(name.unwrap_or(&status.to_string())));
            }
            Ok(body.into())
        };
        self.cx.within_rate_limit().await?;
        tokio::time::timeout(self.cx.app.deadline / 3 * 2, exchange)
            .await
            .map_err(|_| Error::cognito_unavailable("no answer in time"))?
    }

    fn endpoint(&self) -> Result<String> {
        let region = CognitoClient::region_of(&self.client.pool)
            .ok_or_else(|| Error::internal("a Cognito pool's id is damaged"))?;
        let domain = if region.starts_with("eusc-") { "amazonaws.eu" } else { "amazonaws.com" };
        Ok(self.cx.app.cognito_endpoint.clone().unwrap_or_else(|| format!("https://cognito-idp.{region}.{domain}/")))
    }
}

fn prompt(reply: &Value) -> Prompt {
    let text = |value: &Value| value.as_str().map(str::to_owned);
    Prompt {
        name: text(&reply["ChallengeName"]).unwrap_or_default(),
        session: text(&reply["Session"]).unwrap_or_default(),
        sent_to: text(&reply["ChallengeParameters"]["CODE_DELIVERY_DESTINATION"]),
    }
}

/// Reads an access token's `sub` without verifying the token. It came straight from the pool over TLS, so its signature
/// would prove nothing more.
fn subject(token: &str) -> Option<String> {
    let claims: Value = serde_json::from_slice(&BASE64_URL_SAFE_NO_PAD.decode(token.split('.').nth(1)?).ok()?).ok()?;
    claims["sub"].as_str().map(str::to_owned)
}
