//! How each kind of provider departs from plain OpenID Connect.

use crate::model::ProviderKind;

type Parameters = &'static [(&'static str, &'static str)];

/// The fixed settings of one kind of provider.
pub(super) struct Preset {
    /// The provider's endpoints, or `None` if they come from its discovery document.
    pub endpoints: Option<Pinned>,
    /// Other issuer names that the provider may use, besides [`ProviderKind::home`].
    pub aliases: &'static [&'static str],
    pub scope: &'static str,
    pub takes_pkce: bool,
    /// Whether the client secret goes in the token request's form, and not in its `Authorization` header.
    pub takes_secret_in_form: bool,
    /// Extra parameters for every authorization request.
    pub parameters: Parameters,
    /// Extra parameters that make the provider prompt a user who is already signed in there, and not redirect them
    /// straight back.
    pub force_prompt: Parameters,
}

/// Endpoints that are hard-coded instead of discovered.
pub(super) struct Pinned {
    pub authorize: &'static str,
    pub token: &'static str,
    pub keys: Option<&'static str>,
    pub userinfo: Option<&'static str>,
}

const OIDC: Preset = Preset {
    endpoints: None,
    aliases: &[],
    scope: "openid email profile",
    // PKCE is always sent, because some providers, such as Cognito, honour it without advertising it.
    takes_pkce: true,
    takes_secret_in_form: false,
    parameters: &[],
    // `max_age` obliges the provider to return `auth_time`, which shows whether it did reauthenticate the user.
    force_prompt: &[("prompt", "login"), ("max_age", "0")],
};

const GOOGLE: Preset = Preset {
    aliases: &["accounts.google.com"],
    takes_secret_in_form: true,
    force_prompt: &[("prompt", "select_account")],
    ..OIDC
};

/// Apple's discovery document is not read, because it has been known to name a different issuer than Apple's tokens.
const APPLE: Preset = Preset {
    endpoints: Some(Pinned {
        authorize: "https://appleid.apple.com/auth/authorize",
        token: "https://appleid.apple.com/auth/token",
        keys: Some("https://appleid.apple.com/auth/keys"),
        userinfo: None,
    }),
    aliases: &["https://account.apple.com"],
    scope: "name email",
    takes_pkce: false,
    takes_secret_in_form: true,
    parameters: &[("response_mode", "form_post")],
    force_prompt: &[],
};

/// GitHub uses plain OAuth, and issues no ID token.
const GITHUB: Preset = Preset {
    endpoints: Some(Pinned {
        authorize: "https://github.com/login/oauth/authorize",
        token: "https://github.com/login/oauth/access_token",
        keys: None,
        userinfo: Some("https://api.github.com/user"),
    }),
    aliases: &["https://github.com/login/oauth"],
    scope: "user:email",
    ..GOOGLE
};

const MICROSOFT: Preset = Preset { takes_secret_in_form: true, ..OIDC };

pub(super) fn of(kind: ProviderKind) -> &'static Preset {
    match kind {
        ProviderKind::Google => &GOOGLE,
        ProviderKind::Apple => &APPLE,
        ProviderKind::Github => &GITHUB,
        ProviderKind::Microsoft => &MICROSOFT,
        ProviderKind::Oidc => &OIDC,
    }
}
