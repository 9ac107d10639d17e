//! A stand-in for a server of the team's, which checks each call's signature.

use std::sync::{Arc, Mutex};

use aws_lc_rs::hmac;
use axum::extract::State;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use http::{HeaderMap, StatusCode};
use postern_functions::workers::event_sender;
use postern_shared::services::events::EventDispatcher;
use serde_json::{Value, json};

use super::{Stack, Variables, wire};

const KEY: &[u8] = b"a key that only the tests use";

struct Script {
    reply: (u16, String),
    calls: Vec<Value>,
}

pub struct TeamServer {
    url: String,
    secret: String,
    script: Arc<Mutex<Script>>,
}

impl TeamServer {
    pub async fn start() -> Self {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let script = Arc::new(Mutex::new(Script { reply: (204, String::new()), calls: Vec::new() }));
        let url = format!("http://{}/postern?token=hush", listener.local_addr().unwrap());
        let service = axum::routing::post(answer).with_state(script.clone()).into_make_service();
        tokio::spawn(axum::serve(listener, service).into_future());
        // The first is a key that the server does not know yet.
        let secret = format!("whsec_{},whsec_{}", BASE64_STANDARD.encode([7; 32]), BASE64_STANDARD.encode(KEY));
        Self { url, secret, script }
    }

    /// The settings under which `setting` names this server.
    pub fn as_setting<'a>(&'a self, setting: &'a str) -> [(&'a str, &'a str); 2] {
        [(setting, &self.url), ("WEBHOOK_SECRET", &self.secret)]
    }

    pub async fn behind(&self, setting: &str, more: Variables<'_>) -> Stack {
        Stack::with(&[&self.as_setting(setting), more].concat()).await
    }

    /// From now on. With the status 0, it never answers.
    pub fn answers(&self, status: u16, body: impl ToString) {
        self.script.lock().unwrap().reply = (status, body.to_string());
    }

    /// The bodies since this was last called, each with its `webhook-id` as `id`.
    pub fn calls(&self) -> Vec<Value> {
        std::mem::take(&mut self.script.lock().unwrap().calls)
    }

    /// What arrives once the event sender has been told of all that is queued.
    pub async fn events(&self, stack: &Stack) -> Vec<Value> {
        let record = |item: Value| json!({"eventName": "INSERT", "dynamodb": {"Keys": {"pk": item["pk"]}}});
        stack.run_event_sender(json!({"Records": Vec::from_iter(stack.items("event").into_iter().map(record))})).await;
        let mut events = self.calls();
        events.sort_by_key(|event| (event["timestamp"].to_string(), event["type"].to_string()));
        events
    }
}

impl Stack {
    pub async fn run_event_sender(&self, event: Value) -> Value {
        let sender = EventDispatcher::new(&self.app.settings, &self.aws);
        wire::as_function("event-sender", event_sender::handle(&self.app, &sender, &event)).await.unwrap()
    }
}

async fn answer(State(script): State<Arc<Mutex<Script>>>, headers: HeaderMap, body: String) -> (StatusCode, String) {
    let header = |name: &str| headers[name].to_str().unwrap();
    let signed = format!("{}.{}.{body}", header("webhook-id"), header("webhook-timestamp"));
    let expected = BASE64_STANDARD.encode(hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, KEY), signed.as_bytes()));
    if !header("webhook-signature").split(' ').any(|signature| signature == format!("v1,{expected}")) {
        return (StatusCode::UNAUTHORIZED, String::new());
    }
    let mut call: Value = body.parse().unwrap();
    call["id"] = json!(header("webhook-id"));
    script.lock().unwrap().calls.push(call);
    let (status, reply) = script.lock().unwrap().reply.clone();
    match StatusCode::from_u16(status) {
        Ok(status) => (status, reply),
        Err(_) => std::future::pending().await,
    }
}
