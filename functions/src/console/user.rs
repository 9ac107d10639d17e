//! The page that shows one user, or the remaining history of a deleted one.

use askama::Template;
use futures_util::try_join;
use postern_shared::flows::accounts::{EmailState, Metadata, User};
use postern_shared::flows::identities::providers;
use postern_shared::flows::sessions;
use postern_shared::http::Response;
use postern_shared::services::mail::suppression;
use postern_shared::services::store::Stored;
use postern_shared::{Error, Result};
use uuid::Uuid;

use super::access::ConsoleAdmin;
use super::activity::Activity;
use super::format;
use super::frame::{self, USERS};
use super::user_rows::{self, Row};
use crate::call::Call;
use crate::html::form::HtmlForm;
use crate::html::visit::Visit;

const SESSIONS_SHOWN: usize = 5;

#[derive(Template)]
#[template(path = "console/user.html")]
struct UserPage<'a> {
    visit: &'a Visit<'a>,
    user: &'a User,
    /// Whether the admin is looking at their own account.
    is_own: bool,
    is_suppressed: bool,
    /// Whether the user is at an SSO domain, whose provider is their only sign-in method.
    is_at_sso_domain: bool,
    last_sign_in: String,
    sign_in_methods: Vec<Row>,
    sessions: Vec<Row>,
    activity: Activity,
}

impl UserPage<'_> {
    /// The URL of an action's confirmation page.
    fn confirmation_url(&self, action: &str, item: &str) -> String {
        self.visit.console("ask", &[("id", &self.user.id.to_string()), ("do", action), ("item", item)])
    }

    /// The button for an action that needs no confirmation.
    fn action_button(&self, action: &'static str, label: &'static str) -> HtmlForm {
        let form = HtmlForm::with_id(self.visit, "user", action, label, []).styled("secondary");
        form.with_posted_id(&self.user.id.to_string()).with("do", action)
    }

    fn edit_url(&self) -> String {
        self.visit.console("edit", &[("id", &self.user.id.to_string())])
    }

    fn lift_url(&self) -> String {
        self.visit.console("lift", &[("email", self.user.email.as_str())])
    }

    fn is_invited(&self) -> bool {
        self.user.email_state() == EmailState::Invited
    }

    fn address_state(&self) -> &'static str {
        match self.user.email_state() {
            EmailState::Verified => "Verified",
            EmailState::Pending => "Not verified. The sign-up expires a week after it was made",
            EmailState::InUse => "Not verified",
            EmailState::Imported => "Not verified where it was imported from",
            EmailState::Invited => "Invited, and has not accepted yet",
        }
    }

    fn profile(&self) -> Vec<(&'static str, String)> {
        let User { username, profile, .. } = self.user.clone();
        let fields = [
            ("Username", username),
            ("Phone", profile.phone),
            ("Company", profile.company_name),
            ("Born", profile.date_of_birth.map(|date| date.to_string())),
            ("Gender", profile.gender),
            ("Bio", profile.bio),
            ("Picture", profile.avatar),
        ];
        fields.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
    }

    fn metadata(&self) -> [(&'static str, &Metadata); 2] {
        [("App metadata", &self.user.app_metadata), ("User metadata", &self.user.user_metadata)]
    }
}

/// The page of a deleted user, which shows only their history.
#[derive(Template)]
#[template(path = "console/gone.html")]
struct Gone {
    id: Uuid,
    activity: Activity,
}

fn requested_id(call: &Call) -> Result<Uuid> {
    Visit::new(call).field("id").parse().map_err(|_| Error::NotFound)
}

/// Loads the user that the request's `id` field names.
pub async fn requested(call: &Call) -> Result<Stored<User>> {
    call.cx.app.store.user(requested_id(call)?).await?.ok_or(Error::NotFound)
}

pub async fn page(call: &Call, admin: ConsoleAdmin, (): ()) -> Result<Response> {
    show(&Visit::new(call), &admin).await
}

pub async fn show(visit: &Visit<'_>, admin: &ConsoleAdmin) -> Result<Response> {
    let (cx, id) = (&visit.call.cx, requested_id(visit.call)?);
    let (user, activity) = try_join!(cx.app.store.user(id), Activity::of(visit, id))?;
    let Some(user) = user else {
        let has_history = !activity.lines.is_empty();
        let page = || frame::show(visit, admin, USERS, "No such user", &Gone { id, activity });
        return if has_history { Ok(page()) } else { Err(Error::NotFound) };
    };
    let (sessions, last_sign_ins, providers, is_suppressed) = try_join!(
        sessions::of(cx, &user),
        cx.app.store.last_sign_ins([id]),
        providers::list(cx),
        suppression::is_suppressed(&cx.app, &user.email),
    )?;
    let page = UserPage {
        visit,
        user: &user,
        is_own: id == admin.0.user.id,
        is_suppressed,
        is_at_sso_domain: providers.domain_owner(&user.email).is_some(),
        last_sign_in: last_sign_ins.get(&id).map_or("None on record".into(), |at| format::moment(*at)),
        sign_in_methods: user_rows::sign_in_methods(cx, &user, &providers)?,
        sessions: sessions.iter().map(|session| user_rows::session(cx, session)).collect(),
        activity,
    };
    Ok(frame::show(visit, admin, USERS, user.email.as_str(), &page))
}
