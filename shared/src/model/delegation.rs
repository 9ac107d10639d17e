//! What a user lets a client do.

use serde::{Deserialize, Serialize};

/// What a token is good for, and where.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Reach {
    pub scopes: Vec<String>,
    /// The audiences that were asked for (RFC 8707). With none, a token has its usual one.
    pub resources: Vec<String>,
}

impl Reach {
    pub fn has(&self, scope: &str) -> bool {
        self.scopes.iter().any(|own| own == scope)
    }

    /// As `scope` has them.
    pub fn scope(&self) -> String {
        self.scopes.join(" ")
    }
}
