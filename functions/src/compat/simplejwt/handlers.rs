//! The Simple JWT contract's forms, response bodies and handlers.

use postern_shared::flows::accounts::{self, Email, Profile, Proof, Role, SignUp, User};
use postern_shared::flows::sessions::{self, Caller};
use postern_shared::http::fields::{LongName, Phone, Token};
use postern_shared::http::form::IfRequired;
use postern_shared::http::{Envelope, tokens_or_error_reply};
use postern_shared::services::passwords::{NewPassword, Password};
use postern_shared::{Error, Result, form};
use schemars::JsonSchema;
use serde::Serialize;

use crate::call::{Anyone, Call, RateLimitToken};
use crate::compat::{Done, done, or_blank};
use crate::forms::{EmailAndPassword, EmailOnly, LinkToken};
use crate::reply::Json;

form! {
    pub struct Registration {
        email: Email,
        first_name: IfRequired<LongName>,
        last_name: IfRequired<LongName>,
        password: NewPassword,
        password_confirm: Password,
        company_name: IfRequired<LongName>,
        phone: IfRequired<Phone>,
    }
}

form! {
    pub struct Reset { token: Token, new_password: NewPassword, new_password_confirm: Password }
}

form! {
    pub struct RefreshToken { refresh: Token }
}

#[derive(Serialize, JsonSchema)]
pub struct Customer {
    id: u64,
    email: String,
    first_name: String,
    last_name: String,
    company_name: Option<String>,
    phone: Option<String>,
    is_business_customer: bool,
}

impl From<&User> for Customer {
    fn from(user: &User) -> Self {
        Self {
            id: user.number,
            email: user.email.to_string(),
            first_name: or_blank(&user.profile.first_name),
            last_name: or_blank(&user.profile.last_name),
            company_name: user.profile.company_name.clone(),
            phone: user.profile.phone.clone(),
            is_business_customer: user.profile.company_name.is_some(),
        }
    }
}

#[derive(Serialize, JsonSchema)]
pub struct Registered {
    user_id: u64,
}

#[derive(Serialize, JsonSchema)]
pub struct Pair {
    access: String,
    refresh: String,
    expires_in: i64,
}

#[derive(Serialize, JsonSchema)]
pub struct PairAndCustomer {
    #[serde(flatten)]
    pair: Pair,
    user: Customer,
}

impl From<sessions::SessionTokens> for Pair {
    fn from(tokens: sessions::SessionTokens) -> Self {
        Self { access: tokens.access_token, refresh: tokens.refresh_token, expires_in: tokens.expires_in }
    }
}

fn require_matching(password: &Password, again: &Password, field: &'static str) -> Result<()> {
    if password.same_as(again) { Ok(()) } else { Err(Error::field(field, "Passwords do not match.")) }
}

pub async fn register(call: &Call, _: Anyone, form: Registration) -> Result<Envelope<Registered>> {
    require_matching(&form.password, &form.password_confirm, "password_confirm")?;
    let profile = Profile {
        company_name: form.company_name.text(),
        phone: form.phone.text(),
        ..Profile::named(form.first_name.text(), form.last_name.text())
    };
    let sign_up = SignUp { email: form.email, password: form.password, username: None, profile, role: Role::Customer };
    let user = accounts::sign_up(&call.cx, sign_up).await?;
    let message = "Registration successful. Please check your email for verification instructions.";
    Ok(Envelope::new(message, Registered { user_id: user.number }))
}

pub async fn login(call: &Call, _: Anyone, form: EmailAndPassword) -> Result<Envelope<PairAndCustomer>> {
    let tokens = tokens_or_error_reply(sessions::log_in(&call.cx, &form.email.into(), &form.password).await?)?;
    Ok(Envelope::new("Login successful.", PairAndCustomer { user: (&tokens.user).into(), pair: tokens.into() }))
}

pub async fn logout(call: &Call, _: Caller, form: RefreshToken) -> Result<Json<Done>> {
    sessions::log_out_tokens(&call.cx, call.request.token(), Some(&form.refresh)).await?;
    Ok(done("Logout successful."))
}

pub async fn verify_email(call: &Call, _: Anyone, form: LinkToken) -> Result<Json<Done>> {
    accounts::verify_email(&call.cx, &Proof::Link { token: form.token.into(), user_id: None }).await?;
    Ok(done("Email verification successful. Your account is now active."))
}

pub async fn resend(call: &Call, _: Anyone, form: EmailOnly) -> Result<Json<Done>> {
    accounts::resend_verification(&call.cx, &form.email).await?;
    Ok(done("Verification email sent."))
}

pub async fn forgot_password(call: &Call, _: Anyone, form: EmailOnly) -> Result<Json<Done>> {
    accounts::forgot_password(&call.cx, &form.email).await?;
    Ok(done("If this email is registered, you will receive password reset instructions."))
}

pub async fn reset_password(call: &Call, _: Anyone, form: Reset) -> Result<Json<Done>> {
    require_matching(&form.new_password, &form.new_password_confirm, "new_password_confirm")?;
    accounts::reset_password(&call.cx, &form.token, &form.new_password).await?;
    Ok(done("Password reset successful. You can now login with your new password."))
}

pub async fn verify_token(_: &Call, caller: Caller, (): ()) -> Result<Envelope<Customer>> {
    Ok(Envelope::new("Token is valid.", Customer::from(&*caller.user)))
}

pub fn credential(call: &Call) -> RateLimitToken {
    RateLimitToken::refresh(call.form().ok().map(|form: RefreshToken| form.refresh))
}

pub async fn refresh(call: &Call, _: Anyone, form: RefreshToken) -> Result<Json<Pair>> {
    Ok(Json(sessions::refresh(&call.cx, &form.refresh).await?.into()))
}
