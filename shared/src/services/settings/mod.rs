//! Settings, read from the environment and checked once at start. `declared.rs` lists them.

mod brand;
mod callbacks;
mod declared;
mod environment;
mod setting;
mod values;

use chrono::TimeDelta;
use http::HeaderName;
use secrecy::SecretString;
use url::Url;

pub use self::brand::Brand;
pub use self::callbacks::Callbacks;
pub use self::declared::{DECLARED, LONGEST_ACCESS_TOKEN_SECS, SHORTEST_SECRET};
use self::environment::Reader;
pub use self::environment::{Environment, SettingsError};
pub use self::setting::{Declaration, Fallback, Scope};
pub use self::values::{RateLimits, Shape};
use crate::model::{Argon2Cost, Email, RequireMfa, check_scope};

#[derive(Debug)]
pub struct Settings {
    pub accounts_table: String,
    pub counters_table: String,
    pub root_secret: RootSecret,

    pub brand: Brand,
    /// If this is `None`, the API's own `execute-api` URL is used.
    pub public_url: Option<String>,
    pub compat: Option<String>,
    pub cors_origins: Vec<String>,
    pub trusted_ip_header: Option<HeaderName>,
    pub trusted_proxy_secret: Option<SecretString>,
    pub rate_limits: RateLimits,
    /// True under `RATE_LIMIT_MODE=fair`.
    pub fair_limits: bool,

    /// True under `SIGN_UP=invite`.
    pub by_invitation: bool,
    pub allowed_email_domains: Option<Vec<String>>,
    pub required_fields: Option<Vec<String>>,
    pub hide_accounts: bool,
    pub password_min_length: usize,
    /// The range API that new passwords are checked against. `None` unless `BREACHED_PASSWORDS` is on.
    pub breach_range_url: Option<Url>,
    pub argon2: Argon2Cost,
    pub require_mfa: RequireMfa,
    pub email_code_login: bool,
    pub passkey_rp_id: Option<String>,
    pub passkey_origins: Vec<Url>,
    /// How long a user's history is kept. Zero means that none is.
    pub history_lifetime: TimeDelta,

    pub jwt_secret_key: Option<SecretString>,
    pub jwt_audience: String,
    pub lifetimes: Lifetimes,
    pub max_sessions: usize,
    pub refresh_cookie: bool,
    pub refresh_cookie_same_site: &'static str,

    pub client_metadata_documents: bool,
    pub client_metadata_scopes: Vec<String>,

    pub callbacks: Callbacks,

    pub links: Links,
    pub return_urls: Vec<Url>,
    pub mail: Mail,
}

/// Where the root secret comes from: Secrets Manager, or the environment itself for local use.
#[derive(Debug)]
pub enum RootSecret {
    Arn(String),
    Value(SecretString),
}

/// The lifetimes of tokens, sessions, codes and links. Where one is `None`, the request's contract decides it.
#[derive(Debug)]
pub struct Lifetimes {
    pub access_token: Option<TimeDelta>,
    pub refresh_token: Option<TimeDelta>,
    pub refresh_reuse_window: Option<TimeDelta>,
    pub refresh_twin_window: TimeDelta,
    pub session: TimeDelta,
    pub code: TimeDelta,
    pub reset_link: Option<TimeDelta>,
}

/// Where the links in emails lead, if not to Postern's own pages.
#[derive(Debug)]
pub struct Links {
    pub verify_email: Option<String>,
    pub reset_password: Option<String>,
    pub confirm_email: Option<String>,
}

#[derive(Debug)]
pub struct Mail {
    pub sender: Option<Email>,
    /// The sender's email address with its case preserved, which is the form that is sent.
    pub sender_as_written: Option<String>,
    pub reply_to: Option<String>,
    pub ses_configuration_set: Option<String>,
    pub smtp: Option<Smtp>,
}

#[derive(Debug)]
pub struct Smtp {
    pub server: String,
    pub port: u16,
    pub security: &'static str,
    pub login: Option<(String, SecretString)>,
}

impl Settings {
    pub fn from_env(env: &Environment) -> Result<Self, SettingsError> {
        let mut reader = Reader::new(env);
        let settings = Self::read(&mut reader);
        reader.finish(settings)
    }

    /// The `aud` claim, if there is to be one.
    pub fn audience(&self) -> Option<&str> {
        Some(self.jwt_audience.as_str()).filter(|audience| !audience.eq_ignore_ascii_case("none"))
    }

    /// Whether a request may have to wait for a server that is neither AWS's nor a provider's.
    pub fn calls_out(&self) -> bool {
        self.callbacks.sign_up_hook.is_some() || self.callbacks.token_hook.is_some() || self.breach_range_url.is_some()
    }

