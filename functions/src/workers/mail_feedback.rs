//! The worker that receives SES's bounces and complaints from SNS, and suppresses those email addresses.

use std::process::ExitCode;

use lambda_runtime::{LambdaEvent, service_fn};
use postern_shared::flows::accounts::Email;
use postern_shared::services::mail::suppression;
use postern_shared::{App, Result};
use serde_json::Value;

use crate::lambda::{failure, launch};

pub fn serve() -> ExitCode {
    launch(async |app, _| {
        let app = &app;
        lambda_runtime::run(service_fn(|event: LambdaEvent<Value>| async move {
            handle(app, &event.payload).await.map_err(failure)
        }))
        .await
    })
}

pub async fn handle(app: &App, event: &Value) -> Result<()> {
    for record in event["Records"].as_array().into_iter().flatten() {
        // SES also sends a line of plain text when the topic is first attached.
        let Some(Ok(report)) = record["Sns"]["Message"].as_str().map(serde_json::from_str::<Value>) else {
            tracing::warn!(kind = "mail", event = "feedback_unreadable");
            continue;
        };
        let (bounce, complaint) = (&report["bounce"], &report["complaint"]);
        let (reason, recipients) = if bounce["bounceType"] == "Permanent" {
            ("bounce", &bounce["bouncedRecipients"])
        } else if complaint.is_object() && complaint["complaintFeedbackType"] != "not-spam" {
            ("complaint", &complaint["complainedRecipients"])
        } else {
            // Temporary bounces, such as a full mailbox or an out-of-office reply, are no reason to suppress.
            continue;
        };
        for recipient in recipients.as_array().into_iter().flatten() {
            let mailbox = recipient["emailAddress"].as_str().unwrap_or_default();
            let bare = mailbox.rsplit_once('<').map_or(mailbox, |(_, address)| address.trim_end_matches('>'));
            match Email::parse(bare) {
                Ok(email) => suppression::add(app, email, reason).await?,
                Err(_) => tracing::warn!(kind = "mail", event = "feedback_unreadable"),
            }
        }
    }
    Ok(())
}
