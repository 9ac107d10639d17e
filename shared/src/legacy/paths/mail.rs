//! The released path of [`crate::services::mail`].

pub use crate::services::mail::{Link, Rendered, SendError, Transport, suppression, templates, transport};

pub mod outbox {
    pub use crate::services::mail::outbox::{
        OutboxItem as Letter, SweepResult as Swept, deliver, discard, last_reasons, queue_test, release_claims, resend,
        sweep, sweep_for, waiting,
    };
}
