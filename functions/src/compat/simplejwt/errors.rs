//! The Simple JWT contract's three error formats.

use http::StatusCode;
use postern_shared::Error;
use postern_shared::http::{Response, json_response};
use schemars::JsonSchema;
use serde::Serialize;

use crate::call::Call;
use crate::compat::Extras;
use crate::compat::django::{self, FieldMessages, one_field};
use crate::function::Function;

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
#[schemars(rename = "SimpleJwtError")]
pub(super) enum Body {
    /// A request that was refused, with messages for each field.
    Refusal { success: bool, message: &'static str, errors: FieldMessages },
    /// A token that was not accepted, in Simple JWT's format.
    Token {
        detail: &'static str,
        code: &'static str,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        messages: Vec<TokenMessage>,
    },
    /// Any other error, with Django REST framework's `detail`.
    Other {
        success: bool,
        message: String,
        errors: FieldMessages,
        detail: String,
        code: &'static str,
        #[serde(flatten)]
        extras: Extras,
    },
}

#[derive(Serialize, JsonSchema)]
pub(super) struct TokenMessage {
    token_class: &'static str,
    token_type: &'static str,
    message: &'static str,
}

pub(super) fn respond(call: &Call, error: &Error) -> Response {
    const BAD_TOKEN: &str = "Token is invalid or expired";
    let refusal = |errors| {
        (StatusCode::BAD_REQUEST, Body::Refusal { success: false, message: failure_message(call.function), errors })
    };
    let token = |detail, code, messages| (StatusCode::UNAUTHORIZED, Body::Token { detail, code, messages });
    let (status, body) = match error {
        Error::Fields(errors) => refusal(django::fields(errors)),
        Error::EmailTaken => refusal(one_field("email", "A user with this email already exists.")),
        Error::UserNotFound => refusal(one_field("email", "No account has this email address.")),
        Error::InvalidLink => refusal(one_field("token", "Invalid or expired token.")),
        Error::AlreadyVerified => refusal(one_field("non_field_errors", "Account is already activated.")),
        Error::InvalidCredentials => refusal(one_field("non_field_errors", "Invalid email or password.")),
        Error::Deactivated => refusal(one_field("non_field_errors", "User account is disabled.")),
        Error::EmailNotVerified => refusal(one_field(
            "non_field_errors",
            "Account is not activated. Please check your email for verification instructions.",
        )),
        Error::InvalidToken | Error::TokenExpired => {
            let message = TokenMessage { token_class: "AccessToken", token_type: "access", message: BAD_TOKEN };
            token("Given token not valid for any token type", "token_not_valid", vec![message])
        }
        Error::InvalidRefreshToken { .. } => token(BAD_TOKEN, "token_not_valid", Vec::new()),
        Error::UserInactive { deleted: true } => token("User not found", "user_not_found", Vec::new()),
        Error::UserInactive { deleted: false } => token("User is inactive", "user_inactive", Vec::new()),
        _ => {
            let (message, detail, extras) =
                (error.to_string(), django::detail(&call.request, error), Extras::of(call, error));
            let errors = one_field("non_field_errors", &detail);
            (
                crate::compat::status(error),
                Body::Other { success: false, message, errors, detail, code: error.code(), extras },
            )
        }
    };
    json_response(status, &body)
}

fn failure_message(function: Function) -> &'static str {
    match function {
        Function::Register => "Registration failed.",
        Function::Login => "Login failed.",
        Function::Logout => "Logout failed.",
        Function::VerifyEmail => "Email verification failed.",
        Function::ForgotPassword | Function::ResetPassword => "Password reset failed.",
        _ => "Invalid request.",
    }
}
