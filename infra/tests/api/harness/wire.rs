//! The layer between the SDK and the embedded engine. It adds what real DynamoDB does and the engine
//! does not, and notes each function's calls for the check against its IAM role.

use std::collections::{BTreeSet, HashMap};
use std::io::Write;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use aws_smithy_runtime_api::client::http::{
    HttpClient, HttpConnector, HttpConnectorFuture, HttpConnectorSettings, SharedHttpClient, SharedHttpConnector,
};
use aws_smithy_runtime_api::client::orchestrator::{HttpRequest, HttpResponse};
use aws_smithy_runtime_api::client::result::ConnectorError;
use aws_smithy_runtime_api::client::runtime_components::RuntimeComponents;
use aws_smithy_types::byte_stream::ByteStream;
use serde_json::{Value, json};
use tokio::sync::oneshot;

tokio::task_local! {
    static FUNCTION: &'static str;
}

/// Only calls made inside this are counted, faulted and noted.
pub async fn as_function<T>(name: &'static str, work: impl Future<Output = T>) -> T {
    FUNCTION.scope(name, work).await
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    Throttle,
    ServerError,
    AccessDenied,
    TimeOut,
    /// A reply that is not HTTP, which the SDK does not retry.
    Garbled,
    /// No answer ever.
    Hang,
    Conflict,
    /// The call takes effect, and its reply never arrives.
    LostReply,
    /// A read that is not consistent finds nothing.
    Stale,
    ShortPage,
    Unprocessed,
}

impl Fault {
    pub fn can_strike(self, operation: &str) -> bool {
        let writes = matches!(operation, "PutItem" | "UpdateItem" | "DeleteItem" | "TransactWriteItems");
        match self {
            Self::Conflict | Self::LostReply => writes,
            Self::Stale => !writes,
            Self::ShortPage => operation == "Query",
            Self::Unprocessed => operation == "BatchGetItem",
            _ => true,
        }
    }
}

/// Given a call's place in order, its operation and its body.
type Plan = Box<dyn FnMut(usize, &str, &Value) -> Option<Fault> + Send>;

#[derive(Default)]
struct State {
    operations: Vec<String>,
    plan: Option<Plan>,
    struck: usize,
    /// Calls that the engine has yet to answer.
    under_way: usize,
    first_answers: HashMap<String, Value>,
    /// In lockstep: the calls that wait for the next round.
    held: Option<Vec<oneshot::Sender<()>>>,
}

#[derive(Clone)]
pub struct Wire {
    inner: SharedHttpClient,
    state: Arc<Mutex<State>>,
}

impl std::fmt::Debug for Wire {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Wire")
    }
}

