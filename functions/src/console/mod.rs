//! The admin console, under `/console`. It shares the account pages' session and forms, and needs no JavaScript.

mod access;
mod actions;
mod activity;
mod chart;
mod connections;
mod edit;
mod format;
mod frame;
mod invite;
mod outbox;
mod overview;
mod question;
mod suppressed;
mod table;
mod user;
mod user_form;
mod user_rows;
mod users;

use postern_shared::http::Response;
use postern_shared::rules::CredentialKind::{PageCookie, RefreshToken};
use postern_shared::{Policy, Result};

use crate::call::{Anyone, BodyFormat, Call};
use crate::html::access::credential;
use crate::html::{double_click, session};
use crate::limits;
use crate::route::{Api, Route, RouteSet};

pub(crate) const API: Api =
    Api { name: "console", is_contract: false, policy: Policy::NATIVE, bodies: BodyFormat::JSON, error: access::error };

pub(crate) const ROUTE_SET: RouteSet = RouteSet { api: &API, routes: ROUTES, error_schema: None };

/// Declares a console route. A POST runs only once if the same form is posted twice.
macro_rules! screen {
    (GET $path:literal, $handler:path) => {
        route!(Console, GET $path, $handler, "")
            .identifying_by(|| &[PageCookie]).counted_by(credential).limited(limits::CONSOLE)
    };
    (POST $path:literal, $handler:path) => {{
        async fn once(call: &Call, _: Anyone, (): ()) -> Result<Response> {
            double_click::once(call, Box::pin(async { $handler(call, call.identity().await?, ()).await })).await
        }
        route!(Console, POST $path, once, "")
            .identifying_by(|| &[PageCookie]).counted_by(credential).limited(limits::CONSOLE)
    }};
}

#[rustfmt::skip]
const ROUTES: &[Route] = &[
    screen!(GET "/console", overview::page),
    screen!(GET "/console/users", users::page),
    screen!(GET "/console/user", user::page),
    screen!(GET "/console/ask", actions::ask),
    screen!(POST "/console/user", actions::act),
    screen!(GET "/console/edit", edit::page),
    screen!(POST "/console/edit", edit::save),
    screen!(GET "/console/invite", invite::page),
    screen!(POST "/console/invite", invite::send),
    screen!(GET "/console/providers", connections::providers),
    screen!(GET "/console/clients", connections::clients),
    screen!(GET "/console/mail", outbox::mail),
    screen!(GET "/console/events", outbox::events),
    screen!(POST "/console/retry", outbox::try_again),
    screen!(GET "/console/discard", outbox::ask),
    screen!(POST "/console/discard", outbox::discard),
    screen!(GET "/console/suppressed", suppressed::page),
    screen!(GET "/console/lift", suppressed::ask),
    screen!(POST "/console/lift", suppressed::lift),
    screen!(POST "/console/sign-out", session::sign_out).accepting(&[RefreshToken]),
];
