//! The settings page, and the handlers for its profile, password, email address, sessions, connected apps and account
//! deletion.

use askama::Template;
use futures_util::join;
use postern_shared::flows::accounts::{self, User};
use postern_shared::flows::factors::totp;
use postern_shared::flows::identities::ProviderList;
use postern_shared::flows::oauth;
use postern_shared::flows::oauth::{Consent, connected_apps};
use postern_shared::flows::sessions::{self, Caller, Session};
use postern_shared::http::{Patch, Response};
use postern_shared::services::store::Page;
use postern_shared::{Error, Refusal, Result};
use uuid::Uuid;

use super::reauthentication::{self, ProofPrompt};
use super::rows::{Row, app_row, passkey_rows, provider_rows, session_row};
use crate::call::{Anyone, Call};
use crate::forms::{EmailChange, PasswordAgain, PasswordChange, ProfileForm};
use crate::html::access::SignedInBrowser;
use crate::html::form::{HtmlForm, Input};
use crate::html::layout::{self, Banner, PageOptions};
use crate::html::provider_button::providers_to_show;
use crate::html::visit::{Visit, posted, posted_by};
use crate::views::UserView;

const SESSIONS_SHOWN: usize = 20;

/// The data and forms that the settings page shows.
#[derive(Template)]
#[template(path = "settings.html")]
struct Settings<'a> {
    user: &'a User,
    app_url: Option<String>,
    /// The label of the domain's provider, if the user's email address is at an SSO domain.
    organisation: Option<String>,
    /// The URL of the reauthentication page, offered as an alternative when the forms ask for the password.
    confirm_url: Option<String>,
    sign_in_url: String,
    sign_out: HtmlForm,
    profile: HtmlForm,
    email: HtmlForm,
    password: HtmlForm,
    enroll_totp: HtmlForm,
    may_replace_totp: bool,
    disable_totp: HtmlForm,
    recovery_codes: HtmlForm,
    recovery_codes_left: usize,
    providers: Vec<Row>,
    passkeys: Vec<Row>,
    add_passkey: HtmlForm,
    apps: Vec<Row>,
    sessions: Vec<Row>,
    older_sessions_url: Option<String>,
    sign_out_all: HtmlForm,
    delete: HtmlForm,
    banner: Banner,
}

impl<'a> Settings<'a> {
    fn plural(&self) -> &'static str {
        if self.recovery_codes_left == 1 { "" } else { "s" }
    }

    fn new(
        visit: &Visit,
        caller: &'a Caller,
        sessions: &Page<Session>,
        apps: &[Consent],
        providers: &ProviderList,
    ) -> Result<Self> {
        let user = &*caller.user;
        let form = |page, submit, inputs: Vec<Input>| HtmlForm::new(visit, page, submit, inputs);
        let prompt = &ProofPrompt::of(visit, caller);
        let guarded = |page, submit, inputs: Vec<Option<Input>>| {
            prompt.guard(form(page, submit, inputs.into_iter().flatten().collect()).for_account(user.email.as_str()))
        };
        let password = || prompt.password();
        let profile = Input::profile(visit, &user.username, &user.profile).into_iter().map(Input::optional_if_empty);
        let new_password = Input::new_password(visit, "new_password", "New password");
        let factor_code = Input::text("code", "Code from the app, or a recovery code", "one-time-code");
        let passkey_name = Input::text("name", "Name", "off")
            .optional()
            .hint("Choose a name that you will recognise, such as “Work laptop”.");
        Ok(Self {
            user,
            app_url: visit.return_to().or_else(|| visit.call.settings().return_urls.first().cloned()).map(String::from),
            organisation: providers.domain_owner(&user.email).map(|provider| provider.label.clone()),
            sign_in_url: visit.path("sign-in"),
            confirm_url: matches!(prompt, ProofPrompt::Password).then(|| visit.url("confirm", &[])),
            sign_out: form("sign-out", "Sign out", vec![]).styled("secondary"),
            profile: form("profile", "Save profile", profile.collect()),
            email: prompt.guard(form(
                "email",
                "Send link",
                [Input::email("new_email", "New email")].into_iter().chain(password()).collect(),
            )),
            password: guarded(
                "password",
                if user.has_password() { "Change password" } else { "Set password" },
                vec![prompt.input("current_password", "Current password"), Some(new_password)],
            ),
            enroll_totp: guarded("totp-enroll", "Continue", vec![password()]),
            may_replace_totp: totp::may_replace(&visit.call.cx, caller),
            disable_totp: guarded("totp-disable", "Turn off", vec![password(), Some(factor_code)]).styled("danger"),
            recovery_codes: guarded("recovery-codes", "Make new codes", vec![password()]),
            recovery_codes_left: totp::recovery_codes_left(&visit.call.cx, user)?,
            providers: provider_rows(visit, user, prompt, providers),
            passkeys: passkey_rows(visit, user, prompt),
            add_passkey: guarded("passkey-add", "Create passkey", vec![Some(passkey_name), password()])
                .through_passkey("create", visit.path("passkey-options")),
            apps: apps.iter().map(|consent| app_row(visit, consent)).collect(),
            sessions: sessions.items.iter().map(|session| session_row(visit, session, caller.session.id)).collect(),
            older_sessions_url: sessions.next.as_deref().map(|cursor| visit.url("settings", &[("cursor", cursor)])),
            sign_out_all: form("sign-out-all", "Sign out everywhere", vec![]).styled("secondary"),
            delete: guarded("delete", "Delete my account", vec![password()]).styled("danger"),
            banner: Banner::of(visit),
        })
    }
}

