//! OpenAPI 3.1, from the route list and the handlers' types.

use http::StatusCode;
use postern_shared::Result;
use postern_shared::http::form::{Description, Form};
use postern_shared::limits::{Limit, Per};
use postern_shared::policy::Terms;
use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, SchemaGenerator};
use serde_json::{Map, Value, json};

use crate::call::{Call, Credentials, Identity};
use crate::catalogue::{self, Outline};
use crate::endpoints::API_VERSION;
use crate::reply::Reply;
use crate::route::Route;

/// The names of the APIs that have a description.
pub fn apis() -> Vec<&'static str> {
    let mut names: Vec<_> = catalogue::outlines().map(|outline| outline.route.endpoint.api.name).collect();
    names.dedup();
    names
}

pub struct Subject<'a> {
    pub apis: &'a [&'a str],
    pub app_name: &'a str,
    pub url: &'a str,
    /// `REQUIRED_FIELDS`, if it is set.
    pub required_fields: Option<&'a [String]>,
}

pub fn document(subject: &Subject) -> Value {
    let settings =
        SchemaSettings::draft2020_12().for_serialize().with(|s| s.definitions_path = "/components/schemas".into());
    let mut generator = settings.into_generator();
    let chosen: Option<Vec<_>> = subject.required_fields.map(|fields| fields.iter().map(String::as_str).collect());
    let mut paths = json!({});
    for Outline { route, error_schema } in catalogue::outlines() {
        let (route, api) = (&route, route.endpoint.api);
        if !subject.apis.contains(&api.name) {
            continue;
        }
        let error = json!(error_schema(&mut generator));
        let required_fields = chosen.as_deref().unwrap_or(api.policy.required_fields);
        let mut operation = Operation { route, required_fields, generator: &mut generator, json: heading(route) };
        (route.describe)(&mut operation);
        operation.json["responses"]["4XX"] = response("The request was refused", &error);
        operation.json["responses"]["5XX"] = response("The fault is the service's. After a 503, try again.", &error);
        paths[route.endpoint.path][route.endpoint.method.to_lowercase()] = operation.json;
    }
    json!({
        "openapi": "3.1.0",
        "info": {"title": format!("{} API ({})", subject.app_name, subject.apis.join(" and ")), "version": API_VERSION},
        "servers": [{"url": subject.url}],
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

fn heading(route: &Route) -> Value {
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
        "description": endpoint.limits.iter().map(limit_in_words).collect::<Vec<_>>().join(" "),
        "parameters": names.map(parameter).collect::<Vec<_>>(),
    })
}

fn limit_in_words(limit: &Limit) -> String {
    let subject = match limit.per {
        Per::Address => "address",
        Per::Session => "session",
        Per::User => "user",
    };
    format!("Limit `{}`: by default {}, for each {subject}.", limit.name, limit.rate)
}

fn response(description: &str, schema: &Value) -> Value {
    json!({"description": description, "content": {"application/json": {"schema": schema}}})
}

pub(crate) struct Operation<'a> {
    route: &'a Route,
    required_fields: &'a [&'a str],
    generator: &'a mut SchemaGenerator,
    json: Value,
}

impl Operation<'_> {
    pub fn infer_from<W: Identity, F: Form, R: Reply>(&mut self, _handler: impl AsyncFn(&Call, W, F) -> Result<R>) {
        let is_opaque = matches!(self.route.endpoint.api.policy.terms, Terms::Opaque { .. });
        let scheme = json!({if is_opaque { "token" } else { "bearer" }: []});
        self.json["security"] = match W::CREDENTIALS {
            Credentials::None => json!([]),
            Credentials::Optional => json!([scheme, {}]),
            Credentials::Required => json!([scheme]),
        };
        if F::IS_READ {
            self.reads(Description::of::<F>(self.required_fields));
        }
        R::describe(self);
    }

    fn reads(&mut self, schema: Value) {
        if self.route.endpoint.method != "GET" {
            let required = schema["required"] != json!([]);
            self.json["requestBody"] =
                json!({"required": required, "content": {"application/json": {"schema": schema}}});
        } else if let Some(parameters) = self.json["parameters"].as_array_mut() {
            let fields = schema["properties"].as_object().into_iter().flat_map(Map::iter);
            parameters.extend(fields.map(|(name, schema)| json!({"name": name, "in": "query", "schema": schema})));
        }
    }

    /// `None`: the route's status of success.
    pub fn returns<T: JsonSchema>(&mut self, status: Option<StatusCode>) {
        let status = status.unwrap_or(if self.route.endpoint.creates { StatusCode::CREATED } else { StatusCode::OK });
        let schema = json!(self.generator.subschema_for::<T>());
        self.json["responses"][status.as_str()] = response(status.canonical_reason().unwrap_or_default(), &schema);
    }
}
