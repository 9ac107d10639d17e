//! What happens around every handler: routing, limits, the deadline, headers and the log line.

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
use postern_shared::services::limits::{self, Count, Limit, Per, Sender, Standing};
use postern_shared::{App, Context, Error, Result, Settings};
use tokio::time::timeout;

use crate::call::{Call, Credential};
use crate::catalogue::{Served, active_contract};
use crate::function::Scripts;
use crate::reply::Repeated;
use crate::route::{Api, Endpoint, match_path};

pub(crate) async fn respond(app: &Arc<App>, served: &Served, request: Request, public_url: String) -> Response {
    let started = Instant::now();
    let Destination { api, pattern, parameters, endpoint } = Destination::of(&request, served, &app.settings);
    let mut cx = Context::new(app.clone(), &api.policy, request.client(&app.settings), public_url);
    cx.integer_ids = active_contract(&app.settings).is_some_and(|contract| contract.policy.integer_ids);
    let mut call = Call {
        cx,
        request,
        bodies: api.bodies,
        function: served.function,
        describe: served.describe,
        parameters,
        posted: OnceLock::new(),
    };

    let Answer { standing, outcome } = match endpoint {
        refused if call.request.method == Method::OPTIONS => Answer::uncounted(Ok(options(refused.err()))),
        Ok(endpoint) => match timeout(deadline(app, served), run(endpoint, &mut call)).await {
            Ok(answer) => answer,
            Err(_) => Answer::uncounted(Err(Error::unavailable("the request passed its deadline"))),
        },
        Err(refusal) => Answer::uncounted(Err(refusal)),
    };

    let error = refusal(&outcome).cloned();
    let mut response = outcome.unwrap_or_else(|error| (api.error)(&call, &error));
    add_headers(&call, &mut response, standing, error.as_ref());
    if call.request.method == Method::HEAD {
        response.body_mut().clear();
    }
    // The route's pattern and not the path, which can hold a token.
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

fn deadline(app: &App, served: &Served) -> Duration {
    let calls_out = served.function.declaration().calls_out || app.settings.calls_out();
    let waiting = if calls_out { identities::PATIENCE } else { Duration::ZERO };
    app.deadline.saturating_add(waiting)
}

/// Where a request leads.
struct Destination<'a> {
    /// Whose rules apply, and who words an error.
    api: &'static Api,
    pattern: &'static str,
    parameters: Vec<(&'static str, String)>,
    /// Or the 404 or 405.
    endpoint: Result<&'a Endpoint>,
}

impl<'a> Destination<'a> {
    fn of(request: &Request, served: &'a Served, settings: &Settings) -> Self {
        let contract = active_contract(settings);
        let is_on = |api: &Api| !api.is_contract || contract.is_some_and(|active| active.name == api.name);
        let mut other_methods = Vec::new();
        for endpoint in served.endpoints().filter(|endpoint| is_on(endpoint.api)) {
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

struct Answer {
    /// Under the route's rate limit, if it was counted.
    standing: Option<Standing>,
    outcome: Result<Response>,
}

impl Answer {
    fn uncounted(outcome: Result<Response>) -> Self {
        Self { standing: None, outcome }
    }
}

async fn run(endpoint: &Endpoint, call: &mut Call) -> Answer {
    let (limits, sender) = to_count(endpoint, call).await;
    let app = call.cx.app.clone();
    call.cx.session_limit = limits::left_to_session(&app, &limits, sender);
    let count = async move { Count::take(&app, &limits, sender).await }.boxed().shared();

    if call.cx.session_limit.is_some() {
        let handled = handle(endpoint, call).await;
        return match call.cx.session_standing.get().copied() {
            // It found no session to count in, or failed before it could.
            None => conclude(call, count.await, handled).await,
            standing => Answer { standing, outcome: handled },
        };
    }

    // The request is counted while the handler reads. Its context waits for the verdict before any write or hash.
    call.cx.subject_to(count.clone().map(|count| count.verdict).boxed().shared());
    let (count, handled) = join!(count, handle(endpoint, call));
    conclude(call, count, handled).await
}

/// A limit's refusal replaces whatever the handler has to say.
async fn conclude(call: &Call, count: Count, handled: Result<Response>) -> Answer {
    if handled.as_ref().is_ok_and(|response| response.extensions().get::<Repeated>().is_some()) {
        count.cancel(&call.cx.app).await;
        return Answer::uncounted(handled);
    }
    let outcome = match &count.verdict.outcome {
        Ok(()) => handled,
        Err(refusal) => Err(refusal.clone()),
    };
    Answer { standing: count.settle(&call.cx.app, refusal(&outcome)).await, outcome }
}

/// A page shows its refusal beside the form, and notes it in the response.
fn refusal(outcome: &Result<Response>) -> Option<&Error> {
    outcome.as_ref().map_or_else(Some, |response| response.extensions().get())
}

/// The route's limits as they apply to this request, and whom it counts as.
async fn to_count(endpoint: &Endpoint, call: &Call) -> (Vec<Limit>, Sender) {
    let Credential { kind, token, is_cookie } = (endpoint.credential)(call);
    let adjust = if call.settings().fair_limits || is_cookie { Limit::made_fair } else { Limit::to_the_letter };
    let limits: Vec<_> = endpoint.limits.iter().copied().map(adjust).collect();
    let session = match token.filter(|_| limits.iter().any(|limit| limit.per != Per::Address)) {
        Some(token) => sessions::named_by(&call.cx, kind, &token).await,
        None => None,
    };
    (limits, Sender { address: call.cx.client.ip, session, is_on_pages: kind == TokenKind::Page })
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

/// Even an unknown path passes its preflight, so that a script can read the 404.
fn options(refusal: Option<Error>) -> Response {
    let mut response = Response::default();
    *response.status_mut() = StatusCode::NO_CONTENT;
    response.headers_mut().extend(refusal.as_ref().and_then(allow));
    response
}

fn allow(error: &Error) -> Option<(HeaderName, HeaderValue)> {
    let Error::MethodNotAllowed { allowed, .. } = error else { return None };
    Some((ALLOW, format!("{allowed}, OPTIONS").parse().ok()?))
}

fn add_headers(call: &Call, response: &mut Response, standing: Option<Standing>, error: Option<&Error>) {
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
    if let Some(standing) = standing {
        headers.insert("x-ratelimit-limit", standing.max.into());
        headers.insert("x-ratelimit-remaining", standing.remaining().into());
        headers.insert("x-ratelimit-reset", ((standing.resets_at.timestamp_millis() + 999) / 1000).into());
    }
    headers.extend(error.and_then(Error::retry_after).map(|seconds| (RETRY_AFTER, seconds.into())));
    headers.extend(error.and_then(allow));
    // An OAuth client library would report a challenge in place of the error.
    if is_unauthorized && !matches!(error, Some(Error::Oauth { .. })) {
        let is_opaque = matches!(call.cx.policy.terms, Terms::Opaque { .. });
        headers.entry(WWW_AUTHENTICATE).or_insert(fixed(if is_opaque { "Token" } else { r#"Bearer realm="api""# }));
    }
    match call.function.declaration().scripts {
        Scripts::Listed => cors::add_headers(call.settings(), &call.request, headers),
        Scripts::Any => cors::add_open_headers(call.settings(), &call.request, headers),
        Scripts::None => {}
    }
}
