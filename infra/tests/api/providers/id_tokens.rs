//! Which ID tokens are believed, and how far.

use super::*;

#[tokio::test]
async fn an_app_signs_up_and_in_with_an_id_token() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    stack.send(get("/auth/providers")).await.has(200, json!({"data": {"providers": []}}));
    let google = stack.provider(Google).await;
    let listed = json!({"name": "google", "kind": "google", "label": "Google", "start_url": format!("{SITE_URL}/auth/providers/google/start")});
    stack.send(get("/auth/providers")).await.has(200, json!({"data": {"providers": [listed]}}));

    let identity = json!({"provider": "google", "issuer": "https://accounts.google.com", "email": ann.email});
    let user = json!({"email": ann.email, "first_name": "Ann", "is_email_verified": true, "has_password": false, "identities": [identity]});
    let first = google.sign_in(&stack, &ann, json!({})).await.has(200, json!({"data": {"user": user}})).tokens();
    assert_eq!(json!([claims(&first.access)["amr"], claims(&first.access)["idp"]]), json!([["fed"], "google"]));
    assert!(stack.mails(&ann.email).await.is_empty());

    let elsewhere = json!({"iss": "accounts.google.com", "aud": "com.example.app", "email": "new@gmail.com"});
    let again = google.sign_in(&stack, &ann, elsewhere).await.has(200, json!({"data": {"user": {"email": ann.email}}}));
    assert_eq!(user_id(&again.tokens()), user_id(&first));
    for name in ["nobody", "Google", &"x".repeat(3000)] {
        stack.post(&format!("/auth/providers/{name}/nonce"), json!({})).await.is(404);
        stack.post(&format!("/auth/providers/{name}/token"), json!({"id_token": "a", "nonce": "b"})).await.is(404);
    }
}

#[tokio::test]
async fn a_token_that_does_not_hold_makes_nothing_and_the_log_says_why() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let (google, now) = (stack.provider(Google).await, stack.clock.now().timestamp());
    for (changes, reason) in [
        (json!({"forged": true}), "InvalidSignature"),
        (json!({"header": {"alg": "none"}}), "not a signed JWT"),
        (json!({"header": {"alg": "HS256", "kid": "0"}}), "shared secret"),
        (json!({"header": {"alg": "ES256", "kid": "0"}}), "does not hold"),
        (json!({"header": {"alg": "RS256", "kid": "other"}}), "no published key"),
        (json!({"iss": "https://accounts.google.com.example.com"}), "from the issuer"),
        (json!({"iss": ["https://accounts.google.com"]}), "from the issuer"),
        (json!({"aud": "another app"}), "InvalidAudience"),
        (json!({"aud": [CLIENT_ID, "another app"], "azp": "another app"}), "another of its audiences"),
        (json!({"exp": now - 60}), "expired"),
        (json!({"exp": "never"}), "expired"),
        (json!({"nbf": now + 61}), "not valid yet"),
        (json!({"sub": ""}), "no subject"),
        (json!({"nonce": "another"}), "nonce"),
    ] {
        let reply = google.sign_in(&stack, &ann, changes.clone()).await.fails(401, "provider_refused");
        assert!(cause(&reply).contains(reason), "{changes}: {}", cause(&reply));
    }
    assert!(stack.items("user").is_empty());
}

#[tokio::test]
async fn the_provider_must_be_given_the_hash_of_a_fresh_nonce_which_works_once() {
    let (stack, ann) = (Stack::with(&[("REQUIRED_FIELDS", "email,password")]).await, Person::fresh());
    let (apple, google) = (stack.provider(Apple).await, stack.provider(Google).await);
    let said = apple.says(&ann, json!({}));
    let nonce = apple.proof(&stack, &said).await["nonce"].take();
    let unhashed = json!({"nonce": nonce, "id_token": apple.id_token(&said, nonce.as_str().unwrap())});
    stack.post(&apple.path("token"), unhashed).await.shows(401, "hex SHA-256");

    let (request, late) = (apple.signs_in(&stack, &said).await, apple.signs_in(&stack, &said).await);
    let stolen = &request.json()["id_token"];
    let as_read = json!({"id_token": stolen, "nonce": claims(stolen.as_str().unwrap())["nonce"]});
    stack.post(&request.path, as_read).await.fails(401, "invalid_challenge");
    stack.post(&google.path("token"), request.json()).await.fails(401, "invalid_challenge");
    stack.send(request.clone()).await.is(200);
    stack.send(request).await.fails(401, "invalid_challenge");
    stack.pass(minutes(10));
    stack.send(late).await.fails(401, "invalid_challenge");
}

