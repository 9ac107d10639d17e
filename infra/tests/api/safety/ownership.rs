//! Rule 4: who owns an account.

use postern_functions::workers::mailer;
use postern_shared::flows::accounts::transfer::Account;
use postern_shared::flows::accounts::{Email, admin};
use postern_shared::flows::factors::TotpSecrets;
use postern_shared::services::mail::suppression;
use postern_shared::services::mail::templates::Checked;

use super::*;
use crate::admin::history::{history, id_of};
use crate::harness::wire::Fault;
use crate::migration::imported::{account, import};
use crate::providers::adds;

const SEED: &str = "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP";

#[tokio::test]
async fn the_mailbox_alone_does_not_pass_an_imported_users_second_factor() {
    let (stack, boss) = (Stack::start().await, Person::fresh());
    let totp = TotpSecrets::from_seed(SEED);
    import(&stack, &Account { role: Role::Admin, email_verified: false, totp, ..account(&boss) }).await;
    let untrusted = stack.provider_with("other", Oidc, |_| ()).await;

    let step = untrusted.sign_in(&stack, &boss, json!({})).await;
    let asked = stack.send(adds(&step, json!({"code": stack.code(&boss.email).await}))).await;
    let challenge = asked.fails(401, "second_factor_required").at("/data/challenge");
    assert!(stack.items("identity").is_empty());
    stack.post("/auth/second-factor", json!({"challenge": challenge, "code": totp_code(&stack, SEED)})).await.is(200);
}

#[tokio::test]
async fn a_new_hire_with_a_former_members_email_does_not_get_their_account() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let acme = claim_domain(&stack).await;
    acme.sign_in(&stack, &ann, json!({})).await.is(200);
    stack.set(&ann, role(Role::Admin)).await;

    let new_hire = || acme.sign_in(&stack, &ann, json!({"sub": "the new hire"}));
    new_hire().await.fails(401, "provider_refused").shows(401, "ask an admin");
    stack.set(&ann, Changes { remove_identities: true, ..role(Role::Customer) }).await;
    new_hire().await.is(200);
}

#[tokio::test]
async fn an_organisations_identity_opens_no_personal_account() {
    let stack = Stack::start().await;
    let personal = Person { email: "ann@home.example.org".into(), ..Person::fresh() };
    import(&stack, &account(&personal)).await;
    let acme = claim_domain(&stack).await;

    let step = acme.sign_in(&stack, &Person::fresh(), json!({"email_verified": null})).await;
    stack.send(adds(&step, json!({"email": personal.email}))).await.fails(401, "provider_refused");
    assert!(stack.mails(&personal.email).await.is_empty());
}

#[tokio::test]
async fn nothing_is_linked_before_a_required_factor_is_set_up_and_every_link_is_in_the_history() {
    let plain = Stack::start().await;
    let ((ann, _), acme) = (plain.member().await, plain.provider(Oidc).await);
    let stack = plain.twin(&[("REQUIRE_MFA", "all")]).await;
    let challenge = acme.sign_in(&stack, &ann, json!({})).await.at("/data/challenge");
    assert!(stack.items("identity").is_empty());

    let secret = stack.post("/auth/second-factor/enroll", json!({"challenge": challenge})).await.at("/data/secret");
    let confirms = json!({"challenge": challenge, "code": totp_code(&stack, &secret)});
    let joined = stack.post("/auth/second-factor/confirm", confirms).await.tokens();
    for tokens in [joined, acme.sign_in(&plain, &Person::fresh(), json!({})).await.tokens()] {
        assert!(history(&stack, &tokens).await.iter().any(|entry| entry.event == "identity_linked"));
    }
    assert_eq!(stack.items("identity").len(), 2);
}

#[tokio::test]
async fn whoever_takes_over_a_pending_sign_up_gets_nothing_of_the_strangers() {
    let hook = TeamServer::start().await;
    let stack = hook.behind("SIGN_UP_HOOK_URL", &[("EMAIL_CODE_LOGIN", "true")]).await;
    let greeting = "Hello {{ first_name }} {{ link }}".to_owned();
    let files = [("choose_password.txt".to_owned(), greeting)].into_iter().collect();
    Checked::new(&stack.app.settings.brand, files).unwrap().store(&stack.app).await.unwrap();
    let acme = stack.provider(Oidc).await;

    for way in ["reset", "sign-in code", "provider", "contested sign-up"] {
        let owner = Person::fresh();
        hook.answers(200, json!({"allow": true, "groups": ["stranger"], "app_metadata": {"by": "stranger"}}));
        let strangers = json!({
            "username": format!("stranger_{}", owner.username), "first_name": "Stranger", "phone": "+15550000000",
            "company_name": "Stranger Inc", "user_metadata": {"by": "stranger"}, "password": NEW_PASSWORD,
        });
        stack.send(owner.signs_up_with(strangers)).await.is(201);
        hook.answers(200, json!({"allow": true, "groups": ["asked-again"]}));

        let signed_in = match way {
            "reset" => {
                stack.reset(&stack.reset_token(&owner).await, PASSWORD).await.is(200);
                stack.send(owner.logs_in(PASSWORD)).await
            }
            "sign-in code" => stack.sign_in_by_code(&owner).await,
            "provider" => acme.sign_in(&stack, &owner, json!({})).await,
            _ => {
                stack.send(owner.signs_up()).await.fails(400, "email_taken");
                stack.verify(&owner).await
            }
        };
        let user = signed_in.has(200, json!({"data": {"user": {"phone": null, "groups": ["asked-again"]}}})).json;
        let mailed = String::from_iter(stack.mails(&owner.email).await.into_iter().map(|mail| mail.text));
        assert!(!format!("{}{mailed}", user["data"]["user"]).to_lowercase().contains("stranger"), "{way}: {user}");
    }
    stack.assert_markers_match_users();
}

