//! The names and signatures of earlier releases, as thin forwards to today's code.

pub(crate) mod paths {
    pub use crate::flows::{accounts, factors, identities, oauth, sessions};
    pub use crate::services::{
        Admission, aws, events, limits, mail, passwords, repeats, secrets, settings, store, tokens, vault,
    };
}
