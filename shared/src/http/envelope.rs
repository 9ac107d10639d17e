//! The native API's reply bodies: [`Envelope`] wraps a success, and [`ErrorBody`] describes an error.

use std::borrow::Cow;
use std::collections::BTreeMap;

use http::header::CONTENT_TYPE;
use http::{HeaderValue, StatusCode};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Serialize;

use super::{Response, status};
use crate::model::{Error, FieldErrors, Problem, Refusal};

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
pub struct Envelope<T> {
    success: bool,
    message: &'static str,
    data: T,
}

impl<T> Envelope<T> {
    pub fn new(message: &'static str, data: T) -> Self {
        Self { success: true, message, data }
    }

    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> Envelope<U> {
        Envelope::new(self.message, change(self.data))
    }
}

/// An error that is about to be sent, with what a contract may need to format it.
pub struct ErrorReport<'a> {
    pub error: &'a Error,
    pub request_id: &'a str,
}

impl ErrorReport<'_> {
    /// The request id, if the error is a 5xx. An operator can find the cause in the log by it.
    pub fn reference(&self) -> Option<String> {
        self.error.status().is_server_error().then(|| self.request_id.to_owned())
    }

    pub fn challenge(&self) -> Option<String> {
        self.error.challenge().map(str::to_owned)
    }
}

#[derive(Serialize, JsonSchema)]
pub struct ErrorBody {
    success: bool,
    message: String,
    data: Option<PendingLogin>,
    /// Identifies the error. It is stable, unlike the message. A later release may add codes.
    #[schemars(schema_with = "ErrorCode::or_any_other")]
    code: &'static str,
    /// With the code `factor_state`, says why the request was refused. It is stable, and a later release may add
    /// reasons.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(schema_with = "ErrorReason::or_any_other", default)]
    reason: Option<&'static str>,
    /// The HTTP status in words. Present with status 404 and 429.
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<&'static str>,
    /// What is wrong with each field.
    #[serde(skip_serializing_if = "Option::is_none")]
    errors: Option<BTreeMap<&'static str, Vec<String>>>,
    /// The id by which the request can be found in the log. Present with a 5xx status.
    #[serde(skip_serializing_if = "Option::is_none")]
    request_id: Option<String>,
}

/// Declares the schema of a set of names that may grow. It lists the current names for code generators, without making
/// a validator refuse names that are added later.
macro_rules! open_enum_schema {
    ($name:ident, $known:expr) => {
        struct $name;

        impl $name {
            fn or_any_other(generator: &mut SchemaGenerator) -> Schema {
                json_schema!({"type": "string", "anyOf": [generator.subschema_for::<Self>(), {"type": "string"}]})
            }
        }

        impl JsonSchema for $name {
            fn schema_name() -> Cow<'static, str> {
                stringify!($name).into()
            }

            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                json_schema!({"type": "string", "enum": Vec::from_iter($known)})
            }
        }
    };
}

open_enum_schema!(ErrorCode, status::known_codes());
open_enum_schema!(ErrorReason, Refusal::ALL.iter().map(|refusal| refusal.reason()));

/// What you need to continue a sign-in that is not finished.
#[derive(Default, Serialize, JsonSchema)]
struct PendingLogin {
    /// Send this to `POST /auth/second-factor` after `second_factor_required`, to `POST /auth/second-factor/enroll`
    /// after `enrollment_required`, or to `POST /auth/providers/finish` after `sign_in_unfinished`.
    #[serde(skip_serializing_if = "Option::is_none")]
    challenge: Option<String>,
    /// After `sign_in_unfinished`, the fields to send with the challenge.
    #[serde(skip_serializing_if = "Option::is_none")]
    needs: Option<Vec<&'static str>>,
    /// After `provider_required`, the name of the provider that the user must sign in with.
    #[serde(skip_serializing_if = "Option::is_none")]
    provider: Option<String>,
}

impl PendingLogin {
    fn of(error: &Error) -> Option<Self> {
        let none = Self::default();
        match error.clone() {
            Error::SecondFactorRequired { challenge } | Error::EnrollmentRequired { challenge } => {
                Some(Self { challenge: Some(challenge), ..none })
            }
            Error::SignInUnfinished { challenge, needs } => {
                Some(Self { challenge: Some(challenge), needs: Some(needs), ..none })
            }
            Error::ProviderRequired(provider) => Some(Self { provider: Some(provider.name), ..none }),
            _ => None,
        }
    }
}

impl ErrorBody {
    pub fn of(report: &ErrorReport) -> (StatusCode, Self) {
        let error = report.error;
        let body = Self {
            success: false,
            message: error.to_string(),
            data: PendingLogin::of(error),
            code: error.code(),
            reason: error.reason(),
            error: match error {
                Error::NotFound => Some("Not Found"),
                Error::RateLimited { .. } => Some("Rate Limit Exceeded"),
                _ => None,
            },
            errors: match error {
                Error::Fields(fields) => Some(field_messages(fields, Problem::to_string)),
                Error::EmailTaken => Some([("email", vec![error.to_string()])].into()),
                Error::UsernameTaken => Some([("username", vec![error.to_string()])].into()),
                _ => None,
            },
            request_id: report.reference(),
        };
        (error.status(), body)
    }
}

pub fn field_messages(fields: &FieldErrors, phrase: fn(&Problem) -> String) -> BTreeMap<&'static str, Vec<String>> {
    let mut messages = BTreeMap::<_, Vec<_>>::new();
    for error in &fields.errors {
        messages.entry(error.field).or_default().push(phrase(&error.problem));
    }
    messages
}

pub fn json_response(status: StatusCode, body: &impl Serialize) -> Response {
    let mut response = Response::new(serde_json::to_string(body).expect("replies are plain data"));
    *response.status_mut() = status;
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
    response
}