impl Wire {
    pub fn around(inner: SharedHttpClient) -> Self {
        Self { inner, state: Arc::default() }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    /// Starts counting calls afresh, and faults those that `plan` picks.
    pub fn inject(&self, plan: impl FnMut(usize, &str, &Value) -> Option<Fault> + Send + 'static) {
        let mut state = self.state();
        state.plan = Some(Box::new(plan));
        (state.operations, state.struck) = (Vec::new(), 0);
    }

    pub fn fail_all(&self, fault: Fault) {
        self.inject(move |_, _, _| Some(fault));
    }

    /// Stops the faults. Returns the operations called since [`Self::inject`], and how many were struck.
    pub fn heal(&self) -> (Vec<String>, usize) {
        let mut state = self.state();
        state.plan = None;
        (std::mem::take(&mut state.operations), state.struck)
    }

    /// How many round trips `work` makes one after another. Calls are held until it can go no
    /// further without them, and then let go together.
    pub async fn round_trips<T>(&self, work: impl Future<Output = T>) -> (T, usize) {
        self.state().held = Some(Vec::new());
        let (mut work, mut rounds) = (std::pin::pin!(work), 0);
        loop {
            if let Ok(outcome) = tokio::time::timeout(Duration::from_millis(100), &mut work).await {
                self.state().held = None;
                return (outcome, rounds);
            }
            let mut state = self.state();
            if state.under_way == 0 {
                rounds += usize::from(!state.held.replace(Vec::new()).unwrap().is_empty());
            }
        }
    }

    async fn carry(self, inner: SharedHttpConnector, request: HttpRequest) -> Result<HttpResponse, ConnectorError> {
        let target = request.headers().get("x-amz-target").and_then(|target| target.strip_prefix("DynamoDB_20120810."));
        // Only the local stack's stream reader describes a table.
        let (Ok(function), Some(operation)) =
            (FUNCTION.try_get(), target.filter(|name| *name != "DescribeTable").map(str::to_owned))
        else {
            return inner.call(request).await;
        };
        let body: Value = serde_json::from_slice(request.body().bytes().unwrap()).unwrap();
        note(function, &operation, &body);
        let fault = {
            let mut state = self.state();
            let place = state.operations.len();
            state.operations.push(operation.clone());
            state.under_way += 1;
            let fault = state
                .plan
                .as_mut()
                .and_then(|plan| plan(place, &operation, &body))
                .filter(|fault| fault.can_strike(&operation));
            state.struck += usize::from(fault.is_some());
            fault
        };
        let answered = self.answer(&inner, request, &operation, body, fault).await;
        self.state().under_way -= 1;
        let (status, answer) = answered?;
        let (release, released) = oneshot::channel();
        self.state().held.as_mut().unwrap_or(&mut Vec::new()).push(release);
        let _ = released.await;
        Ok(HttpResponse::new(status.try_into().unwrap(), answer.to_string().into()))
    }

    async fn answer(
        &self,
        inner: &SharedHttpConnector,
        request: HttpRequest,
        operation: &str,
        mut body: Value,
        fault: Option<Fault>,
    ) -> Result<(u16, Value), ConnectorError> {
        let error = |status, kind: &str| {
            (status, json!({"__type": format!("com.amazonaws.dynamodb.v20120810#{kind}"), "message": "injected"}))
        };
        let may_be_stale = Fault::Stale.can_strike(operation) && !body.to_string().contains(r#""ConsistentRead":true"#);
        match fault {
            Some(Fault::Throttle) => Ok(error(400, "ProvisionedThroughputExceededException")),
            Some(Fault::ServerError) => Ok(error(500, "InternalServerError")),
            Some(Fault::AccessDenied) => Ok(error(400, "AccessDeniedException")),
            Some(Fault::TimeOut) => Err(ConnectorError::timeout("injected".into())),
            Some(Fault::Garbled) => Err(ConnectorError::other("injected".into(), None)),
            Some(Fault::Hang) => std::future::pending().await,
            Some(Fault::Conflict) if operation == "TransactWriteItems" => {
                let (status, mut answer) = error(400, "TransactionCanceledException");
                let reasons = (0..body["TransactItems"].as_array().unwrap().len())
                    .map(|at| if at == 0 { "TransactionConflict" } else { "None" });
                answer["CancellationReasons"] = reasons.map(|code| json!({"Code": code})).collect();
                Ok((status, answer))
            }
            Some(Fault::Conflict) => Ok(error(400, "TransactionConflictException")),
            Some(Fault::LostReply) => {
                forward(inner, request, &body).await.and(Err(ConnectorError::io("injected".into())))
            }
            Some(Fault::Stale) if may_be_stale => Ok((200, json!({}))),
            Some(Fault::ShortPage) => {
                body["Limit"] = json!(1);
                forward(inner, request, &body).await
            }
            Some(Fault::Unprocessed) => {
                let mut left = body["RequestItems"].clone();
                let keys = body["RequestItems"]["postern-accounts"]["Keys"].as_array_mut().unwrap();
                left["postern-accounts"]["Keys"] = keys.split_off(keys.len() / 2).into();
                let (status, mut answer) =
                    if keys.is_empty() { (200, json!({})) } else { forward(inner, request, &body).await? };
                answer["UnprocessedKeys"] = left;
                Ok((status, answer))
            }
            // In every test, a read of the table that is not consistent gets its first answer for ever.
            _ if may_be_stale && body.get("IndexName").is_none() => {
                let (status, answer) = forward(inner, request, &body).await?;
                Ok((status, self.state().first_answers.entry(body.to_string()).or_insert(answer).clone()))
            }
            _ => forward(inner, request, &body).await,
        }
    }
}

async fn forward(
    inner: &SharedHttpConnector,
    mut request: HttpRequest,
    body: &Value,
) -> Result<(u16, Value), ConnectorError> {
    let body = body.to_string();
    request.headers_mut().insert("content-length", body.len().to_string());
    *request.body_mut() = body.into();
    let response = inner.call(request).await?;
    let status = response.status().as_u16();
    Ok((
        status,
        serde_json::from_slice(&ByteStream::new(response.into_body()).collect().await.unwrap().to_vec()).unwrap(),
    ))
}

/// Appends each new kind of call to the file that `infra/tests/e2e/test_roles.py` reads.
fn note(function: &str, operation: &str, body: &Value) {
    static NOTED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    let calls: Vec<(String, Value)> = match operation {
        "TransactWriteItems" => {
            let actions = body["TransactItems"].as_array().unwrap().iter().flat_map(|item| item.as_object().unwrap());
            actions.map(|(action, write)| (format!("{action}Item"), write.clone())).collect()
        }
        "BatchGetItem" => (body["RequestItems"].as_object().unwrap().iter())
            .flat_map(|(table, read)| {
                read["Keys"].as_array().unwrap().iter().map(move |key| json!({"TableName": table, "Key": key}))
            })
            .map(|read| (operation.to_owned(), read))
            .collect(),
        _ => vec![(operation.to_owned(), body.clone())],
    };
    assert!(calls.iter().all(|(_, call)| call["TableName"] == calls[0].1["TableName"]), "one call, two tables");
    let mut noted = NOTED.lock().unwrap();
    for (action, call) in calls {
        let pointers =
            ["/Key/pk/S", "/Item/pk/S", "/ExpressionAttributeValues/:pk/S", "/ExpressionAttributeValues/:list/S"];
        let key = pointers.iter().find_map(|pointer| call.pointer(pointer)?.as_str()).unwrap();
        let key = match key.split_once('#') {
            // The mailer's role names this part of a kind, and not the whole.
            Some(("spent", rest)) if rest.starts_with("erasure:") => "spent#erasure:x".to_owned(),
            Some((kind, _)) => format!("{kind}#x"),
            None => key.to_owned(),
        };
        let line = json!({"function": function, "action": action, "table": call["TableName"], "index": call["IndexName"], "key": key});
        if noted.insert(line.to_string()) {
            let path = concat!(env!("CARGO_TARGET_TMPDIR"), "/dynamodb-calls.jsonl");
            std::fs::File::options()
                .create(true)
                .append(true)
                .open(path)
                .unwrap()
                .write_all(format!("{line}\n").as_bytes())
                .unwrap();
        }
    }
}

#[derive(Debug)]
struct Connector(Wire, SharedHttpConnector);

impl HttpConnector for Connector {
    fn call(&self, request: HttpRequest) -> HttpConnectorFuture {
        HttpConnectorFuture::new(self.0.clone().carry(self.1.clone(), request))
    }
}

impl HttpClient for Wire {
    fn http_connector(&self, settings: &HttpConnectorSettings, components: &RuntimeComponents) -> SharedHttpConnector {
        SharedHttpConnector::new(Connector(self.clone(), self.inner.http_connector(settings, components)))
    }
}
