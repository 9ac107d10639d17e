//! The layout around the console's pages: the navigation, the banner and the content security policy.

use askama::Template;
use postern_shared::http::Response;
use postern_shared::services::settings::Brand;
use postern_shared::services::vault::random_text;

use super::access::ConsoleAdmin;
use crate::html::form::HtmlForm;
use crate::html::layout::{self, Banner};
use crate::html::visit::Visit;

/// An entry in the navigation.
#[derive(Clone, Copy, PartialEq)]
pub struct Section {
    pub page: &'static str,
    pub name: &'static str,
    /// SVG path data, on a 20 by 20 grid.
    icon: &'static str,
}

pub const OVERVIEW: Section = Section { page: "", name: "Overview", icon: "M4.5 16.5v-5M10 16.5v-13M15.5 16.5v-9" };
pub const USERS: Section = Section {
    page: "users",
    name: "Users",
    icon: "M10 9.5a3 3 0 1 0 0-6 3 3 0 0 0 0 6M4 16.5c0-2.6 2.7-4.2 6-4.2s6 1.6 6 4.2",
};
pub const PROVIDERS: Section = Section {
    page: "providers",
    name: "Providers",
    icon: "M11 3.5h4a1.5 1.5 0 0 1 1.5 1.5v10a1.5 1.5 0 0 1-1.5 1.5h-4M3.5 10h8M8.5 6.5 12 10l-3.5 3.5",
};
pub const CLIENTS: Section = Section {
    page: "clients",
    name: "Clients",
    icon: "M3.5 3.5h5v5h-5zM11.5 3.5h5v5h-5zM3.5 11.5h5v5h-5zM11.5 11.5h5v5h-5z",
};
pub const MAIL: Section = Section { page: "mail", name: "Email", icon: "M3 5h14v10H3zM3 5.5l7 5.5 7-5.5" };
pub const EVENTS: Section = Section { page: "events", name: "Events", icon: "M11 2.5 4.5 11.5H9.5L9 17.5l6.5-9h-5z" };
pub const SUPPRESSED: Section =
    Section { page: "suppressed", name: "Suppressed", icon: "M10 17a7 7 0 1 0 0-14 7 7 0 0 0 0 14M5 5l10 10" };

const SECTIONS: &[Section] = &[OVERVIEW, USERS, PROVIDERS, CLIENTS, MAIL, EVENTS, SUPPRESSED];

#[derive(Template)]
#[template(path = "console/frame.html")]
struct Frame<'a> {
    visit: &'a Visit<'a>,
    brand: &'a Brand,
    nonce: &'a str,
    admin: &'a str,
    section: Section,
    title: &'a str,
    content: String,
    banner: Banner,
    sign_out: HtmlForm,
}

/// Renders the content inside the console's layout. The operator's stylesheet is left out, so that whoever can change
/// it cannot alter what an admin sees.
pub fn show(
    visit: &Visit,
    ConsoleAdmin(admin): &ConsoleAdmin,
    section: Section,
    title: &str,
    content: &impl Template,
) -> Response {
    let (brand, nonce) = (&visit.call.settings().brand, &random_text::<16>());
    let frame = Frame {
        visit,
        brand,
        nonce,
        admin: admin.user.email.as_str(),
        section,
        title,
        content: content.to_string(),
        banner: Banner::with_message(visit, success_message(visit.done)),
        sign_out: HtmlForm::new(visit, "sign-out", "Sign out", []).styled("quiet"),
    };
    let logo = brand.logo_url.as_ref().map(|url| url.origin().ascii_serialization()).unwrap_or_default();
    let policy = format!(
        "default-src 'none'; style-src 'nonce-{nonce}'; script-src 'nonce-{nonce}'; img-src data: {logo}; \
         form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
    );
    layout::html(visit, frame.to_string(), &policy)
}

fn success_message(name: &str) -> &'static str {
    match name {
        "enable" => "They can sign in again.",
        "disable" => "They are disabled, and signed out everywhere.",
        "delete" => "The user is deleted.",
        "sign-out" => "They are signed out everywhere.",
        "end-session" => "That session has ended.",
        "remove-totp" => "Their authenticator app is removed.",
        "remove-passkey" => "That passkey is removed.",
        "unlink" => "That provider is unlinked.",
        "send-reset" => "A reset link is on its way. Nothing changes until they use it.",
        "invite" | "invite-again" => "The invitation is on its way. It works for a week.",
        "invited-already" => "They have been invited already, so nothing was changed or sent.",
        "edit" => "Your changes are saved.",
        "nothing" => "There was nothing to change.",
        "retry" => "It is being tried again.",
        "discard" => "It is discarded.",
        "gone" => "It has already been sent or discarded.",
        "lift" => "That email address is no longer suppressed.",
        "lift-here" => {
            "That email address is no longer suppressed here, but it could not be removed from SES's own list. If you send through SES, check that list too."
        }
        _ => "",
    }
}
