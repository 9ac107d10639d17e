//! What happens around every handler: routing, rate limits, the deadline, response headers and the log line.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use futures_util::{FutureExt, join};
use http::header::{
    ALLOW, CACHE_CONTROL, RETRY_AFTER, STRICT_TRANSPORT_SECURITY, WWW_AUTHENTICATE, X_CONTENT_TYPE_OPTIONS,
};
use http::{HeaderName, HeaderValue, Method, StatusCode};
use postern_shared::flows::identities;
use postern_shared::flows::sessions::{self, TokenKind};
use postern_shared::http::{LARGEST_BODY, Request, Response, cors};
use postern_shared::policy::Terms;
use postern_shared::services::limits::{self, CountedRequest, Limit, LimitStatus, Per, RequestSource};
use postern_shared::{App, Context, Error, Result, Settings};
use tokio::time::timeout;

use crate::call::{Call, RateLimitToken};
use crate::catalogue::{FunctionRoutes, active_contract};
use crate::function::CorsPolicy;
use crate::reply::Replayed;
use crate::route::{Api, Endpoint, match_path};

pub(crate) async fn respond(app: &Arc<App>, served: &FunctionRoutes, request: Request, public_url: String) -> Response {
    let started = Instant::now();
    let RouteMatch { api, pattern, parameters, endpoint } = RouteMatch::of(&request, served, &app.settings);
    let mut cx = Context::new(app.clone(), &api.policy, request.client(&app.settings), public_url);
    cx.integer_ids = active_contract(&app.settings).is_some_and(|contract| contract.policy.integer_ids);
    let mut call = Call {
        cx,
        request,
        bodies: api.bodies,
        function: served.function,
        describe: served.describe,
        parameters,
        access_token: None,
        session_limit: None,
        posted: OnceLock::new(),
    };

    let Handled { status, outcome } = match endpoint {
        matched if call.request.method == Method::OPTIONS => Handled::uncounted(Ok(options(matched.err()))),
        Ok(endpoint) => match timeout(deadline(app, served), run(endpoint, &mut call)).await {
            Ok(answer) => answer,
            Err(_) => Handled::uncounted(Err(Error::unavailable("the request passed its deadline"))),
        },
        Err(refusal) => Handled::uncounted(Err(refusal)),
    };

    let error = error_of(&outcome).cloned();
    let mut response = outcome.unwrap_or_else(|error| (api.error)(&call, &error));
    add_headers(&call, &mut response, status, error.as_ref());
    if call.request.method == Method::HEAD {
        response.body_mut().clear();
    }
    // Log the route's pattern and not the path, because a path can contain a token.
    tracing::info!(
        kind = "request",
        request_id = call.request.id,
        method = call.request.method.as_str(),
        route = pattern,
        status = response.status().as_u16(),
        duration_ms = (started.elapsed().as_secs_f64() * 1e4).round() / 10.0,
        user_id = call.cx.user_id().map(tracing::field::display),
        code = error.as_ref().map(Error::code),
        cause = error.as_ref().and_then(Error::cause),
    );
    response
}

/// Returns how long a request may take. It gets longer if it may have to call an outside server.
fn deadline(app: &App, served: &FunctionRoutes) -> Duration {
    let calls_out = served.function.declaration().calls_out || app.settings.calls_out();
    let extra_time = if calls_out { identities::TIMEOUT } else { Duration::ZERO };
    app.deadline.saturating_add(extra_time)
}

/// The result of routing a request.
struct RouteMatch<'a> {
    /// The API whose policy applies, and which formats any error.
    api: &'static Api,
    pattern: &'static str,
    parameters: Vec<(&'static str, String)>,
    /// The matching endpoint, or the 404 or 405 error.
    endpoint: Result<&'a Endpoint>,
}

impl<'a> RouteMatch<'a> {
    fn of(request: &Request, served: &'a FunctionRoutes, settings: &Settings) -> Self {
        let contract = active_contract(settings);
        let is_enabled = |api: &Api| !api.is_contract || contract.is_some_and(|active| active.name == api.name);
        let mut other_methods = Vec::new();
        for endpoint in served.endpoints().filter(|endpoint| is_enabled(endpoint.api)) {
            let Some(parameters) = match_path(endpoint.path, &request.path) else { continue };
            if endpoint.methods().any(|method| request.method == method) {
                return Self { api: endpoint.api, pattern: endpoint.path, parameters, endpoint: Ok(endpoint) };
            }
            other_methods.push(endpoint);
        }
        let Some(first) = other_methods.first() else {
            let api = contract.filter(|_| request.path.starts_with("/api/")).unwrap_or(served.default_api);
            return Self { api, pattern: "unknown", parameters: Vec::new(), endpoint: Err(Error::NotFound) };
        };
        let allowed = other_methods.iter().flat_map(|endpoint| endpoint.methods()).collect::<Vec<_>>().join(", ");
        let refusal = Error::MethodNotAllowed { method: request.method.to_string(), allowed };
        Self { api: first.api, pattern: first.path, parameters: Vec::new(), endpoint: Err(refusal) }
    }
}

/// The outcome of a request, before an error is turned into a response.
struct Handled {
    /// The status of the route's rate limit, if the request was counted.
    status: Option<LimitStatus>,
    outcome: Result<Response>,
}

impl Handled {
    fn uncounted(outcome: Result<Response>) -> Self {
        Self { status: None, outcome }
    }
}

