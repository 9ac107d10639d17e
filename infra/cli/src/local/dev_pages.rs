//! `/_dev`: the inbox, a preview of each email, and the API reference. None of this is in a Lambda binary.

use std::sync::Arc;

use askama::Template;
use axum::extract::{Query, Request, State};
use axum::middleware::{Next, from_fn};
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::get;
use axum::{Json, Router};
use http::StatusCode;
use http::header::HOST;
use postern_functions::openapi::{self, DocumentScope};
use postern_shared::App;
use postern_shared::flows::accounts::Email;
use postern_shared::services::mail::Rendered;
use postern_shared::services::mail::templates::{self, Preview};
use serde::Deserialize;
use serde_json::{Value, json};

use super::LocalMailer;

pub(super) fn router(app: Arc<App>, mail: Arc<LocalMailer>) -> Router {
    Router::new()
        .route("/_dev", get(Redirect::to("/_dev/inbox")))
        .route("/_dev/inbox", get(inbox))
        .route("/_dev/mail", get(async |State(mail), filter| Json(mails(mail, filter).await)))
        .route("/_dev/templates", get(previews).with_state(app.clone()))
        .route("/_dev/docs", get(async move || Html(reference(&app).to_string())))
        .route_layer(from_fn(only_by_a_local_name))
        .with_state(mail)
}

/// Refuses a request whose `Host` is neither `localhost` nor an IP address. This stops DNS rebinding: a web page could
/// otherwise point its own domain at 127.0.0.1, and read reset links.
pub(super) async fn only_by_a_local_name(request: Request, next: Next) -> Response {
    let host = request.headers().get(HOST).and_then(|host| http::uri::Authority::try_from(host.as_bytes()).ok());
    let is_local =
        |name: &str| name == "localhost" || name.trim_matches(['[', ']']).parse::<std::net::IpAddr>().is_ok();
    if host.is_none_or(|host| is_local(host.host())) {
        next.run(request).await
    } else {
        StatusCode::FORBIDDEN.into_response()
    }
}

#[derive(Deserialize)]
struct Filter {
    to: Option<String>,
}

async fn mails(mail: Arc<LocalMailer>, Query(filter): Query<Filter>) -> Vec<Rendered> {
    // Flush the outbox first, so that a script finds the email from the request that it has just made. The flush has
    // its own task, so that a client hanging up does not cut a send short.
    let mailer = mail.clone();
    if let Ok(Err(error)) = tokio::spawn(async move { mailer.flush().await }).await {
        tracing::warn!(kind = "mail", event = "stream_unreadable", cause = %error);
    }
    // An unescaped `+` arrives as a space.
    let to = filter.to.map(|to| Email::parse(&to.trim().replace(' ', "+")).map_or(to, |email| email.to_string()));
    mail.inbox.mails(to.as_deref())
}

#[derive(Template)]
#[template(path = "inbox.html")]
struct InboxPage {
    mails: Vec<Rendered>,
}

async fn inbox(State(mail): State<Arc<LocalMailer>>, filter: Query<Filter>) -> Html<String> {
    Html(InboxPage { mails: mails(mail, filter).await.into_iter().take(50).collect() }.to_string())
}

#[derive(Template)]
#[template(path = "previews.html")]
struct PreviewsPage {
    previews: Vec<Preview>,
}

async fn previews(State(app): State<Arc<App>>) -> Result<Html<String>, StatusCode> {
    let files = templates::custom_files(&app).await.map_err(|_| StatusCode::SERVICE_UNAVAILABLE)?;
    let mut previews = templates::preview(&app.settings.brand, &files);
    previews.dedup_by_key(|preview| preview.name);
    Ok(Html(PreviewsPage { previews }.to_string()))
}

#[derive(Template)]
#[template(path = "reference.html")]
struct Reference {
    operations: Vec<Operation>,
}

/// One endpoint in the API reference.
struct Operation {
    method: String,
    path: String,
    summary: String,
    limits: String,
    curl: String,
    /// The query, the request and each reply, as a title and an outline of its JSON.
    bodies: Vec<(String, String)>,
}

fn reference(app: &App) -> Reference {
    let settings = &app.settings;
    let url = settings.public_url.as_deref().unwrap_or_default();
    let apis: Vec<_> = ["native"].into_iter().chain(settings.compat.as_deref()).collect();
    let document = openapi::document(&DocumentScope::under(settings, &apis, url));
    let operations = entries(&document["paths"]).flat_map(|(path, methods)| {
        entries(methods).map(|(method, spec)| Operation::of(&document, url, method, path, spec))
    });
    Reference { operations: operations.collect() }
}

impl Operation {
    fn of(document: &Value, url: &str, method: &str, path: &str, spec: &Value) -> Self {
        let schema = |body: &Value| body["content"]["application/json"]["schema"].clone();
        let shape = |body: &Value| format!("{:#}", outline(document, &schema(body)));
        let request = spec.get("requestBody");
        let replies = entries(&spec["responses"]).filter(|(status, _)| *status != "5XX");
        let query = spec["parameters"].as_array().into_iter().flatten().filter(|parameter| parameter["in"] == "query");
        let query: Value =
            query.map(|p| (p["name"].as_str().unwrap_or_default(), outline(document, &p["schema"]))).collect();

        let mut curl = format!("curl -X {} {url}{path}", method.to_uppercase());
        if let Some((scheme, _)) = entries(&spec["security"][0]).next() {
            curl +=
                &format!(" \\\n  -H \"Authorization: {} $TOKEN\"", if scheme == "token" { "Token" } else { "Bearer" });
        }
        if let Some(schema) = request.map(schema) {
            let required = schema["required"].as_array().into_iter().flatten().filter_map(Value::as_str);
            let example = |name: &str| schema["properties"][name]["examples"].get(0).cloned().unwrap_or(json!(name));
            let body: Value = required.map(|name| (name, example(name))).collect();
            curl += &format!(" \\\n  -H 'Content-Type: application/json' \\\n  -d '{body}'");
        }
        Self {
            method: method.to_uppercase(),
            path: path.to_owned(),
            summary: spec["summary"].as_str().unwrap_or_default().replace('`', ""),
            limits: spec["description"].as_str().unwrap_or_default().replace('`', ""),
            curl,
            bodies: (entries(&query).next().map(|_| ("Query".to_owned(), format!("{query:#}"))).into_iter())
                .chain(request.map(|body| ("Request".to_owned(), shape(body))))
                .chain(replies.map(|(status, body)| (format!("Reply {status}"), shape(body))))
                .collect(),
        }
    }
}

fn entries(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

/// Turns a schema into an outline of the JSON that it describes, with each value's type in place of the value.
fn outline(document: &Value, schema: &Value) -> Value {
    let alternatives = |list: &Vec<Value>| json!(list.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(" | "));
    if let Some(target) = schema["$ref"].as_str().and_then(|pointer| document.pointer(&pointer[1..])) {
        outline(document, target)
    } else if let Some(choices) = schema["anyOf"].as_array().or(schema["oneOf"].as_array()) {
        let choices: Vec<_> = choices.iter().map(|choice| outline(document, choice)).collect();
        if choices.iter().all(Value::is_string) { alternatives(&choices) } else { choices[0].clone() }
    } else if let Some(properties) = schema.get("properties") {
        entries(properties).map(|(name, property)| (name.clone(), outline(document, property))).collect()
    } else if let Some(item) = schema.get("items") {
        json!([outline(document, item)])
    } else {
        let kind = schema.get("enum").or(schema.get("type")).cloned().unwrap_or(json!("any"));
        kind.as_array().map_or(kind.clone(), alternatives)
    }
}
