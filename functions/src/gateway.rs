//! API Gateway's two shapes of event: a REST API's, and an HTTP API's payload 2.0.

use http::HeaderValue;
use lambda_http::RequestExt;
use lambda_http::request::{LambdaRequest, RequestContext};
use postern_shared::http::Request;

use crate::catalogue;
use crate::route::without_trailing_slash;

/// An HTTP API's name for the stage that is in no address, and for the route that takes the rest.
const DEFAULT: &str = "$default";

/// `lambda_http` drops all of an HTTP API's cookies if one is not ASCII, as another application's may be.
pub(crate) fn without_odd_cookies(mut event: LambdaRequest) -> LambdaRequest {
    if let LambdaRequest::ApiGatewayV2(event) = &mut event
        && let Some(cookies) = &mut event.cookies
    {
        cookies.retain(|cookie| HeaderValue::from_str(cookie).is_ok());
    }
    event
}

/// What the gateway says of a request.
#[derive(Default)]
pub(crate) struct Gateway {
    api_id: String,
    /// With its slash, or empty.
    stage: String,
    request_id: String,
    source_ip: Option<String>,
    /// Within the API.
    path: String,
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
                // A REST API's own path would include a custom domain's base path.
                path: rest.resource_path.map_or_else(|| raw_path.to_owned(), |resource| fill_in(&resource, event)),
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

    pub fn url(&self, region: &str) -> String {
        format!("https://{}.execute-api.{region}.amazonaws.com{}", self.api_id, self.stage)
    }

    /// To an HTTP API `/a/` is not `/a`, and no route may end in a slash. `/a/{proxy+}` is reported to
    /// take it, but AWS does not say so. If it comes to the wrong function, this leads to the right one.
    pub fn detour(&self, event: &lambda_http::Request) -> Option<HeaderValue> {
        let path = self.path.strip_suffix('/').filter(|path| self.found_no_route && catalogue::has_route(path))?;
        let query = event.uri().query().map(|query| format!("?{query}")).unwrap_or_default();
        format!("../{}{query}", path.rsplit('/').next()?).parse().ok()
    }

    /// Of a query name that is repeated, the last value counts.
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

fn fill_in(resource: &str, event: &lambda_http::Request) -> String {
    let parameters = event.path_parameters();
    let segments = resource.split('/').map(|segment| match segment.strip_prefix('{') {
        Some(name) => parameters.first(name.trim_end_matches(['+', '}'])).unwrap_or_default(),
        None => segment,
    });
    segments.collect::<Vec<_>>().join("/")
}
