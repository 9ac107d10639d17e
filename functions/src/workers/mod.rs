//! The functions that API Gateway's routes do not lead to.

pub mod authorizer;
pub mod mail_feedback;
pub mod mailer;
