//! Every setting, once. The template's parameters and `docs/configuration.md` are made from this
//! list by `make template`, and a setting's doc comment is its description in both.

use chrono::TimeDelta;
use http::HeaderName;
use secrecy::SecretString;
use url::Url;

use super::setting::Scope::{Mailer, Stack};
use super::setting::{Declaration, Setting};
use super::values::{self, RateLimits, SigningSecrets, duration, number, one_of, secret};
use crate::model::policy::DAY;
use crate::model::{Argon2Cost, EventType};

pub const SHORTEST_SECRET: usize = 32;

/// A retired signing key stays published for this long.
pub const LONGEST_ACCESS_TOKEN_SECS: i64 = DAY;

macro_rules! settings {
    ($($section:literal {
        $($(#[doc = $line:literal])+ $name:ident: $value:ty = $form:expr $(, $option:ident($($argument:expr)?))*;)*
    })*) => {
        $($(
            pub(super) const $name: Setting<$value> =
                Setting::new($section, stringify!($name), &[$($line),+], $form)$(.$option($($argument)?))*;
        )*)*

        pub const DECLARED: &[Declaration] = &[$($($name.declared),*),*];
    };
}

settings! {
    "Requests" {
        /// The base of mailed links, and the tokens' issuer. Set it if a CDN stands in front.
        PUBLIC_URL: String = values::BASE_URL, otherwise("The custom domain, or the `execute-api` address");
        /// Also serve [a compatibility contract](compatibility.md): `simplejwt`, `camel`, `flask` or `knox`.
        COMPAT: String = values::CONTRACT;
        /// The origins that may call from a browser, or `*`.
        CORS_ORIGINS: Vec<String> = values::ORIGINS, otherwise("None. Locally, port 3000 on `localhost` and `127.0.0.1`");
        /// The header in which your proxy puts the client's address, such as `CloudFront-Viewer-Address`. Its
        /// last entry is used. Without `TRUSTED_PROXY_SECRET`, anyone who can reach the API directly can forge it.
        TRUSTED_IP_HEADER: HeaderName = values::HEADER_NAME;
        /// Believe `TRUSTED_IP_HEADER` only on requests that carry this in `X-Proxy-Secret`, which your proxy
        /// adds. Others count by their own address. 32 characters or more.
        TRUSTED_PROXY_SECRET: SecretString = secret(SHORTEST_SECRET);
        /// How the API's limits count. `contract`: every request, per address, as the contracts say.
        /// `fair`: [failed sign-ins per address, and refreshes per session](api.md#limits), as the pages always do.
        RATE_LIMIT_MODE: &'static str = one_of(&["contract", "fair"]), default("contract");
        /// Changes to rate limits by name, such as `login=30/hour,me=off`, or `off` for all. `postern routes`
        /// lists the names. There are also `failed-logins`, `failed-logins-per-client`,
        /// `wrong-passwords-per-session`, `change-email` and `mails-per-address`. Guesses at codes and resends
        /// per address stay capped.
        RATE_LIMITS: RateLimits = values::RATE_LIMITS, otherwise("[The usual limits](api.md#limits)");
    }

    "Accounts" {
        /// Who may [make an account](customising.md#who-may-join): `open` for anybody, or `invite` for those whom you invite.
        SIGN_UP: &'static str = one_of(&["open", "invite"]), default("open");
        /// The only domains at which people may sign up, or to which they may move, separated by commas.
        ALLOWED_EMAIL_DOMAINS: Vec<String> = values::MAIL_DOMAINS, otherwise("Any");
        /// Which of `first_name`, `last_name`, `username`, `phone` and `company_name` a sign-up needs, where its
        /// form has them. `email,password` asks for nothing more.
        REQUIRED_FIELDS: Vec<String> = values::SIGN_UP_FIELDS, otherwise("The first three, or a compatibility contract's");
        /// Let no reply, limit or timing tell whether an address has an account. A repeated sign-up mails the
        /// owner instead, an unverified login is "Invalid credentials", and sign-up, verification and resend each
        /// take 250 ms.
        HIDE_ACCOUNTS: bool = values::FLAG, default("false");
        /// The fewest characters in a new password. Up to 64.
        PASSWORD_MIN_LENGTH: u32 = number(8, 64), default("8");
        /// Refuse a new password that [Have I Been Pwned](customising.md#passwords) has seen in a breach.
        BREACHED_PASSWORDS: bool = values::FLAG, default("false");
        /// The range API to ask, if you keep a mirror of it.
        BREACHED_PASSWORDS_URL: Url = values::CALLBACK_URL, default("https://api.pwnedpasswords.com/range/");
        /// The memory of a password hash, up to 131072. A stored hash is remade at the next login.
        ARGON2_MEMORY_KIB: u32 = number(Argon2Cost::DEFAULT.memory_kib, 131_072), default("19456");
        /// The passes of a password hash. Up to 8.
        ARGON2_ITERATIONS: u32 = number(Argon2Cost::DEFAULT.passes, 8), default("2");
        /// Who [must have a second factor](customising.md#requiring-a-second-factor): `none`, `admins` or `all`. Their
        /// sessions that passed only one stop working.
        REQUIRE_MFA: &'static str = one_of(&["none", "admins", "all"]), default("none");
        /// Allow signing in with a mailed code.
        EMAIL_CODE_LOGIN: bool = values::FLAG, default("false");
        /// The domain that passkeys belong to. Use a parent, such as `example.com`, to share them with a front
        /// end in `CORS_ORIGINS`. Choose before launch: a change strands every passkey.
        PASSKEY_RP_ID: String = values::DOMAIN, otherwise("The host of `PUBLIC_URL`");
        /// More origins that may use passkeys, for [native apps](api.md#passkeys-in-native-apps):
        /// `android:apk-key-hash:HASH` or an `https` origin.
        PASSKEY_ORIGINS: Vec<Url> = values::PASSKEY_ORIGINS;
        /// How long a user's [security events](console.md#activity-and-counts) are kept, up to 365 days. `0` keeps
        /// none, nor last sign-ins or daily counts.
        HISTORY_LIFETIME: TimeDelta = duration(0, 365 * DAY), default("30d");
    }

    "Tokens" {
        /// The `aud` claim of access tokens. `none` leaves it out, for back ends that refuse a token that has one.
        JWT_AUDIENCE: String = values::TEXT, default("postern");
        /// Sign access tokens with HS256 under this, for back ends that share a secret. 32 characters or more.
        JWT_SECRET_KEY: SecretString = secret(SHORTEST_SECRET);
        /// How long an access token lasts, up to a day. Knox's opaque tokens are not affected.
        ACCESS_TOKEN_LIFETIME: TimeDelta = duration(1, LONGEST_ACCESS_TOKEN_SECS), otherwise("`1h`, or a compatibility contract's");
        /// How long a refresh token lasts, up to 30 days.
        REFRESH_TOKEN_LIFETIME: TimeDelta = duration(1, 30 * DAY), otherwise("`1d`, or a compatibility contract's");
        /// The longest that a refresh token works once it has been exchanged. `0` allows no reuse.
        REFRESH_REUSE_WINDOW: TimeDelta = duration(0, 30 * DAY), otherwise("The contract's");
        /// For how long repeats of a refresh token get [the same successor](tokens.md#refresh-tokens).
        REFRESH_TWIN_WINDOW: TimeDelta = duration(0, 30 * DAY), default("60s");
        /// The longest that any session lasts, up to 30 days.
        SESSION_LIFETIME: TimeDelta = duration(1, 30 * DAY), default("30d");
        /// The most sessions for one user, up to 1,000. One more sign-in ends the longest unused.
        MAX_SESSIONS: u32 = number(1, 1000), default("100");
        /// How long a verification code lasts, and the native verification link. Up to a day.
        CODE_LIFETIME: TimeDelta = duration(1, DAY), default("30m");
        /// How long a reset link lasts, up to a day.
        RESET_LINK_LIFETIME: TimeDelta = duration(1, DAY), otherwise("`1h`, or a compatibility contract's");
        /// Put the refresh token in [a cookie](tokens.md#the-refresh-cookie) that scripts cannot read.
        REFRESH_COOKIE: bool = values::FLAG, default("false");
        /// The refresh cookie's `SameSite`: `Strict`, `Lax` or `None`.
        REFRESH_COOKIE_SAME_SITE: &'static str = one_of(&["Strict", "Lax", "None"]), default("Strict");
    }

    "OAuth clients" {
        /// Let a client that nobody has registered [describe itself at a URL](oauth.md#mcp), as MCP clients do.
        CLIENT_METADATA_DOCUMENTS: bool = values::FLAG, default("false");
        /// The scopes that such a client may ask for beside the standard ones, separated by commas.
        CLIENT_METADATA_SCOPES: String = values::TEXT;
    }

    "Events and hooks" {
        /// Post [events](events.md) to this address.
        WEBHOOK_URL: Url = values::CALLBACK_URL;
        /// Signs webhooks and hooks: `whsec_` and 24 to 64 random bytes in base64. While you rotate it, give the
        /// new and the old, with a comma between.
        WEBHOOK_SECRET: SigningSecrets = values::SIGNING_SECRETS;
        /// Put events on this EventBridge bus: its name, such as `default`, or its ARN.
        EVENT_BUS: String = values::EVENT_BUS;
        /// The events to send. There is also `session.created`, which adds a write to each sign-in.
        EVENT_TYPES: Vec<EventType> = values::EVENT_TYPES, default("user.created,user.verified,user.updated,user.deleted");
        /// [Ask this address](events.md#the-sign-up-hook) before anybody makes an account.
        SIGN_UP_HOOK_URL: Url = values::CALLBACK_URL;
        /// Ask this address for [more claims](events.md#the-token-hook) at each sign-in and refresh.
        TOKEN_HOOK_URL: Url = values::CALLBACK_URL;
    }

    "Pages and links" {
        /// Your app's name in mail, on the pages, in authenticator apps and in the API's greeting.
        APP_NAME: String = values::NAME, default("Postern");
        /// Your logo, shown 32 pixels high on light and on dark.
        LOGO_URL: Url = values::WEB_URL;
        /// The colour of buttons.
        ACCENT_COLOR: [u8; 3] = values::COLOUR, default("#2f5bd8");
        /// [A stylesheet](pages.md#your-own-look) that the pages load after their own.
        STYLESHEET_URL: Url = values::WEB_URL;
        /// Your terms of service. The pages link to them, and sign-up says that it means agreeing to them.
        TERMS_URL: Url = values::WEB_URL;
        /// Your privacy policy, shown like `TERMS_URL`.
        PRIVACY_URL: Url = values::WEB_URL;
        /// The addresses under which `return_to` may lie.
        RETURN_URLS: Vec<Url> = values::WEB_URLS;
        /// Where a verification link leads. `{token}` and `{user_id}` are filled in. With no `{token}`, the token
        /// is added to the query.
        VERIFY_EMAIL_URL: String = values::LINK_TARGET, otherwise("Our [page](pages.md)");
        /// Where a reset link leads, filled in like `VERIFY_EMAIL_URL`.
        RESET_PASSWORD_URL: String = values::LINK_TARGET, otherwise("Our page");
        /// Where the link to confirm a new address leads, filled in like `VERIFY_EMAIL_URL`.
        CONFIRM_EMAIL_URL: String = values::LINK_TARGET, otherwise("Our page");
    }

    "Mail" {
        /// The bare address that mail comes from, such as `auth@example.com`. `APP_NAME` is shown beside it.
        /// Write it as you verified it in SES, where case counts.
        MAIL_DEFAULT_SENDER: String = values::SENDER, required_on_aws(), scope(Mailer);
        /// The bare address that replies go to, such as `help@example.com`.
        MAIL_REPLY_TO: String = values::SENDER, otherwise("The sender"), scope(Mailer);
        /// Send through this SMTP server, and not SES. For Gmail, `smtp.gmail.com`.
        MAIL_SERVER: String = values::TEXT, scope(Mailer);
        /// The SMTP server's port.
        MAIL_PORT: u32 = number(1, 65_535), default("587"), scope(Mailer);
        /// How to secure SMTP: `starttls`, `tls` or `none`.
        MAIL_SECURITY: &'static str = one_of(&["starttls", "tls", "none"]),
            otherwise("`starttls`, or `tls` on port 465"), scope(Mailer);
        /// The SMTP login.
        MAIL_USERNAME: String = values::TEXT, scope(Mailer);
        /// The SMTP password.
        MAIL_PASSWORD: SecretString = secret(0), scope(Mailer);
    }

    "Set by the stack" {
        /// The name of the table of accounts, sessions and mail.
        ACCOUNTS_TABLE: String = values::TEXT, scope(Stack);
        /// The name of the table of rate counters.
        COUNTERS_TABLE: String = values::TEXT, scope(Stack);
        /// The root secret in Secrets Manager. A function does not start without it.
        ROOT_SECRET_ARN: String = values::TEXT, scope(Stack);
        /// The root secret itself, for local use.
        ROOT_SECRET: SecretString = secret(SHORTEST_SECRET), scope(Stack);
        /// The SES configuration set through which bounces are reported.
        SES_CONFIGURATION_SET: String = values::TEXT, scope(Stack);
    }
}
