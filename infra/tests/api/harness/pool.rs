//! A stand-in for a Cognito pool, or an event bus, that gives whatever replies a test has lined up. The end-to-end tests use moto's.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use axum::extract::State;
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use http::{HeaderMap, StatusCode};
use serde_json::{Value, json};

#[derive(Default)]
struct Script {
    replies: VecDeque<(u16, Value)>,
    requests: Vec<Value>,
}

pub struct Pool {
    pub url: String,
    script: Arc<Mutex<Script>>,
}

impl Pool {
    pub async fn start() -> Self {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let pool = Self { url: format!("http://{}", listener.local_addr().unwrap()), script: Arc::default() };
        tokio::spawn(
            axum::serve(listener, axum::routing::post(answer).with_state(pool.script.clone()).into_make_service())
                .into_future(),
        );
        pool
    }

    /// With the status 0, it never answers.
    pub fn will_answer(&self, status: u16, body: Value) {
        self.script.lock().unwrap().replies.push_back((status, body));
    }

    pub fn will_sign_in(&self, sub: &str) {
        let token = format!("e30.{}.x", BASE64_URL_SAFE_NO_PAD.encode(json!({"sub": sub}).to_string()));
        self.will_answer(200, json!({"AuthenticationResult": {"AccessToken": token}}));
    }

    pub fn will_challenge(&self, name: &str, parameters: Value) {
        self.will_answer(
            200,
            json!({"ChallengeName": name, "Session": "s".repeat(4096), "ChallengeParameters": parameters}),
        );
    }

    pub fn will_refuse(&self, error: &str) {
        self.will_answer(400, json!({"__type": error, "message": "As the pool puts it."}));
    }

    /// Those since this was last called, each with its operation as `target`.
    pub fn requests(&self) -> Vec<Value> {
        std::mem::take(&mut self.script.lock().unwrap().requests)
    }
}

async fn answer(State(script): State<Arc<Mutex<Script>>>, headers: HeaderMap, body: String) -> (StatusCode, String) {
    let mut request: Value = body.parse().unwrap();
    request["target"] = json!(headers["x-amz-target"].to_str().unwrap());
    script.lock().unwrap().requests.push(request);
    let (status, reply) = script.lock().unwrap().replies.pop_front().expect("the pool was not to be asked");
    match StatusCode::from_u16(status) {
        Ok(status) => (status, reply.to_string()),
        Err(_) => std::future::pending().await,
    }
}
