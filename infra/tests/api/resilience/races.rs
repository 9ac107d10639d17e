//! Many requests at once, spread over two stacks that share a database.

use std::collections::BTreeMap;

use futures_util::future::join_all;

use crate::harness::*;

const CROWD: usize = 50;

struct Pair(Stack, Stack);

impl Pair {
    async fn start(variables: Variables<'_>) -> Self {
        let first = Stack::with(variables).await;
        let second = first.twin(variables).await;
        Self(first, second)
    }

    async fn race(&self, requests: impl IntoIterator<Item = Request>) -> Vec<Reply> {
        let stacks = [&self.0, &self.1].into_iter().cycle();
        join_all(stacks.zip(requests).map(|(stack, request)| stack.send(request))).await
    }

    async fn repeat(&self, request: Request, times: usize) -> Vec<Reply> {
        self.race(std::iter::repeat_n(request, times)).await
    }
}

/// How many replies have each error code, with `ok` for successes.
fn tally(replies: &[Reply]) -> BTreeMap<&str, usize> {
    replies.iter().fold(BTreeMap::new(), |mut counts, reply| {
        *counts.entry(reply.json["code"].as_str().unwrap_or("ok")).or_default() += 1;
        counts
    })
}

#[track_caller]
fn assert_one_winner(replies: &[Reply]) {
    assert!(
        tally(replies).get("ok") == Some(&1) && replies.iter().all(|reply| reply.status < 500),
        "{:?}",
        tally(replies)
    );
}

#[tokio::test]
async fn one_address_makes_one_account() {
    let (pair, ann) = (Pair::start(&[]).await, Person::fresh());
    let replies = pair.race((0..CROWD).map(|_| Person::fresh().signs_up_with(json!({"email": ann.email})))).await;
    assert_eq!(tally(&replies), [("ok", 1), ("email_taken", CROWD - 1)].into());
    assert_eq!((pair.0.items("user").len(), pair.0.mails(&ann.email).await.len()), (1, 1));
    pair.0.assert_markers_match_users();
}

#[tokio::test]
async fn one_username_goes_to_one_account() {
    let pair = Pair::start(&[]).await;
    let mut claims = Vec::new();
    for _ in 0..5 {
        claims.push(patch("/auth/me", json!({"username": "wanted"})).bearer(&pair.0.member().await.1.access));
    }
    claims.extend((5..CROWD).map(|_| Person::fresh().signs_up_with(json!({"username": "Wanted"}))));
    assert_eq!(tally(&pair.race(claims).await), [("ok", 1), ("username_taken", CROWD - 1)].into());
    pair.0.assert_markers_match_users();
}

#[tokio::test]
async fn wrong_codes_get_five_guesses_between_them() {
    let pair = Pair::start(&[]).await;
    let ann = pair.0.unverified().await;
    assert_eq!(
        tally(&pair.repeat(ann.verifies("000000"), CROWD).await),
        [("invalid_code", 5), ("too_many_attempts", CROWD - 5)].into()
    );
}

#[tokio::test]
async fn a_code_opens_one_session() {
    let first = Stack::without_keys(&[]).await;
    let pair = Pair(first.twin(&[]).await, first);
    let ann = pair.0.unverified().await;
    assert_one_winner(&pair.repeat(ann.verifies(&pair.0.code(&ann.email).await), CROWD).await);
    assert_eq!((pair.0.items("session").len(), pair.0.items("keys").len()), (1, 1));
}

#[tokio::test]
async fn a_reset_link_sets_one_password() {
    let pair = Pair::start(&[]).await;
    let (ann, _) = pair.0.member().await;
    let token = pair.0.reset_token(&ann).await;
    let password = |index| format!("Candidate-{index}");
    let replies = pair
        .race(
            (0..CROWD)
                .map(|index| post("/auth/reset-password", json!({"token": token, "new_password": password(index)}))),
        )
        .await;
    assert_eq!(tally(&replies), [("ok", 1), ("invalid_link", CROWD - 1)].into());
    pair.0.send(ann.logs_in(&password(replies.iter().position(|reply| reply.status == 200).unwrap()))).await.is(200);
}

