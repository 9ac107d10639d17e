//! Rule 1's table: every kind of credential is sent to every route, in every place where a route reads one.
//!
//! A route acts on a credential if it treats it differently from a corrupted copy. It must do so for the kinds that
//! it declares, and for no other. Writes are made to fail meanwhile, so that no credential gets used up.

use std::sync::{Arc, Mutex};

use postern_functions::catalogue;
use postern_functions::route::Route;
use postern_functions::workers::authorizer;
use postern_shared::rules::CredentialKind::{self, AccessToken, KnoxToken, PageCookie, SignUpReceipt};

use super::samples::{SETTINGS, Samples};
use crate::harness::wire::Fault;
use crate::harness::*;
use crate::oauth::{DeviceCode, REDIRECT, encoded};

#[derive(Clone, Copy, Debug)]
enum Place {
    Header,
    Cookies,
    /// In each of these fields of the body, the query and the path. The text is OAuth's `grant_type`.
    Fields(&'static [&'static str], &'static str),
}

/// The fields come in groups, because a query with all of them would be too long, and some take priority over others.
fn places() -> [Place; 5] {
    [
        Place::Header,
        Place::Cookies,
        Place::Fields(&["token", "challenge", "refresh_token", "refresh", "refreshToken", "step"], "refresh_token"),
        Place::Fields(&["code", "access_token", "id_token", "nonce", "proof"], "authorization_code"),
        Place::Fields(&["device_code", "id_token_hint", "state", "errand"], DeviceCode.name()),
    ]
}

fn is_for_browsers(route: &Route) -> bool {
    ["pages", "console"].contains(&route.endpoint.api.name)
}

/// A request that is in order as far as possible, apart from the credential.
fn request(samples: &Samples, route: &Route, place: Place, credential: &str) -> Request {
    let endpoint = route.endpoint;
    let csrf = if endpoint.api.name == "console" { &samples.console_csrf } else { &samples.page_csrf };
    let mut fields = vec![("csrf", csrf.as_str()), ("client_id", &samples.client.id)];
    let mut cookies = format!("postern-browser={}", samples.browser_cookie);
    let mut bearer = None;
    match place {
        Place::Header => bearer = Some(credential),
        Place::Cookies => {
            fields.push(("change", "1"));
            cookies += &["session", "refresh", "sign-up"].map(|name| format!("; postern-{name}={credential}")).concat();
        }
        Place::Fields(names, grant_type) => {
            fields.extend(names.iter().map(|name| (*name, credential)));
            fields.extend([("grant_type", grant_type), ("email", &samples.email), ("credential", "{}")]);
            fields.extend(["new_password", "newPassword", "new_password_confirm"].map(|name| (name, NEW_PASSWORD)));
            fields.extend((!names.contains(&"code")).then_some(("code", "000000")));
            cookies += &format!("; postern-session={}", samples.page_cookie);
            bearer = Some(samples.access_token.as_str()).filter(|_| endpoint.api.name != "oauth");
        }
    }
    fields.extend([("redirect_uri", REDIRECT), ("response_type", "code")]);
    fields.push(("client_secret", samples.client.secret.as_ref().unwrap()));

    // Hashing a password for every route would make this slow.
    fields.extend(endpoint.path.ends_with("{name}/link").then_some(("password", PASSWORD)));

    let in_path = if matches!(place, Place::Fields(["token", ..], _)) { credential } else { "x" };
    let path = endpoint.path.replace("{name}", "oidc").replace("{token}", in_path);
    let path = path.replace("{user_id}", &samples.user_id).replace("{id}", &samples.user_id);
    let request = Request::new(endpoint.method, &format!("{path}?{}", encoded(&fields))).header("cookie", &cookies);
    let request = bearer.into_iter().fold(request, Request::bearer);
    if is_for_browsers(route) || endpoint.api.name == "oauth" {
        return request.body(encoded(&fields));
    }
    let mut body: Value = fields.into_iter().collect();
    body["credential"] = json!({});
    request.body(body.to_string())
}

/// What a caller can tell of a reply, with the markup and anything random left out.
fn gist(reply: &Reply) -> String {
    let visible = reply.text.rsplit("</style>").next().unwrap().split('<').map(|part| part.rsplit('>').next().unwrap());
    // A redirect may repeat the request's fields, and only its outcome matters here.
    let location = reply.header("location").unwrap_or_default().split(['?', '&']).enumerate();
    let location =
        location.filter(|(place, part)| *place == 0 || part.starts_with("error") || part.starts_with("done"));
    let text =
        format!("{} {:?} {}", reply.status, Vec::from_iter(location.map(|(_, part)| part)), String::from_iter(visible));
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && !"-_.".contains(c));
    let is_random = |word: &str| word.len() > 11 && word.contains(|c: char| c.is_ascii_digit() || c.is_uppercase());
    Vec::from_iter(words.filter(|word| !word.is_empty() && !is_random(word))).join(" ")
}

/// The same shape, with its secret part wrong.
fn corrupted(credential: &str) -> String {
    let place = credential.len() - 4;
    let other = if &credential[place..=place] == "1" { "2" } else { "1" };
    format!("{}{other}{}", &credential[..place], &credential[place + 1..])
}

