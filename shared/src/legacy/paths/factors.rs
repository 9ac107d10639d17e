//! The released path of [`crate::flows::factors`].

pub use crate::flows::factors::{Passkey, TotpSecrets};

pub mod cognito {
    pub use crate::flows::factors::cognito::{CognitoPrompt as Relayed, prompt_for as relayed};
}

pub mod email_code {
    use crate::flows::factors::email_code as today;
    pub use crate::flows::factors::email_code::send;
    use crate::flows::sessions::SessionTokens;
    use crate::legacy::paths::accounts::Settled;
    use crate::model::{Email, Result, TypedCode};
    use crate::services::Context;

    #[deprecated = "use `flows::factors::email_code::sign_in`"]
    pub async fn redeem(cx: &Context, email: &Email, typed: &TypedCode) -> Result<Settled<Result<SessionTokens>>> {
        Settled::of_sign_in(today::sign_in(cx, email, typed).await)
    }

    #[deprecated = "use `flows::factors::email_code::sign_in`"]
    pub async fn sign_in(cx: &Context, email: &Email, typed: &TypedCode) -> Result<SessionTokens> {
        redeem(cx, email, typed).await?.outcome
    }
}

pub mod passkeys {
    use serde_json::Value;
    use uuid::Uuid;

    use crate::flows::factors::passkeys as today;
    pub use crate::flows::factors::passkeys::{Ceremony, Passkey, begin_login, reauthenticate, rename};
    use crate::flows::sessions::{Caller, SessionTokens};
    use crate::model::Password;
    use crate::services::Context;

    forward! {
        fn begin_registration(cx: &Context, caller: &Caller, password: impl Into<Option<&Password>>) -> Ceremony;
        fn finish_registration(
            cx: &Context, caller: &Caller, challenge: &str, credential: &Value, name: Option<String>
        ) -> Passkey;
        fn remove(cx: &Context, caller: &Caller, id: Uuid, password: impl Into<Option<&Password>>) -> ();
        fn finish_login(cx: &Context, challenge: &str, credential: &Value) -> SessionTokens;
    }
}

pub mod required {
    use crate::flows::factors::required as today;
    pub use crate::flows::factors::required::{Enrolled, enrolment};
    use crate::model::TypedCode;
    use crate::services::Context;

    forward! {
        fn confirm(cx: &Context, challenge: &str, code: &TypedCode) -> Enrolled;
    }
}

pub mod totp {
    use crate::flows::factors::totp as today;
    pub use crate::flows::factors::totp::{
        Enrolment, TotpSecrets, enrolment, enrolment_under_way, may_replace, recovery_codes_left, seed_of,
    };
    use crate::flows::sessions::{Caller, SessionTokens};
    use crate::model::{Password, TypedCode};
    use crate::services::Context;

    forward! {
        fn enroll(cx: &Context, caller: &Caller, password: impl Into<Option<&Password>>) -> Enrolment;
        fn enroll_or_resume(cx: &Context, caller: &Caller, password: impl Into<Option<&Password>>) -> Enrolment;
        fn confirm(cx: &Context, caller: &Caller, code: &TypedCode) -> Vec<String>;
        fn renew_recovery_codes(cx: &Context, caller: &Caller, password: impl Into<Option<&Password>>) -> Vec<String>;
        fn disable(cx: &Context, caller: &Caller, password: impl Into<Option<&Password>>, code: &TypedCode) -> ();
        fn complete_login(cx: &Context, challenge: &str, code: &TypedCode) -> SessionTokens;
    }
}
