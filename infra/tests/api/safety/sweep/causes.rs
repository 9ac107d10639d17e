//! The events of rule 2's table: how each interface causes one, and how it is undone.

use postern_shared::flows::accounts::admin::{self, Changes};
use postern_shared::flows::accounts::{Email, Role, transfer};
use postern_shared::flows::identities::providers;
use postern_shared::rules::RevokingEvent::{self, *};
use postern_shared::services::passwords::NewPassword;

use self::Interface::*;
use super::things::{SETTINGS, Scene};
use super::*;
use crate::oauth::RefreshToken;
use crate::providers::{Google, removal};
use crate::safety::{claim_domain, role};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Interface {
    Api,
    Pages,
    AdminApi,
    Console,
    /// The flows that its commands call.
    Cli,
    /// A deploy with other settings.
    Settings,
}

pub fn interfaces(event: RevokingEvent) -> &'static [Interface] {
    match event {
        AccountDisabled => &[AdminApi, Console, Cli],
        AccountDeleted | SignedOutEverywhere | IdentityUnlinked | PasskeyRemoved => {
            &[Api, Pages, AdminApi, Console, Cli]
        }
        PasswordChanged => &[Api, Pages, Cli],
        SecondFactorRequired => &[Settings, AdminApi, Cli],
        EmailChanged => &[Api, Cli],
        ProviderRemoved | DomainClaimed | ClientRemoved | ClientLostRight => &[Cli],
        ConsentWithdrawn => &[Pages],
        _ => panic!("{event:?} needs its interfaces here"),
    }
}

pub async fn cause_and_undo(scene: &Scene<'_>, event: RevokingEvent, interface: Interface) {
    let (stack, cx) = (scene.stack, scene.stack.operator());
    let before = admin::find(&cx, &scene.user_id()).await.unwrap().into_inner();
    let identity_id = before.identities()[0].id();
    let reply = match interface {
        Api => Some(by_api(scene, event, &identity_id).await),
        Pages => Some(by_pages(scene, event, &identity_id).await),
        AdminApi => Some(by_admin_api(scene, event).await),
        Console => Some(by_console(scene, event, &identity_id).await),
        Cli => {
            by_cli(scene, event).await;
            None
        }
        Settings => {
            stack.twin(&[SETTINGS, &[("REQUIRE_MFA", "all")]].concat()).await;
            None
        }
    };
    assert!(reply.as_ref().is_none_or(succeeded), "{interface:?} did not cause {event:?}: {reply:?}");

    let by_name = Person { email: scene.ann.username.clone(), ..scene.ann.clone() };
    match event {
        AccountDisabled => stack.set(&by_name, Changes { is_active: Some(true), ..Changes::default() }).await,
        AccountDeleted => {
            stack.pass(TimeDelta::milliseconds(1));
            transfer::import(&cx, &transfer::export(&cx, before).unwrap(), 0).await.unwrap();
        }
        ProviderRemoved => drop(stack.provider(Google).await),
        DomainClaimed => providers::remove(&cx, "acme").await.unwrap(),
        SecondFactorRequired => stack.set(&by_name, role(Role::Customer)).await,
        EmailChanged => stack.set(&by_name, Changes { email: Some(before.email), ..Changes::default() }).await,
        ClientLostRight => {
            for client in [&scene.first_party, &scene.third_party] {
                stack.change(client, |client| client.grants.push(RefreshToken)).await;
            }
        }
        ConsentWithdrawn => {
            drop(scene.third_party.tokens(stack, &mut scene.acting_browser.clone(), &[("scope", "openid email")]).await)
        }
        _ => {}
    }
}

async fn by_api(scene: &Scene<'_>, event: RevokingEvent, identity_id: &str) -> Reply {
    let Scene { stack, acting_tokens: tokens, .. } = scene;
    let request = match event {
        AccountDeleted => tokens.confirms("/auth/delete-account"),
        PasswordChanged => tokens.changes_password(),
        SignedOutEverywhere => tokens.posts("/auth/logout-all", json!({})),
        IdentityUnlinked => tokens.confirms(&removal(identity_id)),
        PasskeyRemoved => tokens.confirms(&format!("/auth/passkeys/{}/remove", scene.passkey_id)),
        EmailChanged => {
            let to = Person::fresh().email;
            stack.send(tokens.changes_email(&to)).await.is(200);
            post("/auth/confirm-email-change", json!({"token": stack.link_token(&to).await}))
        }
        _ => unreachable!(),
    };
    stack.send(request).await
}

