//! The camelCase contract's forms, response bodies and handlers.

use postern_shared::flows::accounts::{self, Email, Profile, Proof, Role, SignUp, User};
use postern_shared::flows::sessions::{self, Caller, Login, SessionTokens};
use postern_shared::http::fields::{CurrentPassword, LongName, Phone, Token};
use postern_shared::http::form::{Field, IfRequired, Input};
use postern_shared::http::{Envelope, tokens_or_error_reply};
use postern_shared::services::passwords::{NewPassword, Password};
use postern_shared::{Problem, Result, Time, form};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Value, json};
use uuid::Uuid;

use crate::call::{Anyone, Call, RateLimitToken};
use crate::compat::{Done, done, or_blank, whole_seconds};
use crate::forms::LinkToken;
use crate::reply::Json;

/// The role that a user chooses at sign-up. The contract calls a customer a `TENANT`.
pub struct ChosenRole(Role);

impl Field for ChosenRole {
    fn read(input: &Input) -> Result<Self, Problem> {
        match input.trimmed()?.to_uppercase().as_str() {
            "TENANT" => Ok(Self(Role::Customer)),
            "OWNER" => Ok(Self(Role::Owner)),
            _ => Err("Role must be TENANT or OWNER".into()),
        }
    }

    fn schema() -> Value {
        json!({"enum": ["TENANT", "OWNER"]})
    }
}

/// An email field that accepts malformed input. That is read as `None`, and treated as an email address that has no
/// account.
pub struct AnyEmail(Option<Email>);

impl Field for AnyEmail {
    fn read(input: &Input) -> Result<Self, Problem> {
        Ok(Self(Email::read(input).ok()))
    }

    fn schema() -> Value {
        Email::schema()
    }
}

form! {
    /// The body of a forgot-password request.
    pub struct Forgotten { email: AnyEmail }
}

form! {
    pub struct Registration {
        email: Email,
        password: NewPassword,
        first_name as "firstName": IfRequired<LongName>,
        last_name as "lastName": IfRequired<LongName>,
        role: Option<ChosenRole>,
        phone: IfRequired<Phone>,
    }
}

form! {
    pub struct Credentials { email: Login, password: Password }
}

form! {
    pub struct RefreshToken { refresh_token as "refreshToken": Token }
}

form! {
    pub struct PasswordChange { current_password as "currentPassword": CurrentPassword, new_password as "newPassword": NewPassword }
}

form! {
    pub struct Reset { token: Token, new_password as "newPassword": NewPassword }
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct CamelUser {
    id: Uuid,
    email: String,
    first_name: String,
    last_name: String,
    role: &'static str,
    avatar: Option<String>,
    phone: Option<String>,
    bio: Option<String>,
    email_verified: bool,
    phone_verified: bool,
    created_at: Time,
    updated_at: Time,
}

impl From<&User> for CamelUser {
    fn from(user: &User) -> Self {
        Self {
            id: user.id,
            email: user.email.to_string(),
            first_name: or_blank(&user.profile.first_name),
            last_name: or_blank(&user.profile.last_name),
            role: match user.role {
                Role::Customer => "TENANT",
                Role::Owner => "OWNER",
                Role::Admin => "ADMIN",
            },
            avatar: user.profile.avatar.clone(),
            phone: user.profile.phone.clone(),
            bio: user.profile.bio.clone(),
            email_verified: user.email_verified,
            // Postern does not verify phone numbers.
            phone_verified: false,
            created_at: whole_seconds(user.created_at),
            updated_at: whole_seconds(user.updated_at),
        }
    }
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct CamelTokens {
    user: CamelUser,
    access_token: String,
    refresh_token: String,
    expires_in: i64,
}

impl From<SessionTokens> for CamelTokens {
    fn from(SessionTokens { user, access_token, refresh_token, expires_in, .. }: SessionTokens) -> Self {
        Self { user: (&user).into(), access_token, refresh_token, expires_in }
    }
}

#[derive(Serialize, JsonSchema)]
pub struct CurrentUser {
    user: CamelUser,
}

pub async fn register(call: &Call, _: Anyone, form: Registration) -> Result<Envelope<CamelTokens>> {
    let profile = Profile { phone: form.phone.text(), ..Profile::named(form.first_name.text(), form.last_name.text()) };
    let role = form.role.map_or(Role::Customer, |chosen| chosen.0);
    let sign_up = SignUp { email: form.email, password: form.password, username: None, profile, role };
    let tokens = tokens_or_error_reply(accounts::sign_up_and_sign_in(&call.cx, sign_up).await?)?;
    Ok(Envelope::new("User registered successfully", tokens.into()))
}

pub async fn login(call: &Call, _: Anyone, form: Credentials) -> Result<Envelope<CamelTokens>> {
    let tokens = tokens_or_error_reply(sessions::log_in(&call.cx, &form.email, &form.password).await?)?;
    Ok(Envelope::new("Login successful", tokens.into()))
}

pub fn credential(call: &Call) -> RateLimitToken {
    RateLimitToken::refresh(call.form().ok().map(|form: RefreshToken| form.refresh_token))
}

pub async fn refresh(call: &Call, _: Anyone, form: RefreshToken) -> Result<Envelope<CamelTokens>> {
    Ok(Envelope::new("Token refreshed successfully", sessions::refresh(&call.cx, &form.refresh_token).await?.into()))
}

pub async fn logout(call: &Call, _: Anyone, form: RefreshToken) -> Result<Json<Done>> {
    sessions::log_out_tokens(&call.cx, None, Some(&form.refresh_token)).await?;
    Ok(done("Logout successful"))
}

pub async fn me(_: &Call, caller: Caller, (): ()) -> Result<Envelope<CurrentUser>> {
    Ok(Envelope::new("Profile retrieved successfully", CurrentUser { user: CamelUser::from(&*caller.user) }))
}

pub async fn change_password(call: &Call, caller: Caller, form: PasswordChange) -> Result<Json<Done>> {
    accounts::change_password(&call.cx, &caller, form.current_password.given(), &form.new_password).await?;
    Ok(done("Password changed successfully"))
}

pub async fn logout_all(call: &Call, caller: Caller, (): ()) -> Result<Json<Done>> {
    sessions::log_out_everywhere(&call.cx, &caller).await?;
    Ok(done("Logged out from all devices"))
}

pub async fn forgot_password(call: &Call, _: Anyone, form: Forgotten) -> Result<Json<Done>> {
    if let AnyEmail(Some(email)) = &form.email {
        accounts::forgot_password(&call.cx, email).await?;
    }
    Ok(done("If an account with that email exists, a password reset link has been sent"))
}

pub async fn reset_password(call: &Call, _: Anyone, form: Reset) -> Result<Json<Done>> {
    accounts::reset_password(&call.cx, &form.token, &form.new_password).await?;
    Ok(done("Password reset successfully"))
}

pub async fn verify_email(call: &Call, _: Anyone, form: LinkToken) -> Result<Json<Done>> {
    accounts::verify_email(&call.cx, &Proof::Link { token: form.token.into(), user_id: None }).await?;
    Ok(done("Email verified successfully"))
}
