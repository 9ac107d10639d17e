//! What a route is.

use futures_util::future::BoxFuture;
use postern_shared::http::Response;
use postern_shared::http::form::Form;
use postern_shared::rules::CredentialKind;
use postern_shared::services::limits::Limit;
use postern_shared::{Error, Policy, Result};
use schemars::{Schema, SchemaGenerator};
use url::Url;

use crate::call::{Authenticate, BodyFormat, Call, Credential};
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

pub(crate) fn infer<W: Authenticate, F: Form, R: Reply>(
    operation: &mut Operation,
    _handler: impl AsyncFn(&Call, W, F) -> Result<R>,
) {
    operation.takes(W::CREDENTIALS);
    operation.reads::<F>();
    R::describe(operation);
}

pub(crate) fn accepted_by<W: Authenticate, F, R>(
    _handler: impl AsyncFn(&Call, W, F) -> Result<R>,
) -> &'static [CredentialKind] {
    W::ACCEPTS
}

/// One dialect: the native API, a compatibility contract, or the pages.
pub struct Api {
    pub name: &'static str,
    /// Served only when `COMPAT` names it.
    pub is_contract: bool,
    pub policy: Policy,
    pub(crate) bodies: BodyFormat,
    pub(crate) error: fn(&Call, &Error) -> Response,
}

/// An [`Api`] with its routes. Kept apart from it so that a binary can hold one without the other.
pub struct RouteSet {
    pub api: &'static Api,
    pub routes: &'static [Route],
    /// `None`: not in the OpenAPI files.
    pub(crate) error_schema: Option<fn(&mut SchemaGenerator) -> Schema>,
}

type Handler = for<'a> fn(&'a Call) -> BoxFuture<'a, Result<Response>>;

/// A gateway throttle that is lower than the whole API's, and shared by all callers of a route.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Throttle {
    Login,
    /// For routes with which anyone can cause mail.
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
    /// Answers 201 where others answer 200.
    pub creates: bool,
    /// Whether `RequireApiKey` applies. Browsers, verifiers and monitors have no key to send.
    pub keyed: bool,
    pub throttle: Option<Throttle>,
    pub(crate) credential: fn(&Call) -> Credential,
    /// Reads where the person is going after a sign-in, if the request says.
    pub(crate) return_url: fn(&Call) -> Option<Url>,
    pub(crate) handler: Handler,
}

#[derive(Clone, Copy)]
pub struct Route {
    pub endpoint: Endpoint,
    pub summary: &'static str,
    pub(crate) describe: fn(&mut Operation),
    /// The kinds of credential that the handler's `Authenticate` reads.
    identifies_by: fn() -> &'static [CredentialKind],
    /// The kinds that the handler reads itself.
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
            credential: Credential::in_header,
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

    /// For a route whose token is not in the `Authorization` header.
    pub(crate) const fn counted_by(mut self, credential: fn(&Call) -> Credential) -> Self {
        self.endpoint.credential = credential;
        self
    }

    /// For a route whose pages, redirects and emailed links lead on to a URL that the request names.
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

    pub(crate) const fn keyless(mut self) -> Self {
        self.endpoint.keyed = false;
        self
    }

    pub(crate) const fn without_handler(mut self) -> Self {
        self.endpoint.handler = |_| Box::pin(std::future::ready(Err(Error::NotFound)));
        self.endpoint.credential = Credential::in_header;
        self.endpoint.return_url = |_| None;
        self
    }

    /// The API Gateway resource that leads here. The pages share one, but a throttle needs its own.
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
    /// Its own method, and HEAD beside a GET.
    pub fn methods(&self) -> impl Iterator<Item = &'static str> + use<> {
        [self.method].into_iter().chain((self.method == "GET").then_some("HEAD"))
    }
}

/// The values of a pattern's `{parameters}`, if the path fits it.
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

/// The gateway takes `/a/` and `/a` for one resource.
pub fn without_trailing_slash(path: &str) -> &str {
    path.strip_suffix('/').filter(|rest| !rest.is_empty()).unwrap_or(path)
}

// The names that earlier releases had here.
pub use crate::legacy::route::*;
