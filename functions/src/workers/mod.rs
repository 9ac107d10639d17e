//! The Lambda functions that serve no route. A stream, a schedule, SNS or another API's gateway invokes them.

pub mod authorizer;
pub mod event_sender;
pub mod mail_feedback;
pub mod mailer;
