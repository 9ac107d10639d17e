//! Errors that share a code can be told apart.

use postern_shared::Error;

use crate::compat::DIALECTS;
use crate::harness::wire::{self, Fault};
use crate::harness::*;

#[tokio::test]
async fn only_a_factor_state_has_a_reason() {
    let stack = Stack::start().await;
    let (ann, tokens) = stack.member().await;
    let refused = stack.send(tokens.confirms("/auth/totp/recovery-codes")).await.refuses("totp_not_set_up");
    refused.says(400, "No authenticator app is set up");
    let wrong = stack.send(ann.logs_in(NEW_PASSWORD)).await.fails(401, "invalid_credentials");
    assert!(!wrong.text.contains("reason"));
}

#[tokio::test]
async fn an_eleventh_passkey_is_refused() {
    let stack = Stack::start().await;
    let (_, tokens) = stack.member().await;
    for _ in 0..10 {
        stack.add_passkey(&tokens).await;
    }
    stack.send(tokens.confirms("/auth/passkeys/register/start")).await.refuses("too_many_passkeys");
}

#[tokio::test]
async fn every_contract_gives_the_reason() {
    for dialect in &DIALECTS {
        let stack = Stack::compat(dialect.name).await;
        let (ann, tokens) = stack.member().await;
        stack.add_passkey(&tokens).await;
        let strict = stack.twin(&[("COMPAT", dialect.name), ("REQUIRE_MFA", "all")]).await;
        strict.send(dialect.logs_in(&ann)).await.has(400, json!({"reason": "passkey_required"}));
    }
}

#[tokio::test]
async fn a_missing_permission_is_no_outage_but_a_client_gets_the_same_reply() {
    let stack = Stack::start().await;
    let ann = Person::fresh();
    for (fault, is_outage) in [(Fault::AccessDenied, false), (Fault::Throttle, true)] {
        stack.wire.fail_all(fault);
        let error = wire::as_function("health", stack.app.store.ping()).await.unwrap_err();
        assert_eq!((error.is_outage(), matches!(error, Error::Misconfigured { .. })), (is_outage, !is_outage));
        stack.send(ann.logs_in(PASSWORD)).await.fails(503, "unavailable");
    }
}
