//! A user as the API returns one, without any secrets.

use schemars::JsonSchema;
use serde::Serialize;
use uuid::Uuid;

use super::{EmailState, Groups, Identity, Metadata, Profile, Role, Time, User};

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "User")]
pub struct UserView {
    id: Uuid,
    /// The user's integer id, for the compatibility APIs that use one.
    number: u64,
    /// The id that an imported user had, if it was neither a UUID nor an integer.
    external_id: Option<String>,
    username: Option<String>,
    email: String,
    role: Role,
    is_active: bool,
    /// A flag for your own use, which only an admin can set. It says nothing about the email address.
    is_verified: bool,
    is_email_verified: bool,
    email_state: EmailState,
    has_password: bool,
    has_totp: bool,
    /// Whether Cognito still checks this user's logins. If so, and the user is signed in, have them set up an
    /// authenticator app.
    awaiting_cognito: bool,
    /// The provider accounts that are linked to this user, and can sign them in.
    identities: Vec<IdentityView>,
    #[serde(flatten)]
    profile: Profile,
    /// The groups that you have put the user in. The user cannot change them, and access tokens carry them.
    groups: Groups,
    /// Your app's own data about the user. Access tokens carry it.
    app_metadata: Metadata,
    user_metadata: Metadata,
    created_at: Time,
    updated_at: Time,
}

impl From<&User> for UserView {
    fn from(user: &User) -> Self {
        Self {
            id: user.id,
            number: user.number,
            external_id: user.external_id.clone(),
            username: user.username.clone(),
            email: user.email.to_string(),
            role: user.role,
            is_active: user.is_active,
            is_verified: user.is_verified,
            is_email_verified: user.email_verified,
            email_state: user.email_state(),
            has_password: user.has_password(),
            has_totp: user.has_totp(),
            awaiting_cognito: user.awaits_cognito(),
            identities: user.identities().iter().map(IdentityView::from).collect(),
            profile: user.profile.clone(),
            groups: user.groups.clone(),
            app_metadata: user.app_metadata.clone(),
            user_metadata: user.user_metadata.clone(),
            created_at: user.created_at,
            updated_at: user.updated_at,
        }
    }
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Identity")]
pub struct IdentityView {
    id: String,
    /// The name of the provider through which this identity last signed in.
    provider: String,
    issuer: String,
    subject: String,
    email: Option<String>,
    /// When the identity was linked. Null if it was imported.
    linked_at: Option<Time>,
    last_used_at: Option<Time>,
}

impl From<&Identity> for IdentityView {
    fn from(identity: &Identity) -> Self {
        let Identity { provider, issuer, subject, email, linked_at, last_used_at } = identity.clone();
        Self {
            id: identity.id(),
            provider,
            issuer,
            subject,
            email: email.map(|email| email.to_string()),
            linked_at,
            last_used_at,
        }
    }
}
