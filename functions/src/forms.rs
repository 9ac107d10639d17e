//! Request bodies that more than one API takes.

use chrono::NaiveDate;
use postern_shared::flows::accounts::{
    Change, Email, Metadata, Profile, ProfileChanges, Role, SignUp, TypedCode, Username,
};
use postern_shared::flows::identities::AdditionalDetails;
use postern_shared::flows::sessions::Login;
use postern_shared::http::fields::{Bio, CurrentPassword, Name, Phone, ShortText, Token, WebUrl};
use postern_shared::http::form::{Field, IfRequired, Input};
use postern_shared::services::passwords::{NewPassword, Password};
use postern_shared::{Problem, form};
use serde_json::{Value, json};

/// The `limit` field of a paged list: from 1 to 100 items.
pub struct PageSize(pub u8);

impl Field for PageSize {
    fn read(input: &Input) -> Result<Self, Problem> {
        let size = input.trimmed()?.parse().ok().filter(|size| (1..=100).contains(size));
        size.map(Self).ok_or_else(|| "limit must be a number from 1 to 100".into())
    }

    fn schema() -> Value {
        json!({"type": "integer", "minimum": 1, "maximum": 100})
    }
}

form! {
    pub struct EmailOnly { email: Email }
}

form! {
    pub struct EmailAndCode { email: Email, code: TypedCode }
}

form! {
    pub struct EmailAndPassword { email: Email, password: Password }
}

form! {
    pub struct LinkToken { token: Token }
}

form! {
    /// The signed-in user's current password, to confirm a sensitive change.
    pub struct PasswordAgain { password: CurrentPassword }
}

form! {
    pub struct PasswordChange { current_password: CurrentPassword, new_password: NewPassword }
}

form! {
    pub struct PasswordReset { token: Token, new_password: NewPassword }
}

form! {
    pub struct EmailChange { new_email: Email, password: CurrentPassword }
}

form! {
    pub struct MaybeRefreshToken { refresh_token: Option<Token> }
}

form! {
    /// A code for the user's second factor.
    pub struct FactorCode { code: TypedCode }
}

form! {
    pub struct PasswordAndCode { password: CurrentPassword, code: TypedCode }
}

form! {
    pub struct ChallengeAndCode { challenge: Token, code: TypedCode }
}

form! {
    pub struct Credentials { email_or_username: Login, password: Password }
}

form! {
    pub struct Registration {
        first_name: IfRequired<Name>,
        last_name: IfRequired<Name>,
        username: IfRequired<Username>,
        email: Email,
        password: NewPassword,
        phone: IfRequired<Phone>,
        company_name: IfRequired<ShortText>,
        user_metadata: Option<Metadata>,
    }
}

impl From<Registration> for SignUp {
    fn from(form: Registration) -> Self {
        let profile = Profile {
            phone: form.phone.text(),
            company_name: form.company_name.text(),
            ..Profile::named(form.first_name.text(), form.last_name.text())
        };
        Self { email: form.email, password: form.password, username: form.username.0, profile, role: Role::Customer }
    }
}

form! {
    pub struct ProfileForm {
        first_name: Change<Name>,
        last_name: Change<Name>,
        username: Change<Username>,
        phone: Change<Phone>,
        company_name: Change<ShortText>,
        avatar: Change<WebUrl>,
        bio: Change<Bio>,
        gender: Change<ShortText>,
        date_of_birth: Change<NaiveDate>,
        user_metadata: Option<Metadata>,
    }
}

impl From<ProfileForm> for ProfileChanges {
    fn from(form: ProfileForm) -> Self {
        Self {
            username: form.username.convert(),
            first_name: form.first_name.convert(),
            last_name: form.last_name.convert(),
            phone: form.phone.convert(),
            company_name: form.company_name.convert(),
            avatar: form.avatar.convert(),
            bio: form.bio.convert(),
            gender: form.gender.convert(),
            date_of_birth: form.date_of_birth,
            user_metadata: form.user_metadata.unwrap_or_default(),
        }
    }
}

form! {
    pub struct NewPasskey { challenge: Token, credential: Value, name: Option<Name> }
}

form! {
    /// A WebAuthn assertion from a passkey, with the challenge that it answers.
    pub struct Assertion { challenge: Token, credential: Value }
}

form! {
    /// A new name for a passkey.
    pub struct Renaming { name: Name }
}

form! {
    /// The details that a user can add to a provider's claims, to finish their first sign-in. The flow decides whether
    /// they are enough.
    pub struct AdditionalDetailsForm {
        challenge: Token,
        email: Option<Email>,
        code: Option<TypedCode>,
        first_name: Option<Name>,
        last_name: Option<Name>,
        username: Option<Username>,
        phone: Option<Phone>,
        company_name: Option<ShortText>,
    }
}

impl AdditionalDetailsForm {
    pub fn into_parts(self) -> (Token, AdditionalDetails) {
        let profile = Profile {
            phone: self.phone.map(String::from),
            company_name: self.company_name.map(String::from),
            ..Profile::named(self.first_name.map(String::from), self.last_name.map(String::from))
        };
        (self.challenge, AdditionalDetails { email: self.email, code: self.code, username: self.username, profile })
    }
}
