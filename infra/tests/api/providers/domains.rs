//! A provider that has claimed a mail domain.

use postern_shared::flows::identities::providers;

use super::*;
use crate::compat::DIALECTS;

async fn claim(stack: &Stack) -> StandIn {
    stack.provider_with("acme", Oidc, |provider| provider.domains = vec!["example.com".into()]).await
}

fn outsider() -> Person {
    let person = Person::fresh();
    Person { email: format!("{}@mail.example.org", person.username), ..person }
}

#[tokio::test]
async fn people_at_a_claimed_domain_can_sign_in_no_other_way() {
    let stack = Stack::with(&[("EMAIL_CODE_LOGIN", "true"), ("COMPAT", "camel")]).await;
    let (google, (ann, tokens), pending) =
        (stack.provider(Google).await, stack.member().await, stack.unverified().await);
    google.sign_in(&stack, &ann, json!({})).await.is(200);
    let (device, _) = stack.add_passkey(&tokens).await;
    let (_, recovery) = stack.add_totp(&tokens).await;
    let begun = stack.send(ann.logs_in(PASSWORD)).await.at("/data/challenge");
    stack.send(ann.asks("/auth/email-code")).await.is(200);
    let (code, acme, nobody) = (stack.code(&ann.email).await, claim(&stack).await, Person::fresh());

    for request in [
        ann.logs_in(PASSWORD),
        ann.logs_in("Wrong1234"),
        nobody.logs_in(PASSWORD),
        post("/auth/login", json!({"email_or_username": ann.username, "password": PASSWORD})),
        post("/auth/second-factor", json!({"challenge": begun, "code": recovery[0]})),
        post("/auth/email-code/verify", json!({"email": ann.email, "code": code})),
        pending.verifies(&stack.code(&pending.email).await),
        device.signs_in(&stack).await,
        google.signs_in(&stack, &google.says(&ann, json!({}))).await,
        google.signs_in(&stack, &google.says(&nobody, json!({"given_name": null}))).await,
        google.signs_in(&stack, &google.says(&nobody, json!({"hd": null}))).await,
        nobody.signs_up(),
        ann.asks("/auth/forgot-password"),
        ann.asks("/auth/email-code"),
    ] {
        stack.send(request).await.has(403, json!({"code": "provider_required", "data": {"provider": "acme"}}));
    }
    stack.send(DIALECTS[1].logs_in(&ann)).await.shows(403, "Your organisation signs in with Acme");
    stack.send(DIALECTS[1].signs_up(&nobody)).await.is(403);
    assert!(stack.mails(&nobody.email).await.is_empty());

    let challenge = acme.sign_in(&stack, &ann, json!({})).await.at("/data/challenge");
    stack.post("/auth/second-factor", json!({"challenge": challenge, "code": recovery[0]})).await.is(200);
    providers::remove(&stack.operator(), "acme").await.unwrap();
    stack.send(ann.logs_in(PASSWORD)).await.fails(401, "second_factor_required");
}

#[tokio::test]
async fn it_is_trusted_for_its_own_domains_alone_and_nobody_moves_in_or_out() {
    let (stack, bob) = (Stack::start().await, outsider());
    stack.send(bob.signs_up()).await.is(201);
    let (bobs, (ann, anns), away) = (stack.verify(&bob).await.tokens(), stack.member().await, outsider());
    stack.send(anns.changes_email(&away.email)).await.is(200);
    let acme = claim(&stack).await;
    acme.sign_in(&stack, &bob, json!({})).await.shows(401, "at its own domains");
    stack.log_in(&bob).await;
    stack
        .post("/auth/confirm-email-change", json!({"token": stack.link_token(&away.email).await}))
        .await
        .fails(400, "invalid_link");
    let signed_in = acme.sign_in(&stack, &ann, json!({})).await;
    let (identity, anns) = (signed_in.at("/data/user/identities/0/id"), signed_in.tokens());
    stack.send(anns.changes_email(&away.email)).await.shows(400, "email address from their organisation");
    stack.send(bobs.changes_email("bob@example.com")).await.shows(400, "email address from their organisation");

    // Her password is no way in now.

    stack.send(anns.confirms(&removal(&identity))).await.fails(400, "last_way_in");
}

#[tokio::test]
async fn a_google_workspace_takes_only_its_own_accounts() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let workspace = stack.provider_with("work", Google, |provider| provider.domains = vec!["example.com".into()]).await;
    for hd in [json!(null), json!("example.org")] {
        workspace.sign_in(&stack, &ann, json!({"hd": hd})).await.shows(401, "not your organisation's");
    }
    workspace.sign_in(&stack, &ann, json!({})).await.is(200);
}

#[tokio::test]
async fn the_pages_send_them_there_without_a_password_and_without_counting_a_failure() {
    let (stack, ann) = (Stack::with(&[("RATE_LIMITS", "login=1/hour")]).await, Person::fresh());
    let (acme, mut browser) = (claim(&stack).await, Browser::new(&stack).at("127.0.0.9"));
    for (page, field, password) in [
        ("sign-in", "email_or_username", ""),
        ("sign-in", "email_or_username", PASSWORD),
        ("sign-in", "email_or_username", PASSWORD),
        ("sign-up", "email", ""),
        ("forgot", "email", ""),
    ] {
        browser.open(&format!("/account/{page}")).await;
        browser.submit(page, &[(field, &ann.email), ("password", password)]).await.shows(200, "Taking you to Acme");
    }
    let leaving = browser.follow("Continue with Acme").await;
    assert!(leaving.header("location").unwrap().contains(&format!("login_hint={}%40", ann.username)));
    let query = acme.approves(&leaving, acme.says(&ann, json!({})));
    browser.open(&format!("{}?{query}", acme.path("callback"))).await.shows(200, "Your account");
}

#[tokio::test]
async fn no_link_crosses_the_organisations_border_and_the_pages_offer_none() {
    let (stack, bob) = (Stack::start().await, outsider());
    stack.send(bob.signs_up()).await.is(201);
    let (bobs, (ann, _), google) =
        (stack.verify(&bob).await.tokens(), stack.member().await, stack.provider(Google).await);
    let acme =
        stack.provider_with("acme", Oidc, |p| (p.domains, p.has_button) = (vec!["example.com".into()], false)).await;
    stack.send(acme.links(&stack, &bobs, &acme.says(&Person::fresh(), json!({}))).await).await.refuses("sso_identity");
    let anns = acme.sign_in(&stack, &ann, json!({})).await.tokens();
    stack.send(google.links(&stack, &anns, &google.says(&bob, json!({}))).await).await.refuses("sso_account");

    let mut browser = Browser::new(&stack);
    assert!(
        !browser.open("/account/sign-in").await.text.contains("Acme")
            && !stack.send(get("/auth/providers")).await.text.contains("Acme")
    );
    let callback = browser.is_approved(&acme, acme.says(&ann, json!({}))).await;
    let settings = browser.open(&callback).await.shows(200, "Your organisation manages").text;
    assert!(["New email", "New password", "Add a passkey", "<b>Google"].iter().all(|offer| !settings.contains(offer)));
}

#[tokio::test]
async fn it_lets_in_those_who_await_cognito() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let account =
        Account { password_hash: Some("passed the pool's second factor once".into()), ..awaiting_cognito(&ann) };
    transfer::import(&stack.operator(), &account, 99).await.unwrap();
    claim(&stack).await.sign_in(&stack, &ann, json!({})).await.has(200, json!({"data": {"user": {"number": 99}}}));
}