#[tokio::test]
async fn a_refresh_token_moves_its_session_on_once() {
    let pair = Pair::start(&[]).await;
    let successors: Vec<_> =
        pair.repeat(pair.0.member().await.1.refreshes(), CROWD).await.into_iter().map(Reply::tokens).collect();
    assert!(successors.iter().all(|tokens| claims(&tokens.refresh)["gen"] == 1));
    pair.1.send(successors[CROWD - 1].refreshes()).await.is(200);

    let strict = Pair::start(&[("REFRESH_REUSE_WINDOW", "0")]).await;
    assert_one_winner(&strict.repeat(strict.0.member().await.1.refreshes(), CROWD).await);
}

#[tokio::test]
async fn a_refresh_cannot_bring_back_a_session_that_is_being_ended() {
    let pair = Pair::start(&[]).await;
    let (_, tokens) = pair.0.member().await;
    let mut requests = vec![tokens.refreshes(); CROWD];
    requests[1] = tokens.posts("/auth/logout", json!({}));
    assert_eq!(pair.race(requests).await[1].status, 200);
    pair.0.assert_dead(&tokens).await;
}

#[tokio::test]
async fn no_login_with_the_old_password_outlives_a_change() {
    let pair = Pair::start(&[]).await;
    let (ann, changer) = pair.0.member().await;
    let mut replies =
        pair.race([changer.changes_password()].into_iter().chain(vec![ann.logs_in(PASSWORD); CROWD])).await;
    replies.remove(0).is(200);
    assert!(replies.iter().any(|reply| reply.status == 200), "the logins were to overlap the change");
    for reply in replies.into_iter().filter(|reply| reply.status != 401) {
        pair.1.assert_dead(&reply.tokens()).await;
    }
}

#[tokio::test]
async fn a_limit_lets_exactly_its_number_through_as_each_window_opens() {
    let pair = Pair::start(&[]).await;
    for _ in 0..3 {
        let replies = pair.repeat(post("/auth/login", json!({})).from("127.0.0.9"), CROWD).await;
        assert_eq!(tally(&replies), [("validation_failed", 10), ("rate_limited", CROWD - 10)].into());
        pair.0.pass(hours(1));
    }
}

#[tokio::test]
async fn second_factor_codes_and_passkey_answers_work_once() {
    let pair = Pair::start(&[]).await;
    let (ann, tokens) = pair.0.member().await;
    let ((secret, recovery), (device, _)) = (pair.0.add_totp(&tokens).await, pair.0.add_passkey(&tokens).await);
    assert_one_winner(&pair.repeat(device.signs_in(&pair.0).await, CROWD).await);
    for code in [totp_code(&pair.0, &secret), recovery[0].clone()] {
        let challenges = pair.repeat(ann.logs_in(PASSWORD), 10).await;
        let answers = challenges
            .iter()
            .map(|reply| post("/auth/second-factor", json!({"challenge": reply.at("/data/challenge"), "code": code})));
        assert_one_winner(&pair.race(answers).await);
        pair.0.pass(hours(1));
    }
}

#[tokio::test]
async fn parallel_guesses_from_one_client_use_only_its_share_of_the_accounts_failures() {
    let pair = Pair::start(&[("RATE_LIMITS", "login=off,failed-logins=30/hour")]).await;
    let (ann, _) = pair.0.member().await;
    let flood = pair.repeat(ann.logs_in("WrongPass123").from("127.0.0.66"), CROWD).await;
    assert_eq!(tally(&flood), [("invalid_credentials", 25), ("rate_limited", CROWD - 25)].into());
    for _ in 0..4 {
        pair.0.send(ann.logs_in("WrongPass123")).await.is(401);
    }
    pair.0.log_in(&ann).await;
}

#[tokio::test]
async fn parallel_guesses_do_not_pass_the_twenty_for_an_address() {
    let pair = Pair::start(&[]).await;
    let ann = pair.0.unverified().await;
    let mut judged = 0;
    for guesses in [3, CROWD, CROWD, CROWD, CROWD] {
        judged += tally(&pair.repeat(ann.verifies("000000"), guesses).await)["invalid_code"];
        pair.0.pass(hours(1));
        pair.0.send(ann.asks("/auth/resend-code")).await.is(200);
    }
    assert_eq!(judged, 20);
}
