//! The types that declare a route and its API, and the matching of paths to routes.

use futures_util::future::BoxFuture;
use postern_shared::http::Response;
use postern_shared::http::form::Form;
use postern_shared::rules::CredentialKind;
use postern_shared::services::limits::Limit;
use postern_shared::{Error, Policy, Result};
use schemars::{Schema, SchemaGenerator};
use url::Url;

use crate::call::{Authenticate, BodyFormat, Call, RateLimitToken};
use crate::function::Function;
use crate::operation::Operation;
use crate::reply::Reply;

/// Declares a route. The handler's signature, `async fn(&Call, Who, Form) -> Result<Reply>`, says
/// who may call it, what it reads and what it returns, both to the dispatcher and to OpenAPI.
macro_rules! route {
    ($function:ident, $method:ident $path:literal, $handler:path, $summary:literal) => {{
        use $crate::call::Call;
        fn run(
            call: &Call,
        ) -> futures_util::future::BoxFuture<'_, postern_shared::Result<postern_shared::http::Response>> {
            Box::pin(async move {
                let who = call.identity().await?;
                let form = call.form_from(&who)?;
                $handler(call, who, form).await.map($crate::reply::Reply::into_response)
            })
        }
        fn describe(operation: &mut $crate::operation::Operation) {
            $crate::route::infer(operation, $handler);
        }
        fn identifies_by() -> &'static [postern_shared::rules::CredentialKind] {
            $crate::route::accepted_by($handler)
        }
        $crate::route::Route::new(
            &API,
            $crate::function::Function::$function,
            stringify!($method),
            $path,
            $summary,
            run,
            describe,
        )
        .identifying_by(identifies_by)
    }};
}

/// Fills in an OpenAPI operation from the types in a handler's signature.
pub(crate) fn infer<W: Authenticate, F: Form, R: Reply>(
    operation: &mut Operation,
    _handler: impl AsyncFn(&Call, W, F) -> Result<R>,
) {
    operation.takes(W::TOKEN);
    operation.reads::<F>();
    R::describe(operation);
}

/// Returns the kinds of credential that a handler's `Authenticate` parameter accepts.
pub(crate) fn accepted_by<W: Authenticate, F, R>(
    _handler: impl AsyncFn(&Call, W, F) -> Result<R>,
) -> &'static [CredentialKind] {
    W::ACCEPTS
}

/// What a group of routes has in common: a policy, a body format and an error format. The native API, each
/// compatibility API and the pages each have their own.
pub struct Api {
    pub name: &'static str,
    /// Whether this is a compatibility API, which is served only when `COMPAT` names it.
    pub is_contract: bool,
    pub policy: Policy,
    pub(crate) bodies: BodyFormat,
    /// Formats an error as this API's response.
    pub(crate) error: fn(&Call, &Error) -> Response,
}

/// An [`Api`] with its routes. The two are separate so that a binary can link an API without all of its handlers.
pub struct RouteSet {
    pub api: &'static Api,
    pub routes: &'static [Route],
    /// The schema of the API's errors, or `None` to leave the API out of the OpenAPI documents.
    pub(crate) error_schema: Option<fn(&mut SchemaGenerator) -> Schema>,
}

type Handler = for<'a> fn(&'a Call) -> BoxFuture<'a, Result<Response>>;

/// A gateway throttle that is lower than the whole API's, and shared by all callers of a route.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Throttle {
    Login,
    /// For routes with which anyone can cause an email to be sent.
    Mailing,
}

/// The part of a route that is needed to answer requests.
#[derive(Clone, Copy)]
pub struct Endpoint {
    pub api: &'static Api,
    pub function: Function,
    pub method: &'static str,
    pub path: &'static str,
    pub limits: &'static [Limit],
    /// Whether success is answered with 201 instead of 200.
    pub creates: bool,
    /// Whether `RequireApiKey` applies. Browsers, verifiers and monitors have no key to send.
    pub keyed: bool,
    pub throttle: Option<Throttle>,
    /// Finds the token whose session or user the rate limits are counted against.
    pub(crate) credential: fn(&Call) -> RateLimitToken,
    /// Reads the URL to which the user returns after signing in, if the request names one.
    pub(crate) return_url: fn(&Call) -> Option<Url>,
    pub(crate) handler: Handler,
}

/// An [`Endpoint`], with what the OpenAPI documents and the tests need to know about it.
#[derive(Clone, Copy)]
pub struct Route {
    pub endpoint: Endpoint,
    pub summary: &'static str,
    pub(crate) describe: fn(&mut Operation),
    /// The kinds of credential that the handler's `Authenticate` reads.
    identifies_by: fn() -> &'static [CredentialKind],
    /// The kinds of credential that the handler reads itself.
    accepts: &'static [CredentialKind],
}

