//! Rule 3's table: every action is attempted through every interface, with every level of proof.

use postern_functions::catalogue;
use postern_shared::flows::accounts::Role;
use postern_shared::flows::accounts::admin::Changes;
use postern_shared::rules::Action::{self, *};
use postern_shared::rules::CredentialKind;

use super::*;
use crate::admin::history::id_of;
use crate::providers::Oidc;
use crate::safety::role;

const SETTINGS: Variables = &[("RETURN_URLS", "https://app.example.com/"), ("RATE_LIMITS", "off")];

/// What a session has shown, in the account of an admin who has TOTP and a passkey.
#[derive(Clone, Copy, Debug)]
struct Level {
    /// By an emailed code or a passkey, just now.
    reauthenticated: bool,
    passed_a_factor: bool,
    /// Otherwise it signed in 16 minutes ago.
    just_signed_in: bool,
    gives_password: bool,
    is_verified: bool,
    is_admin: bool,
}

/// The table as `docs/reference/security.md` has it.
fn is_allowed(action: Action, level: Level) -> bool {
    let is_recent = level.gives_password || level.reauthenticated;
    let is_admin = level.is_admin && level.is_verified;
    match action {
        ChangePassword | ChangeEmail | UnlinkProvider | DeleteAccount | RemoveTotp => is_recent,
        LinkProvider => is_recent && level.is_verified,
        // The account has an app already, and only a sign-in with two factors that is ten minutes old may replace it.
        AddTotp => is_recent && level.is_verified && level.passed_a_factor && level.just_signed_in,
        AddPasskey => is_recent && level.is_verified && level.passed_a_factor,
        RenewRecoveryCodes | RemovePasskey => is_recent && level.passed_a_factor,
        ActAsAdmin => is_admin,
        MakeAdmin | RemoveAdminsFactor => is_admin && (level.just_signed_in || level.reauthenticated),
        ChangeOwnFactorsAsAdmin => false,
        _ => panic!("{action:?} needs a row in this table"),
    }
}