pub async fn show(call: &Call, caller: &Caller, refusal: Option<Error>) -> Result<Response> {
    if refusal == Some(Error::Refused(Refusal::SessionLacksPasskey)) {
        return reauthentication::choices(call, caller, refusal).await;
    }
    let cursor = call.request.query.get("cursor").and_then(|cursor| cursor.as_str());
    let (sessions, apps, providers) = join!(
        sessions::page(&call.cx, caller, cursor, SESSIONS_SHOWN),
        connected_apps(&call.cx, &caller.user),
        providers_to_show(call)
    );
    let visit = Visit::with_refusal(call, refusal)?;
    let options = PageOptions { uses_passkeys: true, is_sign_up: false, leads_to_client: false };
    Ok(layout::page(&visit, "Your account", &Settings::new(&visit, caller, &sessions?, &apps?, &providers)?, options))
}

/// Runs a change, and returns to the settings page with a banner that says what was done or why it was refused.
pub async fn apply<T>(
    call: &Call,
    caller: &Caller,
    done: &str,
    change: impl Future<Output = Result<T>>,
) -> Result<Response> {
    match change.await.err() {
        None => Ok(Visit::new(call).redirect("settings", &[("done", done)])),
        refusal => show(call, caller, refusal).await,
    }
}

pub fn posted_id(call: &Call) -> Result<Uuid> {
    Visit::new(call).field("id").parse().map_err(|_| Error::NotFound)
}

pub async fn home(call: &Call, _: Anyone, (): ()) -> Result<Response> {
    Ok(Visit::new(call).redirect("settings", &[]))
}

pub async fn view(call: &Call, SignedInBrowser(caller): SignedInBrowser, (): ()) -> Result<Response> {
    show(call, &caller, None).await
}

pub async fn save_profile(call: &Call, SignedInBrowser(caller): SignedInBrowser, (): ()) -> Result<Response> {
    let change = async {
        let form = posted::<Patch<ProfileForm>>(call)?.against(&UserView::from(&*caller.user), &call.cx)?;
        accounts::update_profile(&call.cx, &caller, &form.into()).await
    };
    apply(call, &caller, "profile", change).await
}

pub async fn change_password(call: &Call, SignedInBrowser(caller): SignedInBrowser, (): ()) -> Result<Response> {
    let change = async {
        let form: PasswordChange = posted_by(call, &caller)?;
        accounts::change_password(&call.cx, &caller, form.current_password.given(), &form.new_password).await
    };
    apply(call, &caller, if caller.user.has_password() { "password" } else { "first-password" }, change).await
}

pub async fn change_email(call: &Call, SignedInBrowser(caller): SignedInBrowser, (): ()) -> Result<Response> {
    let change = async {
        let form: EmailChange = posted_by(call, &caller)?;
        accounts::request_email_change(&call.cx, &caller, &form.new_email, form.password.given()).await
    };
    apply(call, &caller, "email", change).await
}

pub async fn revoke(call: &Call, SignedInBrowser(caller): SignedInBrowser, (): ()) -> Result<Response> {
    apply(call, &caller, "revoked", async { sessions::revoke(&call.cx, &caller, posted_id(call)?).await }).await
}

pub async fn withdraw_consent(call: &Call, SignedInBrowser(caller): SignedInBrowser, (): ()) -> Result<Response> {
    apply(call, &caller, "disconnected", async { oauth::withdraw_consent(&call.cx, &caller, posted_id(call)?).await })
        .await
}

pub async fn sign_out_everywhere(call: &Call, SignedInBrowser(caller): SignedInBrowser, (): ()) -> Result<Response> {
    sessions::log_out_everywhere(&call.cx, &caller).await?;
    Ok(Visit::new(call).signed_out("signed-out"))
}

pub async fn delete(call: &Call, SignedInBrowser(caller): SignedInBrowser, (): ()) -> Result<Response> {
    match async {
        accounts::delete_account(&call.cx, &caller, posted_by::<PasswordAgain>(call, &caller)?.password.given()).await
    }
    .await
    {
        Ok(()) => Ok(Visit::new(call).signed_out("deleted")),
        Err(error) => show(call, &caller, Some(error)).await,
    }
}
