//! The Knox contract's forms, response bodies and handlers.

use chrono::{NaiveDate, TimeDelta};
use http::Method;
use http::header::ACCEPT;
use postern_shared::flows::accounts::{self, Change, Email, Profile, ProfileChanges, Proof, Role, SignUp, User};
use postern_shared::flows::sessions::{self, Caller};
use postern_shared::http::fields::{Bio, LongName, Phone, ShortText};
use postern_shared::http::form::{Field, IfRequired, Input, Nested};
use postern_shared::http::{Patch, tokens_or_error_reply};
use postern_shared::rules::CredentialKind;
use postern_shared::services::passwords::{NewPassword, Password};
use postern_shared::{Error, Problem, Result, Time, form};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Value, json};
use url::Url;
use uuid::Uuid;

use crate::call::{Anyone, Authenticate, Call, OptionalBearer};
use crate::compat::{Message, or_blank};
use crate::forms::EmailAndPassword;
use crate::pages;
use crate::reply::{Json, OrPage};

/// A signed-in user whose email address is verified. As in the contract's middleware, an unverified user gets 403,
/// whatever token they hold.
pub struct Verified(Caller);

impl Authenticate for Verified {
    const ACCEPTS: &[CredentialKind] = Caller::ACCEPTS;

    async fn of(call: &Call) -> Result<Self> {
        let caller = Caller::of(call).await?;
        if caller.user.email_verified { Ok(Self(caller)) } else { Err(Error::Forbidden) }
    }

    fn caller(&self) -> Option<&Caller> {
        Some(&self.0)
    }
}

/// The role that a user chooses at sign-up, which cannot be admin.
pub struct UserType(Role);

impl Field for UserType {
    fn read(input: &Input) -> Result<Self, Problem> {
        let choice = input.trimmed()?;
        let role = Role::parse(choice).ok().filter(|role| *role != Role::Admin);
        role.map(Self).ok_or_else(|| format!("\"{choice}\" is not a valid choice.").into())
    }

    fn schema() -> Value {
        json!({"enum": ["CUSTOMER", "OWNER"]})
    }
}

form! {
    pub struct Registration {
        email: Email,
        first_name: IfRequired<LongName>,
        last_name: IfRequired<LongName>,
        phone: IfRequired<Phone>,
        user_type: Option<UserType>,
        password: NewPassword,
        password2: Password,
    }
}

form! {
    pub struct MaybeEmail { email: Option<Email> }
}

form! {
    pub struct Update { first_name: Change<LongName>, last_name: Change<LongName>, phone: Change<Phone>, profile: Option<Nested<About>> }
}

form! {
    /// The fields of the nested `profile` object.
    #[derive(Default)]
    pub struct About { gender: Change<ShortText>, date_of_birth: Change<NaiveDate>, bio: Change<Bio> }
}

#[derive(Serialize, JsonSchema)]
pub struct KnoxUser {
    id: Uuid,
    email: String,
    first_name: String,
    last_name: String,
    phone: Option<String>,
    user_type: String,
    /// Whether the email address is verified.
    is_verified: bool,
    profile: KnoxProfile,
}

#[derive(Serialize, JsonSchema)]
struct KnoxProfile {
    gender: Option<String>,
    date_of_birth: Option<NaiveDate>,
    bio: Option<String>,
    age: Option<u32>,
}

impl KnoxUser {
    fn of(call: &Call, user: &User) -> Self {
        let Profile { first_name, last_name, phone, gender, date_of_birth, bio, .. } = user.profile.clone();
        let age = date_of_birth.and_then(|born| call.cx.now().date_naive().years_since(born));
        Self {
            id: user.id,
            email: user.email.to_string(),
            first_name: or_blank(&first_name),
            last_name: or_blank(&last_name),
            phone,
            user_type: user.role.name().to_uppercase(),
            is_verified: user.email_verified,
            profile: KnoxProfile { gender, date_of_birth, bio, age },
        }
    }
}

#[derive(Serialize, JsonSchema)]
pub struct Created {
    user: KnoxUser,
    message: &'static str,
}

#[derive(Serialize, JsonSchema)]
pub struct Confirmed {
    detail: &'static str,
    user: KnoxUser,
}

#[derive(Serialize, JsonSchema)]
pub struct Detail {
    detail: &'static str,
}

#[derive(Serialize, JsonSchema)]
pub struct LoggedIn {
    user: KnoxUser,
    token: String,
    expiry: Time,
    expires_in: i64,
    message: &'static str,
}

