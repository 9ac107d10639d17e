//! One route's part of an OpenAPI document, which its handler's types fill in.

use http::StatusCode;
use postern_shared::Settings;
use postern_shared::http::form::{Description, Form};
use schemars::{JsonSchema, SchemaGenerator};
use serde_json::{Map, Value, json};

pub(crate) const API_VERSION: &str = "1.0.0";

/// Which APIs an OpenAPI document covers, and the details of the deployment that it describes.
pub struct DocumentScope<'a> {
    pub apis: &'a [&'a str],
    pub app_name: &'a str,
    pub url: &'a str,
    /// `REQUIRED_FIELDS`, if it is set.
    pub required_fields: Option<&'a [String]>,
}

impl<'a> DocumentScope<'a> {
    pub fn under(settings: &'a Settings, apis: &'a [&'a str], url: &'a str) -> Self {
        Self { apis, app_name: &settings.brand.name, url, required_fields: settings.required_fields.as_deref() }
    }
}

/// Whether a route needs a token in the `Authorization` header.
#[derive(Clone, Copy)]
pub(crate) enum TokenRequirement {
    None,
    Optional,
    Required,
}

/// An OpenAPI operation object that is being built.
pub(crate) struct Operation<'a> {
    pub method: &'static str,
    pub success: StatusCode,
    /// The name of the security scheme.
    pub scheme: &'static str,
    pub required_fields: &'a [&'a str],
    pub media_types: &'static [&'static str],
    pub generator: &'a mut SchemaGenerator,
    pub json: Value,
}

impl Operation<'_> {
    /// Sets the operation's security requirement.
    pub fn takes(&mut self, credentials: TokenRequirement) {
        let scheme = json!({self.scheme: []});
        self.json["security"] = match credentials {
            TokenRequirement::None => json!([]),
            TokenRequirement::Optional => json!([scheme, {}]),
            TokenRequirement::Required => json!([scheme]),
        };
    }

    /// Describes the form `F`: as query parameters for a GET, and otherwise as the request body.
    pub fn reads<F: Form>(&mut self) {
        if !F::IS_READ {
            return;
        }
        let schema = Description::of::<F>(self.required_fields);
        if self.method != "GET" {
            let required = schema["required"] != json!([]);
            let content: Value = self.media_types.iter().map(|kind| (*kind, json!({"schema": schema}))).collect();
            self.json["requestBody"] = json!({"required": required, "content": content});
        } else if let Some(parameters) = self.json["parameters"].as_array_mut() {
            let fields = schema["properties"].as_object().into_iter().flat_map(Map::iter);
            parameters.extend(fields.map(|(name, schema)| json!({"name": name, "in": "query", "schema": schema})));
        }
    }

    /// Describes a response whose body is `T`. A `status` of `None` means the route's success status.
    pub fn returns<T: JsonSchema>(&mut self, status: Option<StatusCode>) {
        let status = status.unwrap_or(self.success);
        let schema = json!(self.generator.subschema_for::<T>());
        self.json["responses"][status.as_str()] = response(status.canonical_reason().unwrap_or_default(), &schema);
    }
}

pub(crate) fn response(description: &str, schema: &Value) -> Value {
    json!({"description": description, "content": {"application/json": {"schema": schema}}})
}