impl Route {
    pub(crate) const fn new(
        api: &'static Api,
        function: Function,
        method: &'static str,
        path: &'static str,
        summary: &'static str,
        handler: Handler,
        describe: fn(&mut Operation),
    ) -> Self {
        let endpoint = Endpoint {
            api,
            function,
            method,
            path,
            limits: &[],
            creates: false,
            keyed: !matches!(function, Function::Pages | Function::Console),
            throttle: None,
            credential: RateLimitToken::in_header,
            return_url: |_| None,
            handler,
        };
        Self { endpoint, summary, describe, identifies_by: || &[], accepts: &[] }
    }

    pub(crate) const fn identifying_by(mut self, kinds: fn() -> &'static [CredentialKind]) -> Self {
        self.identifies_by = kinds;
        self
    }

    /// Declares the kinds of credential that the handler reads, beside those of its `Authenticate`.
    pub(crate) const fn accepting(mut self, kinds: &'static [CredentialKind]) -> Self {
        self.accepts = kinds;
        self
    }

    /// Whether the route acts on a credential of this kind. A test sends every kind to every route, and
    /// checks that all others are treated like random text.
    pub fn accepts(&self, kind: CredentialKind) -> bool {
        self.accepts.contains(&kind) || (self.identifies_by)().contains(&kind)
    }

    pub(crate) const fn limited(mut self, limits: &'static [Limit]) -> Self {
        self.endpoint.limits = limits;
        self
    }

    /// Sets how the rate limits find the request's token, for a route whose token is not in the `Authorization` header.
    pub(crate) const fn counted_by(mut self, credential: fn(&Call) -> RateLimitToken) -> Self {
        self.endpoint.credential = credential;
        self
    }

    /// Sets how the return URL is read, for a route whose pages, redirects and emailed links lead on to a URL that the
    /// request names.
    pub(crate) const fn returning_to(mut self, return_url: fn(&Call) -> Option<Url>) -> Self {
        self.endpoint.return_url = return_url;
        self
    }

    pub(crate) const fn throttled(mut self, throttle: Throttle) -> Self {
        self.endpoint.throttle = Some(throttle);
        self
    }

    pub(crate) const fn created(mut self) -> Self {
        self.endpoint.creates = true;
        self
    }

    /// Exempts the route from `RequireApiKey`.
    pub(crate) const fn without_api_key(mut self) -> Self {
        self.endpoint.keyed = false;
        self
    }

    /// Replaces the route's handler with a stub, so that a binary can describe the route without linking the handler.
    pub(crate) const fn without_handler(mut self) -> Self {
        self.endpoint.handler = |_| Box::pin(std::future::ready(Err(Error::NotFound)));
        self.endpoint.credential = RateLimitToken::in_header;
        self.endpoint.return_url = |_| None;
        self
    }

    /// Returns the route's API Gateway resource. The account pages share one resource, as do the console's, but a
    /// throttled route needs its own.
    pub fn resource(&self) -> &'static str {
        match self.endpoint.path {
            own if self.endpoint.throttle.is_some() => own,
            page if page.starts_with("/account/") => "/account/{page}",
            page if page.starts_with("/console/") => "/console/{page}",
            own => own,
        }
    }
}

impl Endpoint {
    /// Returns the endpoint's method, and also HEAD if that method is GET.
    pub fn methods(&self) -> impl Iterator<Item = &'static str> + use<> {
        [self.method].into_iter().chain((self.method == "GET").then_some("HEAD"))
    }
}

/// Returns the values of a pattern's `{parameters}`, if the path matches the pattern.
pub fn match_path(pattern: &'static str, path: &str) -> Option<Vec<(&'static str, String)>> {
    let mut segments = path.split('/');
    let mut parameters = Vec::new();
    for expected in pattern.split('/') {
        let segment = segments.next()?;
        match expected.strip_prefix('{').and_then(|name| name.strip_suffix('}')) {
            Some(name) if !segment.is_empty() => parameters.push((name, segment.to_owned())),
            None if segment == expected => {}
            _ => return None,
        }
    }
    segments.next().is_none().then_some(parameters)
}

/// Removes a trailing slash, because a REST API treats `/a/` and `/a` as one resource.
pub fn without_trailing_slash(path: &str) -> &str {
    path.strip_suffix('/').filter(|rest| !rest.is_empty()).unwrap_or(path)
}

// The names that earlier releases had here.
pub use crate::legacy::route::*;
