//! The functions that API Gateway's routes do not lead to.

pub mod authorizer;
pub mod event_sender;
pub mod mail_feedback;
pub mod mailer;
