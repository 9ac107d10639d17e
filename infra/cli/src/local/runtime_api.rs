//! Stands in for Lambda itself: runs one function's binary against the Runtime API.

use std::net::Ipv4Addr;
use std::process::{Child, Command};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};
use axum::Router;
use axum::body::Bytes;
use axum::routing::{get, post};
use axum::serve::ListenerExt;
use http::StatusCode;
use postern_shared::Clock;
use serde_json::Value;
use tokio::net::TcpListener;
use tokio::sync::{Mutex, mpsc};
use tokio::task::JoinHandle;

/// A running function, which is stopped when this is dropped.
pub struct Instance {
    process: Child,
    server: JoinHandle<()>,
    events: mpsc::UnboundedSender<String>,
    replies: mpsc::UnboundedReceiver<(bool, Bytes)>,
}

impl Instance {
    pub async fn start(mut command: Command) -> Result<Self> {
        let (events, queue) = mpsc::unbounded_channel::<String>();
        let (answers, replies) = mpsc::unbounded_channel();
        let queue = Arc::new(Mutex::new(queue));
        let next = async move || {
            let event = queue.lock().await.recv().await.unwrap_or_default();
            let deadline = Clock::system().now().timestamp_millis() + 60_000;
            let headers = [
                ("lambda-runtime-aws-request-id", "local".to_owned()),
                ("lambda-runtime-deadline-ms", deadline.to_string()),
            ];
            (headers, event)
        };
        let answer = |succeeded| {
            let answers = answers.clone();
            post(async move |body: Bytes| {
                answers.send((succeeded, body)).map_or(StatusCode::GONE, |()| StatusCode::ACCEPTED)
            })
        };
        let api = Router::new()
            .route("/2018-06-01/runtime/invocation/next", get(next))
            .route("/2018-06-01/runtime/invocation/{id}/response", answer(true))
            .route("/2018-06-01/runtime/invocation/{id}/error", answer(false));

        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        command.env("AWS_LAMBDA_RUNTIME_API", listener.local_addr()?.to_string()).envs([
            ("AWS_LAMBDA_FUNCTION_NAME", "postern"),
            ("AWS_LAMBDA_FUNCTION_VERSION", "$LATEST"),
            ("AWS_LAMBDA_FUNCTION_MEMORY_SIZE", "1024"),
        ]);
        let listener = listener.tap_io(|connection| drop(connection.set_nodelay(true)));
        let server = tokio::spawn(async { drop(axum::serve(listener, api).await) });
        Ok(Self { process: command.spawn()?, server, events, replies })
    }

    pub fn pid(&self) -> u32 {
        self.process.id()
    }

    pub async fn invoke(&mut self, event: &Value) -> Result<Value> {
        self.events.send(event.to_string())?;
        loop {
            match tokio::time::timeout(Duration::from_millis(100), self.replies.recv()).await {
                Ok(Some((true, reply))) => return Ok(serde_json::from_slice(&reply)?),
                Ok(Some((false, error))) => bail!("the invocation failed: {}", String::from_utf8_lossy(&error)),
                _ => {}
            }
            if let Some(status) = self.process.try_wait()? {
                bail!("the function stopped without answering ({status})");
            }
        }
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
        self.server.abort();
    }
}
