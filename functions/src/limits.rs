//! The native API's rate limits. The pages use the same limits, but always count them as in `fair` mode.

use postern_shared::services::limits::FairCounting::{Failures, PerSession, SoundForms};
use postern_shared::services::limits::Limit;
use postern_shared::services::limits::Per::Session;

type Limits = &'static [Limit];

pub const REGISTER: Limits = &[Limit::per_hour("register", 5).fairly(SoundForms)];
pub const VERIFY_EMAIL: Limits = &[Limit::per_hour("verify-email", 10).fairly(Failures)];
pub const LOGIN: Limits = &[Limit::per_hour("login", 10).fairly(Failures)];
pub const RESEND_CODE: Limits = &[Limit::per_hour("resend-code", 3).fairly(SoundForms)];
/// The limit for `fair` mode is high, because an app that keeps its access token in memory refreshes at every page
/// load.
pub const REFRESH_TOKEN: Limits = &[Limit::per_hour("refresh-token", 20).fairly(PerSession(600)).in_session()];
pub const FORGOT_PASSWORD: Limits = &[Limit::per_hour("forgot-password", 5).fairly(SoundForms)];
pub const RESET_PASSWORD: Limits = &[Limit::per_hour("reset-password", 10).fairly(Failures)];
pub const CONFIRM_EMAIL_CHANGE: Limits = &[Limit::per_hour("confirm-email-change", 10).fairly(Failures)];
pub const SECOND_FACTOR: Limits = &[Limit::per_hour("second-factor", 20).fairly(Failures)];
pub const PASSKEY_LOGIN: Limits = &[Limit::per_hour("passkey-login", 60).fairly(Failures)];
pub const PROVIDER_LOGIN: Limits = &[Limit::per_hour("provider-login", 60).fairly(Failures)];
pub const EMAIL_CODE: Limits = &[Limit::per_hour("email-code", 5).fairly(SoundForms)];
pub const EMAIL_CODE_VERIFY: Limits = &[Limit::per_hour("email-code-verify", 20).fairly(Failures)];

pub const CHANGE_PASSWORD: Limits = &[Limit::per_hour("change-password", 10).by(Session)];
/// This is well above the flow's own limit. A request that reaches the flow cancels the previous link, which may have
/// gone to a mistyped email address. A request that is refused here cannot do that.
pub const CHANGE_EMAIL: Limits = &[Limit::per_hour("change-email-attempts", 60).by(Session)];
pub const DELETE_ACCOUNT: Limits = &[Limit::per_hour("delete-account", 5).by(Session)];
pub const TOTP: Limits = &[Limit::per_hour("totp", 20).by(Session)];
pub const PASSKEYS: Limits = &[Limit::per_hour("passkeys", 60).by(Session)];
pub const IDENTITIES: Limits = &[Limit::per_hour("identities", 60).by(Session)];
pub const REAUTHENTICATE: Limits = &[Limit::per_hour("reauthenticate", 60).by(Session)];

pub const PROVIDERS: Limits = &[Limit::per_minute("providers", 300).lenient()];
/// This is high because a server app calls for all its users from one IP address, and nothing that these routes accept
/// can be guessed.
pub const OAUTH: Limits = &[Limit::per_minute("oauth", 6000).lenient()];
pub const AUTHORIZE: Limits = &[Limit::per_minute("authorize", 300).lenient()];
pub const USER_CODE: Limits = &[Limit::per_hour("user-code", 60).fairly(Failures)];
pub const CONSENT: Limits = &[Limit::per_hour("consent", 60).by(Session).lenient()];
pub const LOGOUT: Limits = &[Limit::per_minute("logout", 60).lenient().fairly_per_session()];
pub const LOGOUT_ALL: Limits = &[Limit::per_minute("logout-all", 10).by(Session).lenient()];
pub const VERIFY_TOKEN: Limits = &[Limit::per_minute("verify-token", 600).by(Session).lenient()];
pub const ME: Limits = &[Limit::per_minute("me", 600).by(Session).lenient()];
pub const UPDATE_ME: Limits = &[Limit::per_hour("update-me", 60).by(Session).lenient()];
pub const SESSIONS: Limits = &[Limit::per_minute("sessions", 60).by(Session).lenient()];
pub const ADMIN: Limits = &[Limit::per_minute("admin", 600).by(Session).lenient()];
pub const CONSOLE: Limits = &[Limit::per_minute("console", 300).by(Session).lenient()];
