//! Nobody else can use up what an account's owner needs to get in.

use crate::harness::*;

async fn count_mails(stack: &Stack, person: &Person, subject: &str) -> usize {
    stack.mails(&person.email).await.iter().filter(|mail| mail.subject.contains(subject)).count()
}

async fn use_up_reset_mails(stack: &Stack, person: &Person) {
    for _ in 0..11 {
        stack.send(person.asks("/auth/forgot-password")).await.is(200);
    }
}

#[tokio::test]
async fn other_mail_to_my_address_does_not_use_up_my_reset_links() {
    let stack = Stack::with(&[("HIDE_ACCOUNTS", "true"), ("EMAIL_CODE_LOGIN", "true")]).await;
    let ((ann, _), (_, stranger)) = (stack.member().await, stack.member().await);
    for _ in 0..5 {
        stack.send(Person::fresh().signs_up_with(json!({"email": ann.email}))).await.is(201);
        stack.send(stranger.changes_email(&ann.email)).await.is(200);
    }
    for _ in 0..11 {
        stack.send(ann.asks("/auth/email-code")).await.is(200);
    }
    // The eleventh code was not mailed, and so did not replace the tenth.
    assert_eq!(count_mails(&stack, &ann, "sign-in code").await, 10);
    stack
        .post("/auth/email-code/verify", json!({"email": ann.email, "code": stack.code(&ann.email).await}))
        .await
        .is(200);
    stack.reset(&stack.reset_token(&ann).await, NEW_PASSWORD).await.is(200);
}

#[tokio::test]
async fn when_reset_mails_run_out_the_mailbox_holds_a_link_that_works() {
    let stack = Stack::with(&[("RESET_LINK_LIFETIME", "10m")]).await;
    let ann = Person::fresh();
    use_up_reset_mails(&stack, &ann).await;
    stack.send(ann.signs_up()).await.is(201);
    let thief = stack.verify(&ann).await.tokens();

    use_up_reset_mails(&stack, &ann).await;
    assert_eq!(count_mails(&stack, &ann, "Reset").await, 2);
    stack.pass(minutes(10));
    use_up_reset_mails(&stack, &ann).await;
    assert_eq!(count_mails(&stack, &ann, "Reset").await, 4);
    stack.send(thief.changes_password()).await.is(200);
    stack.reset(&stack.reset_token(&ann).await, PASSWORD).await.is(200);
}

#[tokio::test]
async fn signing_up_and_deleting_over_and_over_mails_an_address_ten_times_an_hour() {
    let (stack, me) = (Stack::compat("flask").await, Person::fresh());
    for _ in 0..8 {
        stack.leave(&stack.squat(&me).await).await;
    }
    assert_eq!(stack.mails(&me.email).await.len(), 10);
    stack.send(me.signs_up()).await.is(201);
    stack.send(me.asks("/auth/resend-code")).await.is(200);
    stack.verify(&me).await.is(200);
}

#[tokio::test]
async fn a_refused_sign_up_uses_up_no_mail() {
    let stack = Stack::start().await;
    let (me, (other, _)) = (Person::fresh(), stack.member().await);
    for _ in 0..10 {
        stack.send(me.signs_up_with(json!({"username": other.username}))).await.fails(400, "username_taken");
    }
    stack.send(me.signs_up()).await.is(201);
    stack.verify(&me).await.is(200);
}

#[tokio::test]
async fn notices_to_a_verified_address_cannot_be_silenced() {
    let stack = Stack::with(&[("RATE_LIMITS", "mails-per-address=1/hour")]).await;
    let (ann, thief) = stack.member().await;
    stack.add_passkey(&thief).await;
    stack.send(thief.changes_password()).await.is(200);
    assert_eq!(count_mails(&stack, &ann, "password was changed").await, 1);
}

#[tokio::test]
async fn a_stolen_token_and_failed_logins_do_not_use_up_each_others_guesses() {
    let stack = Stack::with(&[("RATE_LIMITS", "failed-logins=2/hour")]).await;
    let (ann, stolen) = stack.member().await;
    let guess = stolen.posts("/auth/totp/enroll", json!({"password": "WrongPass123"}));
    for _ in 0..15 {
        stack.send(guess.clone()).await.fails(401, "wrong_password");
    }
    stack.send(guess).await.is(429);
    let own = stack.log_in(&ann).await;
    for status in [401, 401, 429] {
        stack.send(ann.logs_in("WrongPass123")).await.is(status);
    }
    stack.send(own.changes_password()).await.is(200);
}