/// The routes that take each action, with the fields that make them take it. `{…}` stands for an id or a code.
#[rustfmt::skip]
const ATTEMPTS: &[(Action, &str, Variables)] = &[
    (ChangePassword, "POST /auth/change-password", &[]),
    (ChangePassword, "POST /account/password", &[]),
    (ChangePassword, "POST /api/auth/change-password", &[]),
    (ChangePassword, "POST /api/v1/auth/change-password", &[]),
    (ChangeEmail, "POST /auth/change-email", &[]),
    (ChangeEmail, "POST /account/email", &[]),
    (LinkProvider, "POST /auth/providers/{name}/link", &[]),
    (LinkProvider, "POST /auth/providers/{name}/link-url", &[]),
    (LinkProvider, "POST /account/link", &[("id", "oidc")]),
    (UnlinkProvider, "POST /auth/identities/{id}/remove", &[("id", "{identity}")]),
    (UnlinkProvider, "POST /account/unlink", &[("id", "{identity}")]),
    (DeleteAccount, "POST /auth/delete-account", &[]),
    (DeleteAccount, "POST /account/delete", &[]),
    (DeleteAccount, "DELETE /admin/users/{id}", &[("id", "{self}")]),
    (AddTotp, "POST /auth/totp/enroll", &[]),
    (AddTotp, "POST /account/totp-enroll", &[]),
    (RemoveTotp, "POST /auth/totp/disable", &[("code", "{recovery code}")]),
    (RemoveTotp, "POST /account/totp-disable", &[("code", "{recovery code}")]),
    (RenewRecoveryCodes, "POST /auth/totp/recovery-codes", &[]),
    (RenewRecoveryCodes, "POST /account/recovery-codes", &[]),
    (AddPasskey, "POST /auth/passkeys/register/start", &[]),
    (AddPasskey, "POST /account/passkey-options", &[]),
    (RemovePasskey, "POST /auth/passkeys/{id}/remove", &[("id", "{passkey}")]),
    (RemovePasskey, "POST /account/passkey-remove", &[("id", "{passkey}")]),
    (ActAsAdmin, "GET /admin/users", &[]),
    (ActAsAdmin, "POST /admin/users", &[("role", "owner")]),
    (ActAsAdmin, "PATCH /admin/users/{id}", &[("id", "{customer}"), ("remove_totp", "true")]),
    (ActAsAdmin, "DELETE /admin/users/{id}", &[("id", "{customer}")]),
    (ActAsAdmin, "POST /admin/users/{id}/logout-all", &[("id", "{customer}")]),
    (ActAsAdmin, "POST /admin/users/{id}/send-reset", &[("id", "{customer}")]),
    (ActAsAdmin, "POST /console/user", &[("id", "{customer}"), ("do", "remove-totp")]),
    (ActAsAdmin, "POST /console/lift", &[]),
    (MakeAdmin, "POST /admin/users", &[("role", "admin")]),
    (MakeAdmin, "POST /admin/invitations", &[("role", "admin")]),
    (MakeAdmin, "PATCH /admin/users/{id}", &[("id", "{customer}"), ("role", "admin")]),
    (MakeAdmin, "POST /console/invite", &[("role", "admin")]),
    (MakeAdmin, "POST /console/edit", &[("id", "{customer}"), ("role", "admin"), ("shown", "{customer's form}")]),
    (MakeAdmin, "POST /console/edit", &[("id", "{admin}"), ("email", "thief@example.com"), ("shown", "{admin's form}")]),
    (RemoveAdminsFactor, "PATCH /admin/users/{id}", &[("id", "{admin}"), ("remove_totp", "true")]),
    (RemoveAdminsFactor, "PATCH /admin/users/{id}", &[("id", "{admin}"), ("remove_totp", "true"), ("role", "owner")]),
    (RemoveAdminsFactor, "POST /console/user", &[("id", "{admin}"), ("do", "remove-totp")]),
    (ChangeOwnFactorsAsAdmin, "PATCH /admin/users/{id}", &[("id", "{self}"), ("remove_totp", "true")]),
    (ChangeOwnFactorsAsAdmin, "PATCH /admin/users/{id}", &[("id", "{self}"), ("remove_passkeys", "true")]),
    (ChangeOwnFactorsAsAdmin, "PATCH /admin/users/{id}", &[("id", "{self}"), ("remove_identities", "true")]),
    (ChangeOwnFactorsAsAdmin, "POST /console/user", &[("id", "{self}"), ("do", "remove-totp")]),
];

/// The paths of the other routes by which a session can change something.
const NEED_NO_PROOF: &str = "
    /auth/me /auth/logout /auth/logout-all /auth/sessions/{id} /auth/passkeys/{id} /oauth2/userinfo /oauth2/revoke
    /oauth2/introspect /api/auth/logout /api/v1/auth/logout /api/v1/auth/logout-all /api/v1/auth/logoutall /api/v1/auth/me
    /api/v1/auth/resend-verification-email /logout /account/profile /account/revoke /account/sign-out
    /account/sign-out-all /account/passkey-rename /account/consent /account/device /account/device-consent
    /account/disconnect /console/sign-out";
const GIVE_PROOF: &str = "
    /auth/reauthenticate/send-code /auth/reauthenticate/code /auth/reauthenticate/passkey
    /auth/providers/{name}/reauthenticate /account/confirm /account/confirm-code /account/confirm-passkey";
const FINISH_AN_ACTION: &str = "
    /auth/totp/confirm /auth/passkeys/register/finish /auth/identities /account/totp-confirm /account/passkey-add";
const ARE_FOR_ANYONE: &str = "
    /account/verify /account/forgot /account/reset /account/confirm-email /account/sign-up /account/verify-code
    /account/resend /account/sign-in /account/second-factor /account/other-code /account/enroll
    /account/passkey-challenge /account/passkey-sign-in /account/email-code /account/email-code-verify
    /account/provider-finish";
/// These act on an undelivered email or event, and `console/door` tests who gets in to them.
const NEED_THE_ROLE: &str = "/console/retry /console/discard";