/// Runs an endpoint's handler under its rate limits.
async fn run(endpoint: &Endpoint, call: &mut Call) -> Handled {
    let return_url = (endpoint.return_url)(call);
    call.cx.set_return_url(return_url);
    let (limits, source) = prepare_limits(endpoint, call).await;
    let app = call.cx.app.clone();
    call.session_limit = limits::rate_counted_in_session(&app, &limits, source);
    let count = async move { CountedRequest::take(&app, &limits, source).await }.boxed().shared();

    if call.session_limit.is_some() {
        let handled = handle(endpoint, call).await;
        return match handled.as_ref().ok().and_then(|response| response.extensions().get().copied()) {
            // The handler found no session to keep the count in, or failed before it could. Use the ordinary counters.
            None => apply_verdict(call, count.await, handled).await,
            status => Handled { status, outcome: handled },
        };
    }

    // The request is counted while the handler reads. The context waits for the limit's verdict before any write or
    // password hash.
    call.cx.set_limit_check(count.clone().map(|count| count.verdict).boxed().shared());
    let (count, handled) = join!(count, handle(endpoint, call));
    apply_verdict(call, count, handled).await
}

/// Applies the rate limit's verdict: a refusal replaces whatever the handler returned. A replayed response is exempt,
/// and its count is refunded.
async fn apply_verdict(call: &Call, count: CountedRequest, handled: Result<Response>) -> Handled {
    if handled.as_ref().is_ok_and(|response| response.extensions().get::<Replayed>().is_some()) {
        count.cancel(&call.cx.app).await;
        return Handled::uncounted(handled);
    }
    let outcome = match &count.verdict.outcome {
        Ok(()) => handled,
        Err(refusal) => Err(refusal.clone()),
    };
    Handled { status: count.finish(&call.cx.app, error_of(&outcome)).await, outcome }
}

/// Returns the error of a failed request. A handler that renders its own error, as a page does beside its form, returns
/// `Ok` and attaches the error to the response.
fn error_of(outcome: &Result<Response>) -> Option<&Error> {
    outcome.as_ref().map_or_else(Some, |response| response.extensions().get())
}

/// Returns the route's limits as they apply to this request, and whom the request is counted against. If an access
/// token has to be verified to find that out, it is kept in `call` for the handler.
async fn prepare_limits(endpoint: &Endpoint, call: &mut Call) -> (Vec<Limit>, RequestSource) {
    let RateLimitToken { kind, token, is_cookie } = (endpoint.credential)(call);
    let adjust = if call.settings().fair_limits || is_cookie { Limit::made_fair } else { Limit::as_in_contract };
    let limits: Vec<_> = endpoint.limits.iter().copied().map(adjust).collect();
    let subject = match token.filter(|_| limits.iter().any(|limit| limit.per != Per::Address)) {
        Some(token) => sessions::token_subject(&call.cx, kind, &token).await,
        None => None,
    };
    let session = subject.as_ref().map(|subject| subject.session);
    call.access_token = subject.and_then(|subject| subject.access_token);
    (limits, RequestSource { address: call.cx.client.ip, session, is_on_pages: kind == TokenKind::Page })
}

async fn handle(endpoint: &Endpoint, call: &Call) -> Result<Response> {
    if call.request.body.len() > LARGEST_BODY {
        return Err(Error::BodyTooLarge);
    }
    let mut response = (endpoint.handler)(call).await?;
    if endpoint.creates {
        *response.status_mut() = StatusCode::CREATED;
    }
    Ok(response)
}

/// Answers an OPTIONS request. Even an unknown path passes its CORS preflight, so that a script can read the 404.
fn options(refusal: Option<Error>) -> Response {
    let mut response = Response::default();
    *response.status_mut() = StatusCode::NO_CONTENT;
    response.headers_mut().extend(refusal.as_ref().and_then(allow_header));
    response
}

fn allow_header(error: &Error) -> Option<(HeaderName, HeaderValue)> {
    let Error::MethodNotAllowed { allowed, .. } = error else { return None };
    Some((ALLOW, format!("{allowed}, OPTIONS").parse().ok()?))
}

fn add_headers(call: &Call, response: &mut Response, status: Option<LimitStatus>, error: Option<&Error>) {
    let fixed = HeaderValue::from_static;
    let is_unauthorized = response.status() == StatusCode::UNAUTHORIZED;
    let headers = response.headers_mut();
    headers.entry(CACHE_CONTROL).or_insert(fixed("no-store"));
    headers.insert(X_CONTENT_TYPE_OPTIONS, fixed("nosniff"));
    if call.cx.public_url.starts_with("https:") {
        headers.insert(STRICT_TRANSPORT_SECURITY, fixed("max-age=31536000"));
    }
    if let Ok(id) = call.request.id.parse() {
        headers.insert("x-request-id", id);
    }
    if let Some(status) = status {
        headers.insert("x-ratelimit-limit", status.max.into());
        headers.insert("x-ratelimit-remaining", status.remaining().into());
        headers.insert("x-ratelimit-reset", ((status.resets_at.timestamp_millis() + 999) / 1000).into());
    }
    headers.extend(error.and_then(Error::retry_after).map(|seconds| (RETRY_AFTER, seconds.into())));
    headers.extend(error.and_then(allow_header));
    // OAuth errors get no default challenge, because a client library would report the challenge in place of the error.
    if is_unauthorized && !matches!(error, Some(Error::Oauth { .. })) {
        let is_opaque = matches!(call.cx.policy.terms, Terms::Opaque { .. });
        headers.entry(WWW_AUTHENTICATE).or_insert(fixed(if is_opaque { "Token" } else { r#"Bearer realm="api""# }));
    }
    match call.function.declaration().scripts {
        CorsPolicy::Listed => cors::add_headers(call.settings(), &call.request, headers),
        CorsPolicy::Any => cors::add_open_headers(call.settings(), &call.request, headers),
        CorsPolicy::None => {}
    }
}