pub async fn register(call: &Call, _: Anyone, form: Registration) -> Result<Json<Created>> {
    if !form.password.same_as(&form.password2) {
        return Err(Error::field("password", "Password fields didn't match."));
    }
    let profile = Profile { phone: form.phone.text(), ..Profile::named(form.first_name.text(), form.last_name.text()) };
    let role = form.user_type.map_or(Role::Customer, |chosen| chosen.0);
    let user = accounts::sign_up(
        &call.cx,
        SignUp { email: form.email, password: form.password, username: None, profile, role },
    )
    .await?;
    Ok(Json(Created {
        user: KnoxUser::of(call, &user),
        message: "User created successfully. Please verify your email.",
    }))
}

/// Whether the request seems to come from a browser or a link scanner, and not from an API client.
fn wants_page(call: &Call) -> bool {
    call.request.method == Method::HEAD
        || call.request.header(ACCEPT).is_some_and(|accept| accept.contains("text/html"))
}

/// Returns the URL to which a browser goes on after its email address is verified.
pub fn after_verification(call: &Call) -> Option<Url> {
    pages::verification_return_url(call, call.parameter("token")).filter(|_| wants_page(call))
}

/// Verifies an email address on GET, as the contract specifies. Browsers and link scanners get a page with a button
/// instead, so that merely opening the link verifies nothing.
pub async fn verify_email(call: &Call, _: Anyone, (): ()) -> Result<OrPage<Json<Confirmed>>> {
    let (user_id, token) = (call.uuid_parameter("user_id")?, call.parameter("token"));
    if wants_page(call) {
        return pages::verification_prompt(call, token).await.map(OrPage::Page);
    }
    let user =
        accounts::verify_email(&call.cx, &Proof::Link { token: token.to_owned(), user_id: Some(user_id) }).await?;
    Ok(OrPage::Data(Json(Confirmed { detail: "Email successfully verified", user: KnoxUser::of(call, &user) })))
}

pub async fn resend(call: &Call, _: OptionalBearer, form: MaybeEmail) -> Result<Json<Detail>> {
    let email = match form.email {
        Some(email) => email,
        None => Caller::of(call).await?.user.email.clone(),
    };
    accounts::resend_verification(&call.cx, &email).await?;
    Ok(Json(Detail { detail: "Verification email sent successfully" }))
}

pub async fn login(call: &Call, _: Anyone, form: EmailAndPassword) -> Result<Json<LoggedIn>> {
    let tokens = tokens_or_error_reply(sessions::log_in(&call.cx, &form.email.into(), &form.password).await?)?;
    Ok(Json(LoggedIn {
        user: KnoxUser::of(call, &tokens.user),
        token: tokens.access_token,
        expiry: call.cx.now() + TimeDelta::seconds(tokens.expires_in),
        expires_in: tokens.expires_in,
        message: "Login successful",
    }))
}

pub async fn logout(call: &Call, _: Verified, (): ()) -> Result<Json<Message>> {
    sessions::log_out_tokens(&call.cx, call.request.token(), None).await?;
    Ok(Json(Message { message: "Successfully logged out" }))
}

pub async fn logout_all(call: &Call, Verified(caller): Verified, (): ()) -> Result<Json<Message>> {
    sessions::log_out_everywhere(&call.cx, &caller).await?;
    Ok(Json(Message { message: "Successfully logged out from all devices" }))
}

pub async fn me(call: &Call, Verified(caller): Verified, (): ()) -> Result<Json<KnoxUser>> {
    Ok(Json(KnoxUser::of(call, &caller.user)))
}

pub async fn update_me(call: &Call, Verified(caller): Verified, patch: Patch<Update>) -> Result<Json<KnoxUser>> {
    let form = patch.against(&KnoxUser::of(call, &caller.user), &call.cx)?;
    let about = form.profile.map(|nested| nested.0).unwrap_or_default();
    let changes = ProfileChanges {
        first_name: form.first_name.convert(),
        last_name: form.last_name.convert(),
        phone: form.phone.convert(),
        gender: about.gender.convert(),
        bio: about.bio.convert(),
        date_of_birth: about.date_of_birth,
        ..ProfileChanges::default()
    };
    Ok(Json(KnoxUser::of(call, &accounts::update_profile(&call.cx, &caller, &changes).await?)))
}