#[tokio::test]
async fn keys_are_kept_for_an_hour_and_fetched_again_once_for_an_unknown_one() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let acme = stack.provider(Oidc).await;
    let fetches = async |changes: Value, status: u16| {
        acme.sign_in(&stack, &ann, changes).await.is(status);
        [acme.calls("configuration"), acme.calls("keys")]
    };
    assert_eq!([fetches(json!({}), 200).await, fetches(json!({}), 200).await], [[1, 1]; 2]);
    acme.rotate_key();
    assert_eq!(fetches(json!({}), 200).await, [1, 2]);
    assert_eq!(fetches(json!({"header": {"alg": "RS256", "kid": "0"}}), 401).await, [1, 3]);
    stack.pass(hours(1));
    assert_eq!(fetches(json!({}), 200).await, [2, 4]);
}

#[tokio::test]
async fn apples_two_issuers_are_one_and_its_discovery_is_never_read() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let apple = stack.provider(Apple).await;
    let mut named = apple.proof(&stack, &apple.says(&ann, json!({}))).await;
    (named["first_name"], named["last_name"]) = (json!("Ann"), json!("Lee"));
    let first = stack.post(&apple.path("token"), named).await.tokens();
    let again = apple.sign_in(&stack, &ann, json!({"iss": "https://account.apple.com", "email": null})).await;
    assert_eq!((user_id(&again.tokens()), apple.calls("configuration")), (user_id(&first), 0));
}

#[tokio::test]
async fn a_microsoft_token_must_agree_with_its_tenant_its_key_and_the_tenants_that_we_take() {
    const PERSONAL: &str = "9188040d-6c67-4c5b-b112-36a304b66dad";
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let of = |tenant: &str| json!({"tid": tenant, "iss": format!("https://login.microsoftonline.com/{tenant}/v2.0")});
    for (name, tenant, [work, personal]) in [
        ("any", "common", [200, 200]),
        ("work", "organizations", [200, 401]),
        ("home", "consumers", [401, 200]),
        ("ours", TENANT, [200, 401]),
    ] {
        let microsoft = stack
            .provider_with(name, Microsoft, |p| p.issuer.as_mut().unwrap().push_str(&format!("{tenant}/v2.0")))
            .await;
        microsoft.sign_in(&stack, &ann, of(TENANT)).await.is(work);
        microsoft.sign_in(&stack, &ann, of(PERSONAL)).await.is(personal);
        assert_eq!(microsoft.calls(&format!("/{tenant}/v2.0/.well-known/openid-configuration")), 1);
    }
    let microsoft = stack.provider(Microsoft).await;
    for changes in [
        json!({"tid": PERSONAL}),
        of("{tenantid}"),
        json!({"header": {"alg": "RS256", "kid": "personal"}}),
        json!({"oid": null}),
    ] {
        microsoft.sign_in(&stack, &ann, changes).await.fails(401, "provider_refused");
    }
    // One `oid` in two tenants is two identities, and a new `sub` is none.
    assert_eq!(stack.items("identity").len(), 2);
}

#[tokio::test]
async fn an_address_joins_an_account_only_on_the_word_of_a_provider_that_is_trusted_for_it() {
    let stack = Stack::start().await;
    let (google, apple, microsoft) =
        (stack.provider(Google).await, stack.provider(Apple).await, stack.provider(Microsoft).await);
    let (trusted, other) = (stack.provider(Oidc).await, stack.provider_with("other", Oidc, |_| ()).await);
    for (provider, changes, joins) in [
        (&google, json!({}), true),
        (&google, json!({"hd": null}), false),
        (&google, json!({"email_verified": false}), false),
        (&apple, json!({"email_verified": "true"}), true),
        (&apple, json!({"email_verified": true}), true),
        (&apple, json!({"email_verified": "false"}), false),
        (&microsoft, json!({"xms_edov": "1"}), true),
        (&microsoft, json!({"xms_edov": null, "email_verified": true}), false),
        (&trusted, json!({"email_verified": "true"}), true),
        (&trusted, json!({"email_verified": null}), false),
        (&other, json!({}), false),
    ] {
        let (ann, own) = stack.member().await;
        let reply = provider.sign_in(&stack, &ann, changes).await;
        if joins {
            assert_eq!(user_id(&reply.tokens()), user_id(&own));
            assert!(stack.mail(&ann.email).await.subject.contains("provider was linked"));
            stack.log_in(&ann).await;
        } else {
            assert_needs(&reply, json!(["code"]));
            stack.send(own.me()).await.has(200, json!({"data": {"user": {"identities": []}}}));
        }
    }
    let gmail = Person { email: "ann@gmail.com".into(), ..Person::fresh() };
    google.sign_in(&stack, &gmail, json!({"hd": null})).await.is(200);
}
