//! How each kind of provider departs from plain OpenID Connect.

use crate::model::ProviderKind;

type Parameters = &'static [(&'static str, &'static str)];

pub(super) struct Preset {
    /// `None`: they are discovered.
    pub endpoints: Option<Pinned>,
    /// What else it may call itself, beside its home.
    pub aliases: &'static [&'static str],
    pub scope: &'static str,
    pub takes_pkce: bool,
    /// It takes the client's secret in the form, and not in a header.
    pub takes_secret_in_form: bool,
    /// For every authorization request.
    pub parameters: Parameters,
    /// For someone who is signed in here already, and must not be waved through.
    pub asking_again: Parameters,
}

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
    // Some, such as Cognito, do not advertise it and yet honour it.
    takes_pkce: true,
    takes_secret_in_form: false,
    parameters: &[],
    // With `max_age`, a provider must say in `auth_time` whether it has done so.
    asking_again: &[("prompt", "login"), ("max_age", "0")],
};

const GOOGLE: Preset = Preset {
    aliases: &["accounts.google.com"],
    takes_secret_in_form: true,
    asking_again: &[("prompt", "select_account")],
    ..OIDC
};

/// Its discovery document has named another issuer than its tokens did, so that is not read.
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
    asking_again: &[],
};

/// OAuth alone, with no ID token.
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
