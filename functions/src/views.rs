//! The response bodies that several routes share.

use postern_shared::flows::accounts::{Email, User};
use postern_shared::flows::factors::{passkeys, totp};
use postern_shared::flows::sessions::{SessionTokens, SignIn};
use postern_shared::http::{Envelope, ErrorBody, ErrorReport, Response, json_response, tokens_or_error_reply};
pub use postern_shared::model::{IdentityView, UserView};
use postern_shared::{Error, Result};
use qrcode::QrCode;
use qrcode::render::svg;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use crate::call::Call;
use crate::refresh_cookie::{self, KnownOrigin};
use crate::reply::WithCookie;

#[derive(Serialize, JsonSchema)]
pub struct OneUser {
    user: UserView,
}

pub fn one_user(message: &'static str, user: &User) -> Envelope<OneUser> {
    Envelope::new(message, OneUser { user: user.into() })
}

/// The email address that the request concerned.
#[derive(Serialize, JsonSchema)]
pub struct Addressed {
    email: String,
}

pub fn email_reply(message: &'static str, email: &Email) -> Envelope<Addressed> {
    Envelope::new(message, Addressed { email: email.to_string() })
}

#[derive(Serialize, JsonSchema)]
pub struct Tokens {
    access_token: String,
    /// Absent when `REFRESH_COOKIE` is on, unless the login began through a compatibility API.
    #[serde(skip_serializing_if = "Option::is_none")]
    refresh_token: Option<String>,
    token_type: &'static str,
    /// The number of seconds until the access token expires.
    expires_in: i64,
    user: UserView,
}

pub(crate) type SignedIn = WithCookie<Envelope<Tokens>>;

/// Builds the reply to a sign-in: its tokens, or an error that gives the next step or the reason for refusal.
pub(crate) fn sign_in_reply(
    call: &Call,
    origin: KnownOrigin,
    message: &'static str,
    sign_in: SignIn,
) -> Result<SignedIn> {
    Ok(signed_in(call, origin, message, tokens_or_error_reply(sign_in)?))
}

/// Builds the reply that gives a session's tokens to the client.
pub(crate) fn signed_in(call: &Call, _: KnownOrigin, message: &'static str, tokens: SessionTokens) -> SignedIn {
    // A client that keeps the refresh token itself gets no cookie. That second copy would go stale at the next
    // rotation, and using it would then end the session.
    let cookie = if tokens.client_holds_tokens { Vec::new() } else { refresh_cookie::set(call, &tokens) };
    let is_in_the_body = tokens.client_holds_tokens || !call.settings().refresh_cookie;
    let tokens = Tokens {
        access_token: tokens.access_token,
        refresh_token: Some(tokens.refresh_token).filter(|token| is_in_the_body && !token.is_empty()),
        token_type: "Bearer",
        expires_in: tokens.expires_in,
        user: (&tokens.user).into(),
    };
    WithCookie(Envelope::new(message, tokens), cookie)
}

pub(crate) type SignedOut = WithCookie<Envelope<()>>;

pub(crate) fn signed_out(call: &Call, message: &'static str) -> SignedOut {
    WithCookie(Envelope::new(message, ()), refresh_cookie::clear(call))
}

pub(crate) fn reauthenticated((): ()) -> Envelope<()> {
    Envelope::new("Confirmed. For five minutes, no password is needed.", ())
}

/// The start of a passkey registration or sign-in.
#[derive(Serialize, JsonSchema)]
pub struct Ceremony {
    /// Send this back with the credential that the browser returns.
    challenge: String,
    /// The `publicKey` options for `navigator.credentials`, in their JSON form.
    options: Value,
}

pub(crate) fn ceremony(passkeys::Ceremony { challenge, options }: passkeys::Ceremony) -> Envelope<Ceremony> {
    Envelope::new("Pass these options to the browser", Ceremony { challenge, options })
}

/// What a user needs to add their account to an authenticator app.
#[derive(Serialize, JsonSchema)]
pub struct Enrolment {
    /// The secret in base 32, for typing into an authenticator app.
    pub secret: String,
    pub otpauth_uri: String,
    /// The URI as a QR code: a `data:` URL for an `<img>`.
    pub qr_code: String,
}

impl TryFrom<totp::Enrolment> for Enrolment {
    type Error = Error;

    fn try_from(totp::Enrolment { secret, otpauth_uri }: totp::Enrolment) -> Result<Self> {
        use base64::Engine;
        let image = QrCode::new(&otpauth_uri).map_err(Error::internal)?.render::<svg::Color>().build();
        let qr_code = format!("data:image/svg+xml;base64,{}", base64::prelude::BASE64_STANDARD.encode(image));
        Ok(Self { secret, otpauth_uri, qr_code })
    }
}

/// Formats an error in the native envelope. The error is also attached to the response, for the dispatcher's headers
/// and log line.
pub(crate) fn error(call: &Call, error: &Error) -> Response {
    let (status, body) = ErrorBody::of(&ErrorReport { error, request_id: &call.request.id });
    let mut response = json_response(status, &body);
    response.extensions_mut().insert(error.clone());
    response
}
