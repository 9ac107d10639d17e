//! Linking, unlinking and reauthenticating.

use futures_util::join;
use postern_shared::flows::identities::providers;

use super::*;

#[tokio::test]
async fn a_user_links_any_identity_that_is_free_and_unlinking_signs_its_holder_out() {
    let stack = Stack::start().await;
    let (google, (ann, tokens), (_, bobs)) = (stack.provider(Google).await, stack.member().await, stack.member().await);
    let other = google.says(&Person::fresh(), json!({"email_verified": false}));
    stack
        .send(tokens.posts(&google.path("link"), google.proof(&stack, &other).await))
        .await
        .fails(400, "validation_failed");
    let link = google.links(&stack, &tokens, &other).await;
    let id = stack.send(link.clone()).await.is(200).at("/data/identities/0/id");
    assert!(
        stack
            .mail(&ann.email)
            .await
            .text
            .contains(&format!("Google account of {} can now", other["email"].as_str().unwrap()))
    );
    stack.send(link).await.fails(401, "invalid_challenge");
    stack.send(google.links(&stack, &bobs, &other).await).await.fails(400, "identity_taken");
    stack.send(bobs.confirms(&removal(&id))).await.is(404);
    let through_it = stack.send(google.signs_in(&stack, &other).await).await.tokens();
    assert_eq!(user_id(&through_it), user_id(&tokens));

    stack.send(tokens.confirms(&removal(&id))).await.is(200);
    assert!(stack.mail(&ann.email).await.subject.contains("unlinked"));
    stack.assert_dead(&through_it).await;
    stack.send(get("/auth/identities").bearer(&tokens.access)).await.has(200, json!({"data": {"identities": []}}));
    stack.send(google.links(&stack, &bobs, &other).await).await.is(200);
    stack.assert_markers_match_users();
}

#[tokio::test]
async fn an_unverified_account_links_nothing_and_none_has_more_than_ten() {
    let stack = Stack::compat("flask").await;
    let (google, squatter, (_, tokens)) =
        (stack.provider(Google).await, stack.squat(&Person::fresh()).await, stack.member().await);
    let mut body = google.proof(&stack, &google.says(&Person::fresh(), json!({}))).await;
    body["password"] = json!(STRANGERS_PASSWORD);
    stack
        .send(squatter.posts(&google.path("link"), body))
        .await
        .says(400, "Verify your email address first")
        .refuses("email_unverified");
    let link_another =
        async || stack.send(google.links(&stack, &tokens, &google.says(&Person::fresh(), json!({}))).await).await;
    for _ in 0..10 {
        link_another().await.is(200);
    }
    link_another().await.refuses("too_many_identities");
}

#[tokio::test]
async fn the_last_way_in_stays_even_if_two_are_removed_at_once() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let (google, acme) = (stack.provider(Google).await, stack.provider(Oidc).await);
    google.sign_in(&stack, &ann, json!({})).await.is(200);
    let signed_in = acme.sign_in(&stack, &ann, json!({})).await;
    let [first, second] = [0, 1].map(|place| removal(&signed_in.at(&format!("/data/user/identities/{place}/id"))));
    let tokens = signed_in.tokens();
    let send = |path: &str| stack.send(tokens.posts(path, json!({})));

    // One that is no longer offered is no way in.
    providers::remove(&stack.operator(), "google").await.unwrap();
    send(&second).await.fails(400, "last_way_in");
    stack.provider(Google).await;
    let (one, other) = join!(send(&first), send(&second));
    assert_eq!((one.status.min(other.status), stack.items("identity").len()), (200, 1));

    send(if one.status == 200 { &second } else { &first }).await.fails(400, "last_way_in");
    stack.send(tokens.posts("/auth/change-password", json!({"new_password": PASSWORD}))).await.is(200);
    send(if one.status == 200 { &second } else { &first }).await.is(200);
}

#[tokio::test]
async fn the_last_passkey_stays_too() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let signed_in = stack.provider(Google).await.sign_in(&stack, &ann, json!({})).await;
    let (identity, tokens) = (signed_in.at("/data/user/identities/0/id"), signed_in.tokens());
    let start = stack.send(tokens.posts("/auth/passkeys/register/start", json!({}))).await;
    let passkey = stack.send(Authenticator::default().finishes(start, &tokens)).await.at("/data/passkey/id");
    stack.send(tokens.posts(&removal(&identity), json!({}))).await.is(200);
    stack.send(tokens.posts(&format!("/auth/passkeys/{passkey}/remove"), json!({}))).await.fails(400, "last_way_in");
}