#[test]
fn every_action_has_an_attempt_and_every_route_that_changes_something_has_a_row() {
    for action in Action::ALL {
        assert!(ATTEMPTS.iter().any(|(own, ..)| own == action), "{action:?} needs an attempt");
    }
    let listed = [NEED_NO_PROOF, GIVE_PROOF, FINISH_AN_ACTION, ARE_FOR_ANYONE, NEED_THE_ROLE].join(" ");
    let takes_a_session = [CredentialKind::AccessToken, CredentialKind::PageCookie];
    for route in catalogue::routes().filter(|route| takes_a_session.iter().any(|kind| route.accepts(*kind))) {
        let (method, path) = (route.endpoint.method, route.endpoint.path);
        let is_attempted = ATTEMPTS.iter().any(|(_, route, _)| *route == format!("{method} {path}"));
        let is_listed = listed.split_whitespace().any(|own| own == path);
        assert!(method == "GET" || is_attempted || is_listed, "{method} {path} needs a row in this file");
    }
}

/// One session, with both its cookie and its access token.
struct Session<'a> {
    browser: Browser<'a>,
    tokens: Tokens,
}

impl<'a> Session<'a> {
    async fn of(browser: Browser<'a>, api: &Stack) -> Self {
        let refreshes = post("/auth/refresh-token", json!({"refresh_token": browser.cookies["postern-refresh"]}));
        Self { tokens: api.send(refreshes).await.tokens(), browser }
    }
}

struct Scene<'a> {
    /// These serve the native API with `flask` and with `camel`.
    flask: &'a Stack,
    camel: &'a Stack,
    provider: StandIn,
    ids: Vec<(&'static str, String)>,
}

impl Scene<'_> {
    async fn attempt(
        &self,
        session: &Session<'_>,
        route: &str,
        own_fields: Variables<'_>,
        gives_password: bool,
    ) -> Reply {
        let (method, path) = route.split_once(' ').unwrap();
        let proof = self.provider.proof(self.flask, &self.provider.says(&Person::fresh(), json!({}))).await;
        let mut fields =
            vec![("new_password", NEW_PASSWORD), ("newPassword", NEW_PASSWORD), ("new_email", "new@example.com")];
        fields.extend(["id_token", "nonce"].map(|name| (name, proof[name].as_str().unwrap())));
        fields.extend((path != "/console/edit").then_some(("email", "new@example.com")));
        fields.extend(path.ends_with("link-url").then_some(("return_to", "https://app.example.com/")));
        if gives_password && !path.starts_with("/admin") {
            fields.extend(["password", "current_password", "currentPassword"].map(|name| (name, PASSWORD)));
        }
        let id_for = |value| self.ids.iter().find(|(name, _)| *name == value).map_or(value, |(_, id)| id.as_str());
        fields.extend(own_fields.iter().map(|(name, value)| (*name, id_for(*value))));
        if path.starts_with("/account") || path.starts_with("/console") {
            return post_form(&session.browser, self.flask, path, &fields).await;
        }

        let typed = |value: &str| if value == "true" { json!(true) } else { json!(value) };
        let body: Value = fields.iter().map(|(name, value)| (*name, typed(value))).collect();
        let path = path.replace("{name}", "oidc").replace("{id}", body["id"].as_str().unwrap_or_default());
        let method = ["GET", "POST", "PATCH", "DELETE"].into_iter().find(|known| *known == method).unwrap();
        let stack = if path.starts_with("/api/v1") { self.camel } else { self.flask };
        stack.send(Request::new(method, &path).body(body.to_string()).bearer(&session.tokens.access)).await
    }
}

