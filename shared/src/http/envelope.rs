//! The native API's replies.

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

/// An error on its way out, with what a contract may need to word it.
pub struct ErrorReport<'a> {
    pub error: &'a Error,
    pub request_id: &'a str,
}

impl ErrorReport<'_> {
    /// The request id, for the faults that are ours: it finds the cause in the log.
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
    /// Stable, unlike the message. A later release may add codes.
    #[schemars(schema_with = "ErrorCode::or_any_other")]
    code: &'static str,
    /// With the code `factor_state`, which refusal it is. It is stable too, and a later release may add reasons.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(schema_with = "ErrorReason::or_any_other", default)]
    reason: Option<&'static str>,
    /// The status in words, on 404 and 429.
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<&'static str>,
    /// What is wrong with each field.
    #[serde(skip_serializing_if = "Option::is_none")]
    errors: Option<BTreeMap<&'static str, Vec<String>>>,
    /// On 5xx.
    #[serde(skip_serializing_if = "Option::is_none")]
    request_id: Option<String>,
}

/// Declares the schema of a set of names that may grow. It lists today's names for a generator of types, without
/// making a validator refuse tomorrow's.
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

/// How a sign-in goes on.
#[derive(Default, Serialize, JsonSchema)]
struct PendingLogin {
    /// For `POST /auth/second-factor`; after `enrollment_required` for `POST /auth/second-factor/enroll`; or after
    /// `sign_in_unfinished` for `POST /auth/providers/finish`.
    #[serde(skip_serializing_if = "Option::is_none")]
    challenge: Option<String>,
    /// After `sign_in_unfinished`, the fields to send with it.
    #[serde(skip_serializing_if = "Option::is_none")]
    needs: Option<Vec<&'static str>>,
    /// After `provider_required`, its name.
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
    pub fn of(fault: &ErrorReport) -> (StatusCode, Self) {
        let error = fault.error;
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
            request_id: fault.reference(),
        };
        (error.status(), body)
    }
}

pub fn field_messages(fields: &FieldErrors, word: fn(&Problem) -> String) -> BTreeMap<&'static str, Vec<String>> {
    let mut messages = BTreeMap::<_, Vec<_>>::new();
    for error in &fields.errors {
        messages.entry(error.field).or_default().push(word(&error.problem));
    }
    messages
}

pub fn json_response(status: StatusCode, body: &impl Serialize) -> Response {
    let mut response = Response::new(serde_json::to_string(body).expect("replies are plain data"));
    *response.status_mut() = status;
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
    response
}
