//! A Lambda authorizer for the operator's other APIs. Unlike a JWT authorizer, it checks that the session is still
//! valid.

use std::process::ExitCode;
use std::sync::Arc;

use lambda_runtime::{Diagnostic, LambdaEvent, service_fn};
use postern_shared::flows::sessions;
use postern_shared::http::token_in;
use postern_shared::{App, Context, Error, Result};
use serde_json::{Value, json};

use crate::lambda::{failure, launch};

pub fn serve() -> ExitCode {
    launch(async |app, _| {
        if app.settings.public_url.is_none() {
            return Err("PUBLIC_URL: must be set, since it is the issuer that tokens are checked against".into());
        }
        let app = &app;
        let handler = |event: LambdaEvent<Value>| async move {
            match handle(app, &event.context.request_id, &event.payload).await {
                Err(error) if error.cause().is_some() => Err(Diagnostic::from(failure(error))),
                // An HTTP API turns a failed invocation into a 500, and a denial into a 403.
                Err(_) if event.payload["version"] == "2.0" => {
                    Ok(json!({"principalId": "anonymous", "policyDocument": policy("Deny", "*")}))
                }
                // A REST API answers 401 to exactly this message.
                Err(_) => Err(Diagnostic { error_type: "Unauthorized".into(), error_message: "Unauthorized".into() }),
                Ok(allowed) => Ok(allowed),
            }
        };
        lambda_runtime::run(service_fn(handler)).await
    })
}

/// Takes a TOKEN or REQUEST event, and returns an IAM policy.
pub async fn handle(app: &Arc<App>, request_id: &str, event: &Value) -> Result<Value> {
    let cx = Context::internal(app.clone(), request_id);
    let header = || {
        event["headers"].as_object()?.iter().find(|(name, _)| name.eq_ignore_ascii_case("authorization"))?.1.as_str()
    };
    let token = event["authorizationToken"].as_str().or_else(header).and_then(token_in);
    let caller = async { sessions::authenticate(&cx, token.ok_or(Error::TokenMissing)?).await }.await;
    tracing::info!(
        kind = "authorization",
        request_id,
        user_id = cx.user_id().map(tracing::field::display),
        code = caller.as_ref().err().map(Error::code),
    );
    let sessions::Caller { user, session, .. } = caller?;
    let arn = event["methodArn"]
        .as_str()
        .or(event["routeArn"].as_str())
        .ok_or_else(|| Error::internal("the event names no method"))?;
    // The gateway caches this answer for the token, and uses it for every method of the stage.
    let stage: Vec<_> = arn.split('/').take(2).collect();
    let mut answer = json!({
        "principalId": user.id,
        "policyDocument": policy("Allow", &format!("{}/*", stage.join("/"))),
        "context": {
            "user_id": user.id,
            "number": user.number,
            "session_id": session.id,
            "role": user.role,
            "email": user.email,
            "email_verified": user.email_verified,
        },
    });
    // API Gateway accepts no null, list or object as a context value.
    if let Some(id) = &user.external_id {
        answer["context"]["external_id"] = json!(id);
    }
    if !user.groups.is_empty() {
        answer["context"]["groups"] = json!(user.groups.names().join(","));
    }
    if !user.app_metadata.is_empty() {
        answer["context"]["app_metadata"] = json!(json!(user.app_metadata).to_string());
    }
    Ok(answer)
}

fn policy(effect: &str, resource: &str) -> Value {
    json!({
        "Version": "2012-10-17",
        "Statement": [{"Effect": effect, "Action": "execute-api:Invoke", "Resource": resource}],
    })
}
