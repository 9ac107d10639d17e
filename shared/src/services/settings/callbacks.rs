//! The settings for the operator's servers, which receive events and answer hooks.

use url::Url;

use super::declared::{EVENT_BUS, EVENT_TYPES, SIGN_UP_HOOK_URL, TOKEN_HOOK_URL, WEBHOOK_SECRET, WEBHOOK_URL};
use super::environment::Reader;
use super::values::SigningSecrets;
use crate::model::EventType;

/// Where events are sent and hooks are called, and the secrets that sign those calls.
#[derive(Debug)]
pub struct Callbacks {
    pub event_types: Vec<EventType>,
    pub bus: Option<String>,
    pub webhook: Option<Url>,
    pub sign_up_hook: Option<Url>,
    pub token_hook: Option<Url>,
    pub(crate) secrets: SigningSecrets,
}

impl Callbacks {
    pub(super) fn read(r: &mut Reader) -> Self {
        if [WEBHOOK_URL, SIGN_UP_HOOK_URL, TOKEN_HOOK_URL].into_iter().any(|url| r.is_set(url))
            && !r.is_set(WEBHOOK_SECRET)
        {
            r.refuse(WEBHOOK_SECRET, "must be set, to sign the calls. Make one: echo whsec_$(openssl rand -base64 32)");
        }
        Self {
            event_types: r.or_default(EVENT_TYPES),
            bus: r.optional(EVENT_BUS),
            webhook: r.optional(WEBHOOK_URL),
            sign_up_hook: r.optional(SIGN_UP_HOOK_URL),
            token_hook: r.optional(TOKEN_HOOK_URL),
            secrets: r.optional(WEBHOOK_SECRET).unwrap_or_default(),
        }
    }
}