async fn by_pages(scene: &Scene<'_>, event: RevokingEvent, identity_id: &str) -> Reply {
    let cx = scene.stack.operator();
    let user = admin::find(&cx, &scene.user_id()).await.unwrap();
    let consent_id = postern_shared::flows::oauth::connected_apps(&cx, &user).await.unwrap()[0].id.to_string();
    let (page, id) = match event {
        AccountDeleted => ("delete", ""),
        PasswordChanged => ("password", ""),
        SignedOutEverywhere => ("sign-out-all", ""),
        IdentityUnlinked => ("unlink", identity_id),
        PasskeyRemoved => ("passkey-remove", &*scene.passkey_id),
        ConsentWithdrawn => ("disconnect", &*consent_id),
        _ => unreachable!(),
    };
    // If Ann has TOTP, her other session set it up, and this one may not remove a passkey.
    if event == PasskeyRemoved && user.has_totp() {
        return by_api(scene, event, identity_id).await;
    }
    let fields = [("id", id), ("password", PASSWORD), ("current_password", PASSWORD), ("new_password", NEW_PASSWORD)];
    post_form(&scene.acting_browser, scene.stack, &format!("/account/{page}"), &fields).await
}

async fn by_admin_api(scene: &Scene<'_>, event: RevokingEvent) -> Reply {
    let path = format!("/admin/users/{}", scene.user_id());
    let request = match event {
        AccountDisabled => patch(&path, json!({"is_active": false})),
        AccountDeleted => delete(&path),
        SignedOutEverywhere => post(&format!("{path}/logout-all"), json!({})),
        IdentityUnlinked => patch(&path, json!({"remove_identities": true})),
        PasskeyRemoved => patch(&path, json!({"remove_passkeys": true})),
        SecondFactorRequired => patch(&path, json!({"role": "admin"})),
        _ => unreachable!(),
    };
    scene.stack.send(request.bearer(&scene.admin_tokens.access)).await
}

async fn by_console(scene: &Scene<'_>, event: RevokingEvent, identity_id: &str) -> Reply {
    let (action, item) = match event {
        AccountDisabled => ("disable", ""),
        AccountDeleted => ("delete", ""),
        SignedOutEverywhere => ("sign-out", ""),
        IdentityUnlinked => ("unlink", identity_id),
        PasskeyRemoved => ("remove-passkey", &*scene.passkey_id),
        _ => unreachable!(),
    };
    let fields = [("id", &*scene.user_id()), ("do", action), ("item", item)];
    post_form(&scene.admin_browser, scene.stack, "/console/user", &fields).await
}

async fn by_cli(scene: &Scene<'_>, event: RevokingEvent) {
    let (Scene { stack, ann, .. }, none) = (scene, Changes::default());
    let cx = &stack.operator();
    let user = admin::find(cx, &ann.email).await.unwrap();
    let clients = [&scene.first_party, &scene.third_party];
    match event {
        AccountDisabled => stack.deactivate(ann).await,
        AccountDeleted => admin::delete(cx, &user).await.unwrap(),
        PasswordChanged => {
            stack.set(ann, Changes { password: NewPassword::parse(NEW_PASSWORD, "password", cx).ok(), ..none }).await
        }
        SignedOutEverywhere => admin::log_out(cx, &user).await.unwrap(),
        IdentityUnlinked => stack.set(ann, Changes { remove_identities: true, ..none }).await,
        PasskeyRemoved => stack.set(ann, Changes { remove_passkeys: true, ..none }).await,
        ProviderRemoved => providers::remove(cx, "google").await.unwrap(),
        DomainClaimed => drop(claim_domain(stack).await),
        SecondFactorRequired => stack.set(ann, role(Role::Admin)).await,
        EmailChanged => stack.set(ann, Changes { email: Email::parse("other@example.com").ok(), ..none }).await,
        ClientRemoved => {
            for client in clients {
                stack.remove(client).await;
            }
        }
        ClientLostRight => {
            for client in clients {
                stack.change(client, |client| client.grants.retain(|grant| *grant != RefreshToken)).await;
            }
        }
        _ => unreachable!(),
    }
}
