//! Generates an OpenAPI 3.1 document from the route list and the handlers' types.

use http::StatusCode;
use postern_shared::policy::Terms;
use postern_shared::services::limits::{FairCounting, Limit, Per};
use schemars::generate::SchemaSettings;
use schemars::{Schema, SchemaGenerator};
use serde_json::{Value, json};

use crate::operation::{API_VERSION, DocumentScope, Operation, response};
use crate::route::Route;

/// A route, with the schema of its API's errors.
#[derive(Clone, Copy)]
pub(crate) struct DocumentedRoute {
    pub route: Route,
    pub error_schema: fn(&mut SchemaGenerator) -> Schema,
}

pub(crate) fn document(scope: &DocumentScope, routes: impl Iterator<Item = DocumentedRoute>) -> Value {
    let settings =
        SchemaSettings::draft2020_12().for_serialize().with(|s| s.definitions_path = "/components/schemas".into());
    let mut generator = settings.into_generator();
    let configured_fields: Option<Vec<_>> =
        scope.required_fields.map(|fields| fields.iter().map(String::as_str).collect());
    let mut paths = json!({});
    for DocumentedRoute { route, error_schema } in routes {
        let (route, api) = (&route, route.endpoint.api);
        if !scope.apis.contains(&api.name) {
            continue;
        }
        let error = json!(error_schema(&mut generator));
        let required_fields = configured_fields.as_deref().unwrap_or(api.policy.required_fields);
        let mut operation = Operation {
            method: route.endpoint.method,
            success: if route.endpoint.creates { StatusCode::CREATED } else { StatusCode::OK },
            scheme: if matches!(api.policy.terms, Terms::Opaque { .. }) { "token" } else { "bearer" },
            required_fields,
            media_types: api.bodies.media_types,
            generator: &mut generator,
            json: base_operation(route),
        };
        (route.describe)(&mut operation);
        operation.json["responses"]["4XX"] = response("The request was refused", &error);
        operation.json["responses"]["5XX"] = response("The service failed. After a 503, try again.", &error);
        paths[route.endpoint.path][route.endpoint.method.to_lowercase()] = operation.json;
    }
    json!({
        "openapi": "3.1.0",
        "info": {"title": format!("{} API ({})", scope.app_name, scope.apis.join(" and ")), "version": API_VERSION},
        "servers": [{"url": scope.url}],
        "paths": paths,
        "components": {
            "schemas": generator.take_definitions(true),
            "securitySchemes": {
                "bearer": {"type": "http", "scheme": "bearer", "bearerFormat": "JWT"},
                "token": {"type": "apiKey", "in": "header", "name": "Authorization", "description": "`Token <token>`"},
            },
        },
    })
}

/// Builds the part of an OpenAPI operation that does not depend on the handler's types.
fn base_operation(route: &Route) -> Value {
    let endpoint = &route.endpoint;
    let words =
        [endpoint.api.name, endpoint.method].into_iter().chain(endpoint.path.split(|c: char| !c.is_alphanumeric()));
    let names = endpoint.path.split('/').filter_map(|segment| segment.strip_prefix('{')?.strip_suffix('}'));
    let parameter =
        |name| json!({"name": name, "in": "path", "required": true, "schema": {"type": "string", "minLength": 1}});
    json!({
        "operationId": words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_").to_lowercase(),
        "tags": [endpoint.api.name],
        "summary": route.summary,
        "description": endpoint.limits.iter().map(describe_limit).collect::<Vec<_>>().join(" "),
        "parameters": names.map(parameter).collect::<Vec<_>>(),
    })
}

fn describe_limit(limit: &Limit) -> String {
    let subject = match limit.per {
        Per::Address => "IP address",
        Per::Session => "session",
        Per::User => "user",
    };
    let fairly = match limit.fairly {
        FairCounting::Unchanged => String::new(),
        FairCounting::Failures => " In `fair` mode only failures count.".into(),
        FairCounting::SoundForms => " In `fair` mode a request with a bad field does not count.".into(),
        FairCounting::PerSession(_) => format!(" In `fair` mode {}, for each session.", limit.made_fair().rate),
    };
    format!("Limit `{}`: by default {}, for each {subject}.{fairly}", limit.name, limit.rate)
}
