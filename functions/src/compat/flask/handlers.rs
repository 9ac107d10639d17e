//! The Flask contract's forms, response bodies and handlers.

use postern_shared::flows::accounts::{self, Email, Profile, Role, SignUp, User};
use postern_shared::flows::sessions::{self, Caller, SessionTokens};
use postern_shared::http::fields::LongName;
use postern_shared::http::form::IfRequired;
use postern_shared::http::tokens_or_error_reply;
use postern_shared::services::passwords::NewPassword;
use postern_shared::{Error, Result, Time, form};
use schemars::JsonSchema;
use serde::Serialize;

use crate::call::{Anyone, Call, OptionalBearer, RateLimitToken};
use crate::compat::{Message, or_blank, whole_seconds};
use crate::forms::{EmailAndPassword, MaybeRefreshToken, PasswordChange};
use crate::operation::API_VERSION;
use crate::reply::{HealthReport, Json};

const LOGGED_OUT: Json<Message> = Json(Message { message: "Successfully logged out" });

form! {
    pub struct Registration { email: Email, password: NewPassword, first_name: IfRequired<LongName>, last_name: IfRequired<LongName> }
}

#[derive(Serialize, JsonSchema)]
pub struct Liveness {
    status: &'static str,
    message: &'static str,
    version: &'static str,
}

#[derive(Serialize, JsonSchema)]
pub struct SystemStatus {
    status: &'static str,
    api: &'static str,
    database: &'static str,
    auth: &'static str,
}

#[derive(Serialize, JsonSchema)]
pub struct FlaskUser {
    id: u64,
    email: String,
    first_name: String,
    last_name: String,
    is_active: bool,
    /// Whether the email address is verified.
    is_verified: bool,
    created_at: Time,
    updated_at: Time,
}

impl From<&User> for FlaskUser {
    fn from(user: &User) -> Self {
        Self {
            id: user.number,
            email: user.email.to_string(),
            first_name: or_blank(&user.profile.first_name),
            last_name: or_blank(&user.profile.last_name),
            is_active: user.is_active,
            is_verified: user.email_verified,
            created_at: whole_seconds(user.created_at),
            updated_at: whole_seconds(user.updated_at),
        }
    }
}

#[derive(Serialize, JsonSchema)]
pub struct Access {
    access_token: String,
    token_type: &'static str,
    expires_in: i64,
}

impl From<&SessionTokens> for Access {
    fn from(tokens: &SessionTokens) -> Self {
        Self { access_token: tokens.access_token.clone(), token_type: "bearer", expires_in: tokens.expires_in }
    }
}

#[derive(Serialize, JsonSchema)]
pub struct FlaskTokens {
    message: &'static str,
    #[serde(flatten)]
    access: Access,
    refresh_token: String,
    user: FlaskUser,
}

fn signed_in(message: &'static str, tokens: SessionTokens) -> Json<FlaskTokens> {
    Json(FlaskTokens {
        message,
        access: (&tokens).into(),
        user: (&tokens.user).into(),
        refresh_token: tokens.refresh_token,
    })
}

/// Takes the refresh token from the body, or else from the header. The body comes first because clients often put their
/// access token in the header of every request.
fn refresh_token(OptionalBearer(header): OptionalBearer, form: MaybeRefreshToken) -> Result<String> {
    form.refresh_token.map(String::from).or(header).ok_or(Error::TokenMissing)
}

pub fn credential(call: &Call) -> RateLimitToken {
    let header = OptionalBearer(call.request.token().map(str::to_owned));
    RateLimitToken::refresh(call.form().and_then(|form| refresh_token(header, form)).ok())
}

pub async fn health(_: &Call, _: Anyone, (): ()) -> Result<Json<Liveness>> {
    Ok(Json(Liveness { status: "healthy", message: "API is running normally", version: API_VERSION }))
}

pub async fn status(call: &Call, _: Anyone, (): ()) -> Result<HealthReport<SystemStatus>> {
    Ok(HealthReport::from_check(call.cx.app.store.ping().await, |status, database| SystemStatus {
        status,
        api: "running",
        database,
        auth: "enabled",
    }))
}

pub async fn register(call: &Call, _: Anyone, form: Registration) -> Result<Json<FlaskTokens>> {
    let profile = Profile::named(form.first_name.text(), form.last_name.text());
    let sign_up = SignUp { email: form.email, password: form.password, username: None, profile, role: Role::Customer };
    let tokens = tokens_or_error_reply(accounts::sign_up_and_sign_in(&call.cx, sign_up).await?)?;
    Ok(signed_in("User registered successfully", tokens))
}

pub async fn login(call: &Call, _: Anyone, form: EmailAndPassword) -> Result<Json<FlaskTokens>> {
    let tokens = tokens_or_error_reply(sessions::log_in(&call.cx, &form.email.into(), &form.password).await?)?;
    Ok(signed_in("Login successful", tokens))
}

pub async fn refresh(call: &Call, header: OptionalBearer, form: MaybeRefreshToken) -> Result<Json<Access>> {
    Ok(Json(Access::from(&sessions::refresh(&call.cx, &refresh_token(header, form)?).await?)))
}

pub async fn me(_: &Call, caller: Caller, (): ()) -> Result<Json<FlaskUser>> {
    Ok(Json(FlaskUser::from(&*caller.user)))
}

pub async fn change_password(call: &Call, caller: Caller, form: PasswordChange) -> Result<Json<Message>> {
    accounts::change_password(&call.cx, &caller, form.current_password.given(), &form.new_password).await?;
    Ok(Json(Message { message: "Password changed successfully" }))
}

pub async fn logout(call: &Call, OptionalBearer(access): OptionalBearer, (): ()) -> Result<Json<Message>> {
    sessions::log_out_tokens(&call.cx, access.as_deref(), None).await.map(|()| LOGGED_OUT)
}

pub async fn logout_refresh(call: &Call, header: OptionalBearer, form: MaybeRefreshToken) -> Result<Json<Message>> {
    sessions::log_out_tokens(&call.cx, None, Some(&refresh_token(header, form)?)).await.map(|()| LOGGED_OUT)
}
