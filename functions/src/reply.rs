//! What a handler may return.

use http::header::{RETRY_AFTER, SET_COOKIE};
use http::{HeaderValue, StatusCode};
use postern_shared::Result;
use postern_shared::http::{Envelope, Response, json_response};
use postern_shared::services::limits::LimitStatus;
use schemars::JsonSchema;
use serde::Serialize;

use crate::operation::Operation;

/// A handler's return value, which can become an HTTP response and can describe itself for OpenAPI.
pub(crate) trait Reply {
    fn into_response(self) -> Response;

    fn describe(operation: &mut Operation);
}

pub(crate) struct Json<T>(pub T);

impl<T: Serialize + JsonSchema> Reply for Json<T> {
    fn into_response(self) -> Response {
        json_response(StatusCode::OK, &self.0)
    }

    fn describe(operation: &mut Operation) {
        operation.returns::<T>(None);
    }
}

impl<T: Serialize + JsonSchema> Reply for Envelope<T> {
    fn into_response(self) -> Response {
        Json(self).into_response()
    }

    fn describe(operation: &mut Operation) {
        Json::<Self>::describe(operation);
    }
}

/// A page, which OpenAPI does not describe.
impl Reply for Response {
    fn into_response(self) -> Response {
        self
    }

    fn describe(_: &mut Operation) {}
}

/// JSON for programs, or a page for people.
pub(crate) enum OrPage<R> {
    Data(R),
    Page(Response),
}

impl<R: Reply> Reply for OrPage<R> {
    fn into_response(self) -> Response {
        match self {
            Self::Data(reply) => reply.into_response(),
            Self::Page(page) => page,
        }
    }

    fn describe(operation: &mut Operation) {
        R::describe(operation);
    }
}

/// A reply with `Set-Cookie` headers.
pub(crate) struct WithCookie<R>(pub R, pub Vec<HeaderValue>);

impl<R: Reply> Reply for WithCookie<R> {
    fn into_response(self) -> Response {
        let mut response = self.0.into_response();
        response.headers_mut().extend(self.1.into_iter().map(|cookie| (SET_COOKIE, cookie)));
        response
    }

    fn describe(operation: &mut Operation) {
        R::describe(operation);
    }
}

/// A health report, whose body has the same shape with status 200 and with 503.
pub(crate) struct HealthReport<T> {
    healthy: bool,
    body: T,
}

impl<T> HealthReport<T> {
    /// Builds the report from the result of a database check. `body` receives the service's status and then the
    /// database's.
    pub fn from_check(check: Result<()>, body: impl FnOnce(&'static str, &'static str) -> T) -> Self {
        let healthy = check.inspect_err(|error| tracing::error!(kind = "unhealthy", cause = error.cause())).is_ok();
        Self { healthy, body: if healthy { body("healthy", "connected") } else { body("unhealthy", "disconnected") } }
    }
}

impl<T: Serialize + JsonSchema> Reply for HealthReport<T> {
    fn into_response(self) -> Response {
        let mut response = Json(self.body).into_response();
        if !self.healthy {
            *response.status_mut() = StatusCode::SERVICE_UNAVAILABLE;
            response.headers_mut().insert(RETRY_AFTER, 1.into());
        }
        response
    }

    fn describe(operation: &mut Operation) {
        operation.returns::<T>(None);
        operation.returns::<T>(Some(StatusCode::SERVICE_UNAVAILABLE));
    }
}

/// Marks a response that was stored for an earlier request and is being replayed, as after a double click. No work was
/// done for it, so no rate limit counts or refuses it.
#[derive(Clone)]
pub(crate) struct Replayed;

/// The reply of a handler that has counted the route's rate limit itself. It hands the limit's status to the
/// dispatcher, for a refused request too.
pub(crate) struct WithLimitStatus<R> {
    /// The error is the response to a refused request.
    pub reply: Result<R, Response>,
    pub status: Option<LimitStatus>,
}

impl<R: Reply> Reply for WithLimitStatus<R> {
    fn into_response(self) -> Response {
        let mut response = self.reply.map_or_else(|refusal| refusal, R::into_response);
        if let Some(status) = self.status {
            response.extensions_mut().insert(status);
        }
        response
    }

    fn describe(operation: &mut Operation) {
        R::describe(operation);
    }
}