/// What the last request asked of the database.
#[derive(Default)]
struct Calls {
    counted: bool,
    /// The items that it tried to delete. A logout shows in no other way which session it would end.
    deletions: String,
}

/// Sends requests to a stack on which no write to the accounts table succeeds.
struct Prober<'a> {
    stack: &'a Stack,
    samples: &'a Samples,
    calls: Arc<Mutex<Calls>>,
}

impl<'a> Prober<'a> {
    fn new(stack: &'a Stack, samples: &'a Samples) -> Self {
        let calls = Arc::<Mutex<Calls>>::default();
        let noted = calls.clone();
        stack.wire.inject(move |_, operation, call| {
            let (mut noted, is_count) = (noted.lock().unwrap(), call["TableName"] == "postern-counters");
            noted.counted |= is_count;
            if operation == "DeleteItem" {
                noted.deletions += &call["Key"]["sk"].to_string();
            }
            (Fault::Conflict.can_strike(operation) && !is_count).then_some(Fault::AccessDenied)
        });
        Self { stack, samples, calls }
    }

    async fn outcome(&self, route: &Route, place: Place, credential: &str) -> String {
        let reply = self.stack.send(request(self.samples, route, place, credential)).await;
        assert!(![413, 414].contains(&reply.status), "the request did not reach {}", route.endpoint.path);
        // Wrong guesses must not add up.
        let has_counted = std::mem::take(&mut self.calls.lock().unwrap().counted);
        for counter in if has_counted { self.stack.dump("counters") } else { Vec::new() } {
            let delete = json!({"TableName": "postern-counters", "Key": {"pk": counter["pk"]}});
            self.stack.database.engine.delete_item(serde_json::from_value(delete).unwrap()).unwrap();
        }
        format!("{} {}", gist(&reply), std::mem::take(&mut self.calls.lock().unwrap().deletions))
    }

    /// How the route departs from its declaration.
    async fn faults(&self, route: &Route) -> Vec<String> {
        let name = format!("{} {} {}", route.endpoint.api.name, route.endpoint.method, route.endpoint.path);
        let (mut faults, mut acted_on) = (Vec::new(), Vec::new());
        for place in places() {
            let for_random_text = self.outcome(route, place, "Nothing1LikeACredential").await;
            for &kind in CredentialKind::ALL {
                for credential in self.samples.of_kind(kind) {
                    let outcome = self.outcome(route, place, credential).await;
                    if outcome == for_random_text || outcome == self.outcome(route, place, &corrupted(credential)).await
                    {
                        continue;
                    }
                    acted_on.push(kind);

                    if !route.accepts(kind) {
                        faults.push(format!("{name} acts on {kind:?}: {outcome:.200}"));
                    }
                }
            }
        }
        // The pages declare their two cookies all together, and not every page has a use for them.
        let may_ignore = |kind| match route.endpoint.path {
            "/account/settings" => kind == SignUpReceipt,
            "/account/sign-up" if route.endpoint.method == "GET" => kind == PageCookie,
            _ => [PageCookie, SignUpReceipt].contains(&kind),
        };
        let unused = CredentialKind::ALL.iter().filter(|kind| route.accepts(**kind) && !acted_on.contains(kind));
        let unused = unused.filter(|kind| !may_ignore(**kind));
        let unused = unused.filter(|kind| ![PageCookie, SignUpReceipt].contains(kind));
        faults.extend(unused.map(|kind| format!("{name} declares {kind:?}, and ignores it")));
        faults
    }
}

async fn assert_routes_keep_to_their_declarations(is_wanted: fn(&Route) -> bool) {
    let knox = Stack::with(&[SETTINGS, &[("COMPAT", "knox")]].concat()).await;
    let (samples, mut faults) = (Samples::collect(&knox).await, Vec::new());
    for surface in catalogue::route_sets() {
        let contract = if surface.api.is_contract { surface.api.name } else { "knox" };
        let stack = knox.twin(&[SETTINGS, &[("COMPAT", contract)]].concat()).await;
        let prober = Prober::new(&stack, &samples);
        for route in surface.routes.iter().filter(|route| is_wanted(route)) {
            faults.extend(prober.faults(route).await);
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[tokio::test]
async fn each_api_route_acts_on_the_kinds_that_it_declares_and_on_no_other() {
    assert_routes_keep_to_their_declarations(|route| !is_for_browsers(route)).await;
}

#[tokio::test]
async fn each_page_acts_on_the_kinds_that_it_declares_and_on_no_other() {
    assert_routes_keep_to_their_declarations(is_for_browsers).await;
}

#[tokio::test]
async fn the_authorizer_accepts_access_tokens_and_knox_tokens_only() {
    let stack = Stack::with(&[SETTINGS, &[("COMPAT", "knox")]].concat()).await;
    let samples = Samples::collect(&stack).await;
    for &kind in CredentialKind::ALL {
        for credential in samples.of_kind(kind) {
            let event = json!({"authorizationToken": format!("Bearer {credential}"), "methodArn": "arn/stage/GET/"});
            let answer = wire::as_function("authorizer", authorizer::handle(&stack.app, "request", &event)).await;
            assert_eq!(answer.is_ok(), [AccessToken, KnoxToken].contains(&kind), "{kind:?}");
        }
    }
}