#[tokio::test]
async fn the_client_that_reset_the_password_gets_in_while_strangers_keep_the_account_locked() {
    for hidden in ["false", "true"] {
        let stack = Stack::with(&[("RATE_LIMITS", "login=off,failed-logins=1/day"), ("HIDE_ACCOUNTS", hidden)]).await;
        let (ann, _) = stack.member().await;
        let reset = json!({"token": stack.reset_token(&ann).await, "new_password": NEW_PASSWORD});
        stack.send(post("/auth/reset-password", reset).from("127.0.0.7")).await.is(200);
        stack.pass(hours(1));
        stack.send(ann.logs_in("WrongPass123")).await.is(401);
        stack.send(ann.logs_in(NEW_PASSWORD)).await.is(429);

        let from_home = async |password| stack.send(ann.logs_in(password).from("127.0.0.7")).await;
        from_home(NEW_PASSWORD).await.is(200);
        for _ in 0..15 {
            from_home("WrongPass123").await.is(401);
        }
        from_home(NEW_PASSWORD).await.is(429);
        stack.pass(hours(1));
        from_home(NEW_PASSWORD).await.is(200);
        stack.pass(hours(22));
        from_home(NEW_PASSWORD).await.is(429);
    }
}

#[tokio::test]
async fn only_the_password_uses_up_requests_for_a_new_address() {
    let stack = Stack::start().await;
    let (ann, stolen) = stack.member().await;
    for _ in 0..6 {
        stack.send(stolen.posts("/auth/change-email", json!({}))).await;
    }
    let own = stack.log_in(&ann).await;
    for status in [200, 200, 200, 200, 200, 429] {
        stack
            .send(own.posts("/auth/change-email", json!({"new_email": "x@example.com", "password": "no"})))
            .await
            .is(401);
        stack.send(own.changes_email("typo@example.com")).await.is(status);
    }
    // Even the refused request has ended the link before it.
    let confirm = json!({"token": stack.link_token("typo@example.com").await});
    stack.post("/auth/confirm-email-change", confirm).await.fails(400, "invalid_link");
}

#[tokio::test]
async fn a_stolen_token_does_not_use_up_guesses_at_the_second_factor() {
    let stack = Stack::start().await;
    let (ann, stolen) = stack.member().await;
    let (secret, _) = stack.add_totp(&stolen).await;
    for _ in 0..10 {
        stack.send(stolen.posts("/auth/totp/confirm", json!({"code": "000000"}))).await.refuses("no_totp_enrollment");
    }
    stack.send(stolen.posts("/auth/totp/confirm", json!({"code": "000000"}))).await.is(429);
    stack.second_factor(&ann, &totp_code(&stack, &secret)).await.is(200);
}

#[tokio::test]
async fn whoever_has_the_password_gets_a_hundred_guesses_and_cannot_block_a_recovery_code() {
    let stack = Stack::start().await;
    let (ann, tokens) = stack.member().await;
    let (secret, recovery) = stack.add_totp(&tokens).await;
    for unused in &recovery {
        stack.pass(days(1));
        let challenge = stack.send(ann.logs_in(PASSWORD)).await.at("/data/challenge");
        let answer =
            async |code: &str| stack.post("/auth/second-factor", json!({"challenge": challenge, "code": code})).await;
        for _ in 0..10 {
            answer("abcdef").await.is(401);
        }
        assert_ne!(answer(&totp_code(&stack, &secret)).await.status, 200);
        answer(unused).await.is(200);
    }
    stack.pass(days(1));
    stack.second_factor(&ann, &totp_code(&stack, &secret)).await.fails(400, "too_many_wrong_codes");
    stack.reset(&stack.reset_token(&ann).await, PASSWORD).await.is(200);
    stack.second_factor(&ann, &totp_code(&stack, &secret)).await.is(200);
}

#[tokio::test]
async fn sign_in_codes_have_twenty_wrong_guesses_of_their_own_which_a_reset_renews() {
    let stack = Stack::with(&[("HIDE_ACCOUNTS", "true"), ("EMAIL_CODE_LOGIN", "true")]).await;
    let (ann, _) = stack.member().await;
    let by_code =
        async |code: &str| stack.post("/auth/email-code/verify", json!({"email": ann.email, "code": code})).await;
    let by_right_code = async || {
        stack.send(ann.asks("/auth/email-code")).await.is(200);
        by_code(&stack.code(&ann.email).await).await
    };
    futures_util::future::join_all((0..20).map(|_| stack.send(ann.verifies("000000")))).await;
    by_right_code().await.is(200);

    for _ in 0..2 {
        for _ in 0..10 {
            by_code("000000").await.fails(400, "invalid_code");
        }
        stack.pass(days(14));
    }
    by_right_code().await.fails(400, "too_many_wrong_codes");
    stack.reset(&stack.reset_token(&ann).await, PASSWORD).await.is(200);
    by_right_code().await.is(200);
}
