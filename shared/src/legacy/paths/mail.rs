//! The released path of [`crate::services::mail`].

pub use crate::services::mail::{Link, Rendered, SendError, Transport, transport};

pub mod outbox {
    pub use crate::services::mail::outbox::{
        OutboxItem as Letter, SweepResult as Swept, deliver, discard, last_reasons, queue_test, release_claims, resend,
        sweep, sweep_for, waiting,
    };
}

pub mod suppression {
    pub use crate::services::mail::suppression::{Suppression, add, is_suppressed as covers, lift, lift_in_ses};
}

pub mod templates {
    pub use crate::services::mail::templates::{
        Checked, Files, LARGEST_FILE, Preview, custom_files as theirs, default_files as ours, preview,
    };
}