/// A member with many more history entries than one transaction can delete.
async fn with_a_long_history(stack: &Stack) -> Tokens {
    let (_, tokens) = stack.member().await;
    let mut entry = stack.items("history").into_iter().find(|item| item["sk"]["S"] != "-").unwrap();
    for number in 0..1200 {
        entry["sk"]["S"] = json!(format!("{number:029}"));
        stack.plant("accounts", &entry);
    }
    tokens
}

#[tokio::test]
async fn a_deletion_erases_the_whole_history() {
    let stack = Stack::start().await;
    let tokens = with_a_long_history(&stack).await;
    stack.send(tokens.confirms("/auth/delete-account")).await.is(200);
    assert!(!json!(stack.dump("accounts")).to_string().contains(&id_of(&tokens).to_string()));
}

#[tokio::test]
async fn the_mailers_sweep_finishes_an_erasure_that_was_interrupted() {
    let stack = Stack::start().await;
    let tokens = with_a_long_history(&stack).await;
    stack.wire.inject(|_, operation, _| (operation == "Query").then_some(Fault::AccessDenied));
    stack.send(tokens.confirms("/auth/delete-account")).await.is(200);
    stack.wire.heal();
    assert!(stack.items("history").len() > 1000);

    wire::as_function("mailer", mailer::handle(&stack.app, &*stack.pump.inbox, &json!({}))).await.unwrap();
    assert!(!json!(stack.dump("accounts")).to_string().contains(&id_of(&tokens).to_string()));
}

#[tokio::test]
async fn a_deleted_users_email_stays_suppressed_and_is_not_stored_in_clear() {
    let stack = Stack::start().await;
    for bounces_after_the_deletion in [false, true] {
        let (ann, _) = stack.member().await;
        let (cx, email) = (stack.operator(), Email::parse(&ann.email).unwrap());
        let bounce = || suppression::add(&stack.app, email.clone(), "bounce");
        if !bounces_after_the_deletion {
            bounce().await.unwrap();
        }
        admin::delete(&cx, &admin::find(&cx, &ann.email).await.unwrap()).await.unwrap();
        if bounces_after_the_deletion {
            bounce().await.unwrap();
        }
        assert!(!json!(stack.dump("accounts")).to_string().contains(&ann.email));
        assert_eq!(suppression::lift(&stack.app, &email).await, Ok(true));
        assert_eq!(suppression::is_suppressed(&stack.app, &email).await, Ok(false));
    }
}

#[tokio::test]
async fn verifying_by_email_does_not_remove_the_subject_that_keeps_a_new_hire_out() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let acme = claim_domain(&stack).await;
    let identities =
        vec![postern_shared::flows::identities::Identity::new("acme", &format!("{}/", acme.url), "former")];
    import(&stack, &Account { email_verified: false, identities, ..account(&ann) }).await;

    stack.send(ann.asks("/auth/resend-code")).await.is(200);
    stack.verify(&ann).await.fails(403, "provider_required");
    acme.sign_in(&stack, &ann, json!({"sub": "the new hire"})).await.fails(401, "provider_refused");
}

#[tokio::test]
async fn a_hook_that_misses_the_sign_up_forms_fields_does_not_lock_the_owner_out() {
    let hook = TeamServer::start().await;
    hook.answers(200, json!({"allow": true, "groups": ["by-invite-code"]}));
    let stack = hook.behind("SIGN_UP_HOOK_URL", &[]).await;
    let ann = stack.unverified().await;
    hook.answers(200, json!({"allow": false}));
    stack.reset(&stack.reset_token(&ann).await, PASSWORD).await.is(200);
    stack.send(ann.logs_in(PASSWORD)).await.has(200, json!({"data": {"user": {"groups": []}}}));
}

#[tokio::test]
async fn a_sign_up_that_no_longer_expires_but_was_never_signed_in_to_starts_clean_too() {
    let stack = Stack::compat("flask").await;
    let (disabled, without_session) = (stack.unverified().await, Person::fresh());
    let acme = stack.provider(Oidc).await;
    stack.deactivate(&disabled).await;
    acme.sign_in(&stack, &disabled, json!({})).await.fails(400, "account_deactivated");
    stack.set(&disabled, Changes { is_active: Some(true), ..Changes::default() }).await;
    let strict = stack.twin(&[("COMPAT", "flask"), ("REQUIRE_MFA", "all")]).await;
    let form =
        json!({"email": without_session.email, "password": NEW_PASSWORD, "first_name": "Not", "last_name": "Me"});
    strict.post("/api/auth/register", form).await.is(400);

    for owner in [disabled, without_session] {
        stack.reset(&stack.reset_token(&owner).await, PASSWORD).await.is(200);
        stack.send(owner.logs_in(PASSWORD)).await.has(200, json!({"data": {"user": {"first_name": null}}}));
    }
}
