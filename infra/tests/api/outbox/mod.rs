//! Email and events, and the outbox that both go through.

pub mod backlog;
mod events;
mod mailer;
mod templates;