    /// The name of every setting's environment variable.
    pub fn names() -> Vec<&'static str> {
        DECLARED.iter().map(|setting| setting.name).collect()
    }

    fn read(r: &mut Reader) -> Self {
        use declared::*;
        let settings = Self {
            accounts_table: r.required(ACCOUNTS_TABLE),
            counters_table: r.required(COUNTERS_TABLE),
            root_secret: RootSecret::read(r),
            brand: Brand {
                name: r.or_default(APP_NAME),
                logo_url: r.optional(LOGO_URL),
                accent: r.or_default(ACCENT_COLOR),
                stylesheet_url: r.optional(STYLESHEET_URL),
                terms_url: r.optional(TERMS_URL),
                privacy_url: r.optional(PRIVACY_URL),
            },
            public_url: r.optional(PUBLIC_URL),
            compat: r.optional(COMPAT).filter(|name| name != "none" && name != "native"),
            cors_origins: r.optional(CORS_ORIGINS).unwrap_or_default(),
            trusted_ip_header: r.optional(TRUSTED_IP_HEADER),
            trusted_proxy_secret: r.optional(TRUSTED_PROXY_SECRET),
            rate_limits: r.optional(RATE_LIMITS).unwrap_or_default(),
            fair_limits: r.or_default(RATE_LIMIT_MODE) == "fair",
            by_invitation: r.or_default(SIGN_UP) == "invite",
            allowed_email_domains: r.optional(ALLOWED_EMAIL_DOMAINS),
            required_fields: r.optional(REQUIRED_FIELDS),
            hide_accounts: r.or_default(HIDE_ACCOUNTS),
            password_min_length: r.or_default(PASSWORD_MIN_LENGTH) as usize,
            breach_range_url: Some(r.or_default(BREACHED_PASSWORDS_URL)).filter(|_| r.or_default(BREACHED_PASSWORDS)),
            argon2: Argon2Cost {
                memory_kib: r.or_default(ARGON2_MEMORY_KIB),
                passes: r.or_default(ARGON2_ITERATIONS),
                ..Argon2Cost::DEFAULT
            },
            require_mfa: match r.or_default(REQUIRE_MFA) {
                "all" => RequireMfa::All,
                "admins" => RequireMfa::Admins,
                _ => RequireMfa::None,
            },
            email_code_login: r.or_default(EMAIL_CODE_LOGIN),
            passkey_rp_id: r.optional(PASSKEY_RP_ID),
            passkey_origins: r.optional(PASSKEY_ORIGINS).unwrap_or_default(),
            history_lifetime: r.or_default(HISTORY_LIFETIME),
            jwt_secret_key: r.optional(JWT_SECRET_KEY),
            jwt_audience: r.or_default(JWT_AUDIENCE),
            lifetimes: Lifetimes {
                access_token: r.optional(ACCESS_TOKEN_LIFETIME),
                refresh_token: r.optional(REFRESH_TOKEN_LIFETIME),
                refresh_reuse_window: r.optional(REFRESH_REUSE_WINDOW),
                refresh_twin_window: r.or_default(REFRESH_TWIN_WINDOW),
                session: r.or_default(SESSION_LIFETIME),
                code: r.or_default(CODE_LIFETIME),
                reset_link: r.optional(RESET_LINK_LIFETIME),
            },
            max_sessions: r.or_default(MAX_SESSIONS) as usize,
            refresh_cookie: r.or_default(REFRESH_COOKIE),
            refresh_cookie_same_site: r.or_default(REFRESH_COOKIE_SAME_SITE),
            client_metadata_documents: r.or_default(CLIENT_METADATA_DOCUMENTS),
            client_metadata_scopes: Vec::from_iter(
                r.optional(CLIENT_METADATA_SCOPES)
                    .unwrap_or_default()
                    .replace(',', " ")
                    .split_whitespace()
                    .map(str::to_owned),
            ),
            callbacks: Callbacks::read(r),
            links: Links {
                verify_email: r.optional(VERIFY_EMAIL_URL),
                reset_password: r.optional(RESET_PASSWORD_URL),
                confirm_email: r.optional(CONFIRM_EMAIL_URL),
            },
            return_urls: r.optional(RETURN_URLS).unwrap_or_default(),
            mail: Mail::read(r),
        };
        if let Some(fault) = settings.client_metadata_scopes.iter().find_map(|scope| check_scope(scope).err()) {
            r.refuse(CLIENT_METADATA_SCOPES, &format!("each {fault}"));
        }
        if settings.refresh_cookie && settings.cors_origins.iter().any(|origin| origin == "*") {
            r.refuse(CORS_ORIGINS, "must name its origins when REFRESH_COOKIE is on, or any site could use the cookie");
        }
        settings
    }
}

impl RootSecret {
    fn read(r: &mut Reader) -> Self {
        use declared::{ROOT_SECRET, ROOT_SECRET_ARN};
        if !r.is_set(ROOT_SECRET_ARN) && !r.is_set(ROOT_SECRET) {
            r.refuse(ROOT_SECRET_ARN, "must be set (or ROOT_SECRET, for local use)");
        }
        let arn = r.optional(ROOT_SECRET_ARN).unwrap_or_default();
        r.optional(ROOT_SECRET).map_or(Self::Arn(arn), Self::Value)
    }
}

impl Mail {
    fn read(r: &mut Reader) -> Self {
        use declared::*;
        let server = r.optional(MAIL_SERVER);
        let port = r.or_default(MAIL_PORT) as u16;
        let security = r.optional(MAIL_SECURITY).unwrap_or(if port == 465 { "tls" } else { "starttls" });
        if r.is_set(MAIL_USERNAME) != r.is_set(MAIL_PASSWORD) {
            r.refuse(MAIL_USERNAME, "must be set together with MAIL_PASSWORD");
        }
        let login = r.optional(MAIL_USERNAME).zip(r.optional(MAIL_PASSWORD));
        if login.is_some() && server.is_none() {
            r.refuse(MAIL_SERVER, "must be set when MAIL_USERNAME is (for Gmail: smtp.gmail.com)");
        }
        let sender_as_written = r.optional(MAIL_DEFAULT_SENDER);
        Self {
            sender: sender_as_written.as_deref().and_then(|sender| Email::parse(sender).ok()),
            sender_as_written,
            reply_to: r.optional(MAIL_REPLY_TO),
            ses_configuration_set: r.optional(SES_CONFIGURATION_SET),
            smtp: server.map(|server| Smtp { server, port, security, login }),
        }
    }
}