#[tokio::test]
async fn every_action_needs_the_same_proof_through_every_interface() {
    let flask = &Stack::with(&[SETTINGS, &[("COMPAT", "flask")]].concat()).await;
    let camel = &flask.twin(&[SETTINGS, &[("COMPAT", "camel")]].concat()).await;
    let pages = &flask.twin(&[SETTINGS, &[("REFRESH_COOKIE", "true")]].concat()).await;
    let ((ann, own), provider) = (crate::admin::api::admin(flask).await, flask.provider(Oidc).await);
    let identity = provider.sign_in(flask, &ann, json!({})).await.at("/data/user/identities/0/id");
    let ((_, customer), (_, other_admin)) = (flask.member().await, crate::admin::api::admin(flask).await);
    for tokens in [&customer, &other_admin] {
        flask.add_totp(tokens).await;
    }

    let with_password = async || Session::of(Browser::signed_in(pages, &ann).await, flask).await;
    let (one_factor, by_code, by_passkey) = (with_password().await, with_password().await, with_password().await);
    let recovery = flask.add_totp(&own).await.1;
    let (device, passkey) = flask.add_passkey(&own).await;
    let two_factors = Session::of(signed_in_with_code(pages, &ann, &recovery[0]).await, flask).await;
    flask.pass(minutes(16));
    let fresh = Session::of(signed_in_with_code(pages, &ann, &recovery[1]).await, flask).await;
    let challenge = flask.send(by_code.tokens.confirms("/auth/reauthenticate/send-code")).await.at("/data/challenge");
    let answer = json!({"challenge": challenge, "code": flask.code(&ann.email).await});
    flask.send(by_code.tokens.posts("/auth/reauthenticate/code", answer)).await.is(200);
    flask
        .send(by_passkey.tokens.posts("/auth/reauthenticate/passkey", device.signs_in(flask).await.json()))
        .await
        .is(200);

    let form_of = async |tokens: &Tokens| {
        let page = flask.send(fresh.browser.gets(&format!("/console/edit?id={}", id_of(tokens)))).await;
        between(&page.text, r#"name="shown" value=""#, "\"").to_owned()
    };
    let mut ids = vec![("{identity}", identity), ("{passkey}", passkey), ("{recovery code}", recovery[2].clone())];
    ids.extend(
        [("{self}", &own), ("{customer}", &customer), ("{admin}", &other_admin)]
            .map(|(name, tokens)| (name, id_of(tokens).to_string())),
    );
    ids.extend([("{customer's form}", form_of(&customer).await), ("{admin's form}", form_of(&other_admin).await)]);
    let scene = Scene { flask, camel, provider, ids };

    let token_only = Level {
        reauthenticated: false,
        passed_a_factor: false,
        just_signed_in: false,
        gives_password: false,
        is_verified: true,
        is_admin: true,
    };
    let strongest = Level { passed_a_factor: true, just_signed_in: true, gives_password: true, ..token_only };
    let levels = [
        (&one_factor, token_only),
        (&one_factor, Level { gives_password: true, ..token_only }),
        (&by_code, Level { reauthenticated: true, ..token_only }),
        (&by_passkey, Level { reauthenticated: true, passed_a_factor: true, ..token_only }),
        (&two_factors, Level { passed_a_factor: true, ..token_only }),
        (&two_factors, Level { just_signed_in: false, ..strongest }),
        (&fresh, Level { gives_password: false, ..strongest }),
        (&fresh, strongest),
        (&fresh, Level { is_verified: false, ..strongest }),
        (&fresh, Level { is_admin: false, ..strongest }),
    ];
    let (start, mut faults) = (Snapshot::of(flask), Vec::new());
    for (session, level) in levels {
        start.restore(flask);
        let given_role = if level.is_admin { Role::Admin } else { Role::Customer };
        flask.set(&ann, Changes { email_verified: Some(level.is_verified), ..role(given_role) }).await;
        let prepared = Snapshot::of(flask);
        for &(action, route, fields) in ATTEMPTS {
            prepared.restore(flask);
            let reply = scene.attempt(session, route, fields, level.gives_password).await;
            // The admin API takes no password, and serves only admins.
            let expected = match route.contains(" /admin") {
                true => is_allowed(ActAsAdmin, level) && is_allowed(action, Level { gives_password: false, ..level }),
                false => is_allowed(action, level),
            };
            if succeeded(&reply) != expected {
                faults.push(format!("{action:?} by {route} got {} with {level:?}", reply.status));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
