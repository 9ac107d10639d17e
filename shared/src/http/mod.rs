//! What every route shares: the request, its fields, the envelope, error codes and CORS.

pub mod cors;
mod envelope;
pub mod fields;
pub mod form;
mod patch;
mod request;
mod sign_in;
mod status;

pub use self::envelope::{Envelope, ErrorBody, ErrorReport, field_messages, json_response};
pub use self::patch::Patch;
pub use self::request::{LARGEST_BODY, Request, token_in};
pub use self::sign_in::tokens_or_error_reply;

pub type Response = http::Response<String>;

// The names that earlier releases had here.
pub use crate::legacy::http::*;