#[tokio::test]
async fn only_a_linked_identity_proves_presence() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let google = stack.provider(Google).await;
    let tokens = google.sign_in(&stack, &ann, json!({})).await.tokens();
    stack.pass(minutes(5));
    let shows = async |changes| {
        tokens.posts(&google.path("reauthenticate"), google.proof(&stack, &google.says(&ann, changes)).await)
    };
    let thiefs = shows(json!({"sub": "the thief's"})).await;
    stack.send(thiefs.clone()).await.fails(401, "provider_refused");
    stack.send(tokens.posts(&google.path("link"), thiefs.json())).await.fails(403, "reauthentication_required");
    stack.send(shows(json!({})).await).await.is(200);
    stack.send(tokens.posts("/auth/delete-account", json!({}))).await.is(200);
}

#[tokio::test]
async fn the_settings_link_confirm_and_unlink() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let (google, github, mut browser) =
        (stack.provider(Google).await, stack.provider(Github).await, Browser::new(&stack));
    browser.open("/account/sign-in").await;
    browser.through("Sign in with Google", &google, google.says(&ann, json!({}))).await.shows(200, "Not linked");
    browser.submit("unlink", &[]).await.shows(400, "only way to sign in");

    stack.pass(minutes(5));
    browser.open("/account/settings").await;
    assert!(!browser.follow("Confirm that it is you").await.text.contains("GitHub"));
    browser
        .through("Continue with Google", &google, google.says(&Person::fresh(), json!({})))
        .await
        .shows(401, "not linked to yours");
    browser.follow("Back to your account").await;
    browser.follow("Confirm that it is you").await;
    browser
        .through("Continue with Google", &google, google.says(&ann, json!({})))
        .await
        .shows(200, "make your change now");

    let leaving = browser.submit("linkgithub", &[]).await.shows(200, "Taking you to GitHub");
    assert!(leaving.header("refresh").unwrap().starts_with("0; url=../auth/providers/github/start?errand="));
    browser
        .through("Continue with GitHub", &github, github.says(&ann, json!({})))
        .await
        .shows(200, "The provider is linked");
    browser.double_click("unlink", &[]).await.shows(200, "The provider is unlinked");
    assert_eq!(stack.items("identity").len(), 1);
}

#[tokio::test]
async fn an_address_for_linking_is_of_no_use_in_another_session() {
    let stack = Stack::with(&[("RETURN_URLS", "https://app.example.com/")]).await;
    let (github, (mallory, mallorys), (ann, anns)) =
        (stack.provider(Github).await, stack.member().await, stack.member().await);
    let (mut own, mut victim) = (Browser::signed_in(&stack, &mallory).await, Browser::signed_in(&stack, &ann).await);
    let mut follows = async |url: &str| {
        let query = github.approves(&victim.open(url).await, github.says(&ann, json!({})));
        victim.open(&format!("{}?{query}", github.path("callback"))).await
    };
    own.submit("linkgithub", &[("password", "Wrong1234")]).await.shows(401, "not right");
    let leaving = own.submit("linkgithub", &[("password", PASSWORD)]).await;
    follows(&leaving.header("refresh").unwrap()["0; url=..".len()..]).await.shows(401, "Nothing was changed");

    let asks = |tokens: &Tokens, return_to| {
        tokens.posts(&github.path("link-url"), json!({"return_to": return_to, "password": PASSWORD}))
    };
    stack.send(asks(&anns, "https://elsewhere.example.com/")).await.fails(400, "validation_failed");
    for (asker, status) in [(&mallorys, 401), (&anns, 200)] {
        let back = follows(&stack.send(asks(asker, "https://app.example.com/me")).await.at("/data/url")).await;
        let proof =
            json!({"proof": back.header("location").unwrap().strip_prefix("https://app.example.com/me#proof=")});
        assert!(stack.items("identity").is_empty());
        stack.send(anns.posts("/auth/identities", proof.clone())).await.is(status);
        stack.send(anns.posts("/auth/identities", proof)).await.is(401);
    }
}

#[tokio::test]
async fn an_unlinked_identity_comes_back_only_with_a_mailed_code() {
    let stack = Stack::start().await;
    let (google, (ann, tokens)) = (stack.provider(Google).await, stack.member().await);
    let id = google.sign_in(&stack, &ann, json!({})).await.at("/data/user/identities/0/id");
    stack.send(tokens.confirms(&removal(&id))).await.is(200);
    let step = google.sign_in(&stack, &ann, json!({})).await;
    assert_needs(&step, json!(["code"]));
    stack.send(adds(&step, json!({"code": stack.code(&ann.email).await}))).await.is(200);
    google.sign_in(&stack, &ann, json!({})).await.is(200);
}
