//! Reads API Gateway's two event formats: that of a REST API, and payload 2.0 of an HTTP API.

use http::HeaderValue;
use lambda_http::RequestExt;
use lambda_http::request::{LambdaRequest, RequestContext};
use postern_shared::http::Request;

use crate::catalogue;
use crate::route::without_trailing_slash;

/// An HTTP API's name for the stage that does not appear in URLs, and also for its catch-all route.
const DEFAULT: &str = "$default";

/// Removes cookies that are not valid header values. `lambda_http` drops all of an HTTP API's cookies if one of them is
/// not ASCII, and another application on the domain may have set such a cookie.
pub(crate) fn without_odd_cookies(mut event: LambdaRequest) -> LambdaRequest {
    if let LambdaRequest::ApiGatewayV2(event) = &mut event
        && let Some(cookies) = &mut event.cookies
    {
        cookies.retain(|cookie| HeaderValue::from_str(cookie).is_ok());
    }
    event
}

/// What API Gateway reports about a request, in one shape for both event formats.
#[derive(Default)]
pub(crate) struct Gateway {
    api_id: String,
    /// The stage with a leading slash, or empty if URLs have no stage.
    stage: String,
    request_id: String,
    source_ip: Option<String>,
    /// The path within the API, without the stage or base path.
    path: String,
    /// Whether an HTTP API sent the request to its catch-all route.
    found_no_route: bool,
}

impl Gateway {
    pub fn of(event: &lambda_http::Request) -> Self {
        let raw_path = event.raw_http_path();
        match event.request_context_ref().cloned() {
            Some(RequestContext::ApiGatewayV1(rest)) => Self {
                api_id: rest.apiid.unwrap_or_default(),
                stage: format!("/{}", rest.stage.unwrap_or_default()),
                request_id: rest.request_id.unwrap_or_default(),
                source_ip: rest.identity.source_ip,
                // The path is rebuilt from the resource, because the event's path would include a custom domain's base
                // path.
                path: rest
                    .resource_path
                    .map_or_else(|| raw_path.to_owned(), |resource| fill_in_path_parameters(&resource, event)),
                found_no_route: false,
            },
            Some(RequestContext::ApiGatewayV2(http)) => {
                let stage =
                    http.stage.filter(|name| name != DEFAULT).map(|name| format!("/{name}")).unwrap_or_default();
                let path = raw_path.strip_prefix(&stage).filter(|rest| rest.is_empty() || rest.starts_with('/'));
                Self {
                    api_id: http.apiid.unwrap_or_default(),
                    request_id: http.request_id.unwrap_or_default(),
                    source_ip: http.http.source_ip,
                    path: Some(path.unwrap_or(raw_path)).filter(|path| !path.is_empty()).unwrap_or("/").to_owned(),
                    found_no_route: http.route_key.as_deref() == Some(DEFAULT),
                    stage,
                }
            }
            _ => Self { path: raw_path.to_owned(), ..Self::default() },
        }
    }

    /// Returns the API's `execute-api` URL.
    pub fn url(&self, region: &str) -> String {
        format!("https://{}.execute-api.{region}.amazonaws.com{}", self.api_id, self.stage)
    }

    /// Returns a redirect location without the trailing slash, if that slash made the gateway miss a route.
    ///
    /// An HTTP API treats `/a/` and `/a` as different paths, and no route may end in a slash. `/a/{proxy+}` is reported
    /// to match `/a/`, but AWS does not document that. If the request reaches the wrong function, the redirect sends it
    /// to the right one.
    pub fn trailing_slash_redirect(&self, event: &lambda_http::Request) -> Option<HeaderValue> {
        let path = self.path.strip_suffix('/').filter(|path| self.found_no_route && catalogue::has_route(path))?;
        let query = event.uri().query().map(|query| format!("?{query}")).unwrap_or_default();
        format!("../{}{query}", path.rsplit('/').next()?).parse().ok()
    }

    /// Converts the event to a [`Request`]. If a query parameter is repeated, `query` keeps its last value.
    pub fn request(self, event: lambda_http::Request) -> Request {
        let query = event.query_string_parameters();
        let trailing_slash = event.raw_http_path().ends_with('/');
        let (parts, body) = event.into_parts();
        Request {
            id: self.request_id,
            method: parts.method,
            path: without_trailing_slash(&self.path).to_owned(),
            trailing_slash,
            query: query.iter().map(|(name, value)| (name.to_owned(), value.into())).collect(),
            query_pairs: query.iter().map(|(name, value)| (name.to_owned(), value.to_owned())).collect(),
            headers: parts.headers,
            body: body.to_vec(),
            source_ip: self.source_ip.and_then(|ip| ip.parse().ok()),
        }
    }
}

fn fill_in_path_parameters(resource: &str, event: &lambda_http::Request) -> String {
    let parameters = event.path_parameters();
    let segments = resource.split('/').map(|segment| match segment.strip_prefix('{') {
        Some(name) => parameters.first(name.trim_end_matches(['+', '}'])).unwrap_or_default(),
        None => segment,
    });
    segments.collect::<Vec<_>>().join("/")
}
