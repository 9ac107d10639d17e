//! Every setting, once. The template's parameters and `docs/reference/settings.md` are made from this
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
        /// The base URL of emailed links, and the tokens' issuer. Set it if a CDN is in front of the API.
        PUBLIC_URL: String = values::BASE_URL, otherwise("The custom domain, or the `execute-api` URL. Locally, `http://127.0.0.1:5000`");
        /// Also serve [a compatibility contract](compatibility.md): `simplejwt`, `camel`, `flask` or `knox`.
        COMPAT: String = values::CONTRACT;
        /// The origins that may call the API from a browser, or `*`.
        CORS_ORIGINS: Vec<String> = values::ORIGINS, otherwise("None. Locally, port 3000 on `localhost` and `127.0.0.1`");
        /// The header in which your proxy puts the client's IP address, such as `CloudFront-Viewer-Address`. Its last
        /// entry is used. Without `TRUSTED_PROXY_SECRET`, anyone who can reach the API directly can forge it.
        TRUSTED_IP_HEADER: HeaderName = values::HEADER_NAME;
        /// Trust `TRUSTED_IP_HEADER` only on requests that have this value in `X-Proxy-Secret`, which your proxy adds.
        /// It needs 32 characters or more.
        TRUSTED_PROXY_SECRET: SecretString = secret(SHORTEST_SECRET);
        /// What the API's rate limits count. `contract` counts every request from an IP address. `fair` counts [failed
        /// sign-ins for each IP address, and refreshes for each session](rate-limits.md#fair-mode).
        RATE_LIMIT_MODE: &'static str = one_of(&["contract", "fair"]), default("contract");
        /// Changes rate limits by name, such as `login=30/hour,me=off`, or `off` for all. Guesses at codes, and resends
        /// to one email address, are always limited.
        RATE_LIMITS: RateLimits = values::RATE_LIMITS, otherwise("[The default limits](rate-limits.md)");
    }

    "Accounts" {
        /// Who may [sign up](accounts.md#who-may-sign-up): `open` for anybody, or `invite` for only the people whom you
        /// invite.
        SIGN_UP: &'static str = one_of(&["open", "invite"]), default("open");
        /// The only email domains that users may sign up with or change to, separated by commas.
        ALLOWED_EMAIL_DOMAINS: Vec<String> = values::MAIL_DOMAINS, otherwise("Any");
        /// Which of `first_name`, `last_name`, `username`, `phone` and `company_name` a sign-up needs, if its form has
        /// them. Give `email,password` to require none of them.
        REQUIRED_FIELDS: Vec<String> = values::SIGN_UP_FIELDS, otherwise("`first_name,last_name,username`, or a compatibility contract's");
        /// Hide whether an email address has an account, in replies, rate limits and timing. A repeated sign-up emails
        /// the owner, an unverified login gets "Invalid credentials", and sign-up, verification and resend each take
        /// 250 ms.
        HIDE_ACCOUNTS: bool = values::FLAG, default("false");
        /// The minimum length of a new password, up to 64.
        PASSWORD_MIN_LENGTH: u32 = number(8, 64), default("8");
        /// Refuse a new password that [Have I Been Pwned](accounts.md#passwords) has seen in a breach.
        BREACHED_PASSWORDS: bool = values::FLAG, default("false");
        /// The URL of the range API, if you run a mirror of it.
        BREACHED_PASSWORDS_URL: Url = values::CALLBACK_URL, default("https://api.pwnedpasswords.com/range/");
        /// The memory cost of a password hash, up to 131072. Each stored hash is upgraded at its user's next login.
        ARGON2_MEMORY_KIB: u32 = number(Argon2Cost::DEFAULT.memory_kib, 131_072), default("19456");
        /// The number of passes in a password hash, up to 8.
        ARGON2_ITERATIONS: u32 = number(Argon2Cost::DEFAULT.passes, 8), default("2");
        /// Who [must have a second factor](accounts.md#requiring-a-second-factor): `none`, `admins` or `all`. Turning
        /// it on ends those users' single-factor sessions.
        REQUIRE_MFA: &'static str = one_of(&["none", "admins", "all"]), default("none");
        /// Allow signing in with an emailed code.
        EMAIL_CODE_LOGIN: bool = values::FLAG, default("false");
        /// The domain that passkeys belong to. Use a parent domain, such as `example.com`, to share them with a front
        /// end in `CORS_ORIGINS`. Choose it before launch, because a change makes every passkey stop working.
        PASSKEY_RP_ID: String = values::DOMAIN, otherwise("The host of `PUBLIC_URL`");
        /// More origins that may use passkeys, for [mobile apps](../guides/mobile.md#use-passkeys-in-the-app):
        /// `android:apk-key-hash:HASH` or an `https` origin.
        PASSKEY_ORIGINS: Vec<Url> = values::PASSKEY_ORIGINS;
        /// How long a user's [activity](console.md#activity-and-counts) is kept, up to 365 days. `0` turns off
        /// activity, last sign-ins and daily counts.
        HISTORY_LIFETIME: TimeDelta = duration(0, 365 * DAY), default("30d");
    }

    "Tokens" {
        /// The `aud` claim of access tokens. `none` leaves it out, for back ends that refuse a token that has one.
        JWT_AUDIENCE: String = values::TEXT, default("postern");
        /// Sign access tokens with HS256 and this key, for back ends that share a secret. It needs 32 characters or
        /// more.
        JWT_SECRET_KEY: SecretString = secret(SHORTEST_SECRET);
        /// How long an access token lasts, up to a day. Knox's opaque tokens are not affected.
        ACCESS_TOKEN_LIFETIME: TimeDelta = duration(1, LONGEST_ACCESS_TOKEN_SECS), otherwise("`1h`, or a compatibility contract's");
        /// How long a refresh token lasts, up to 30 days.
        REFRESH_TOKEN_LIFETIME: TimeDelta = duration(1, 30 * DAY), otherwise("`1d`, or a compatibility contract's");
        /// The longest time for which a refresh token works after its first use. `0` allows no reuse.
        REFRESH_REUSE_WINDOW: TimeDelta = duration(0, 30 * DAY), otherwise("The contract's");
        /// The time within which a repeated refresh returns [the same new token](tokens.md#refresh-tokens).
        REFRESH_TWIN_WINDOW: TimeDelta = duration(0, 30 * DAY), default("60s");
        /// The longest that any session lasts, up to 30 days.
        SESSION_LIFETIME: TimeDelta = duration(1, 30 * DAY), default("30d");
        /// The maximum number of sessions for one user, up to 1,000. One more sign-in ends the least recently used.
        MAX_SESSIONS: u32 = number(1, 1000), default("100");
        /// How long a verification code and the native API's verification link last, up to a day.
        CODE_LIFETIME: TimeDelta = duration(1, DAY), default("30m");
        /// How long a reset link lasts, up to a day.
        RESET_LINK_LIFETIME: TimeDelta = duration(1, DAY), otherwise("`1h`, or a compatibility contract's");
        /// Put the refresh token in [a cookie](tokens.md#the-refresh-cookie) that scripts cannot read.
        REFRESH_COOKIE: bool = values::FLAG, default("false");
        /// The refresh cookie's `SameSite`: `Strict`, `Lax` or `None`.
        REFRESH_COOKIE_SAME_SITE: &'static str = one_of(&["Strict", "Lax", "None"]), default("Strict");
    }

    "OAuth clients" {
        /// Let an unregistered client [describe itself at a URL](oauth.md#mcp), as MCP clients do.
        CLIENT_METADATA_DOCUMENTS: bool = values::FLAG, default("false");
        /// The scopes that such a client may ask for in addition to the standard ones, separated by commas.
        CLIENT_METADATA_SCOPES: String = values::TEXT;
    }

    "Events and hooks" {
        /// Post [events](events.md) to this URL.
        WEBHOOK_URL: Url = values::CALLBACK_URL;
        /// The key that signs webhooks and hooks: `whsec_` and 24 to 64 random bytes in base64. To rotate it, give the
        /// new key, a comma and the old key.
        WEBHOOK_SECRET: SigningSecrets = values::SIGNING_SECRETS;
        /// Put events on this EventBridge bus: its name, such as `default`, or its ARN.
        EVENT_BUS: String = values::EVENT_BUS;
        /// The events to send. You can add `session.created`, which costs one more write at each sign-in.
        EVENT_TYPES: Vec<EventType> = values::EVENT_TYPES, default("user.created,user.verified,user.updated,user.deleted");
        /// [Ask this URL](events.md#the-sign-up-hook) before anybody signs up.
        SIGN_UP_HOOK_URL: Url = values::CALLBACK_URL;
        /// Ask this URL for [more claims](events.md#the-token-hook) at each sign-in and refresh.
        TOKEN_HOOK_URL: Url = values::CALLBACK_URL;
    }

    "Pages and links" {
        /// Your app's name in emails, on the pages, in authenticator apps and in the API's greeting.
        APP_NAME: String = values::NAME, default("Postern");
        /// Your logo. It is shown 32 pixels high, on light and dark backgrounds.
        LOGO_URL: Url = values::WEB_URL;
        /// The colour of buttons.
        ACCENT_COLOR: [u8; 3] = values::COLOUR, default("#2f5bd8");
        /// [A stylesheet](pages.md#branding) that the pages load after their own.
        STYLESHEET_URL: Url = values::WEB_URL;
        /// Your terms of service. The pages link to them, and the sign-up page says that users agree to them.
        TERMS_URL: Url = values::WEB_URL;
        /// Your privacy policy, shown like `TERMS_URL`.
        PRIVACY_URL: Url = values::WEB_URL;
        /// The URLs that the pages may send users back to. A `return_to` must be one of them, or a path below one.
        RETURN_URLS: Vec<Url> = values::WEB_URLS;
        /// Where a verification link leads. `{token}` and `{user_id}` are filled in. With no `{token}`, the token
        /// is added to the query.
        VERIFY_EMAIL_URL: String = values::LINK_TARGET, otherwise("The [account page](pages.md)");
        /// Where a reset link leads, filled in like `VERIFY_EMAIL_URL`.
        RESET_PASSWORD_URL: String = values::LINK_TARGET, otherwise("The account page");
        /// Where the link to confirm a new email address leads, filled in like `VERIFY_EMAIL_URL`.
        CONFIRM_EMAIL_URL: String = values::LINK_TARGET, otherwise("The account page");
    }

    "Email" {
        /// The email address to send from, with no display name, such as `auth@example.com`. Write it exactly as you
        /// verified it in SES, which is case-sensitive.
        MAIL_DEFAULT_SENDER: String = values::SENDER, required_on_aws(), scope(Mailer);
        /// The email address that replies go to, such as `help@example.com`.
        MAIL_REPLY_TO: String = values::SENDER, otherwise("The sender"), scope(Mailer);
        /// Send through this SMTP server instead of SES. For Gmail, give `smtp.gmail.com`.
        MAIL_SERVER: String = values::TEXT, scope(Mailer);
        /// The SMTP server's port.
        MAIL_PORT: u32 = number(1, 65_535), default("587"), scope(Mailer);
        /// How to secure SMTP: `starttls`, `tls` or `none`.
        MAIL_SECURITY: &'static str = one_of(&["starttls", "tls", "none"]),
            otherwise("`starttls`, or `tls` on port 465"), scope(Mailer);
        /// The SMTP username.
        MAIL_USERNAME: String = values::TEXT, scope(Mailer);
        /// The SMTP password.
        MAIL_PASSWORD: SecretString = secret(0), scope(Mailer);
    }

    "Set by the stack" {
        /// The name of the table of accounts, sessions and emails.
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
