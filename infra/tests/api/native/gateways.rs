//! Where a REST API's events and an HTTP API's differ. `make sweep` runs the main flows in both.

use postern::http_api;
use postern::local::gateway::{self, http_api_event};
use postern_functions::{Function, catalogue, lambda};

use crate::harness::*;

/// Hands a function an HTTP API's event directly, with these parts of it replaced.
async fn invoke(stack: &Stack, function: Function, target: &str, changes: &[(&str, &str)]) -> http::Response<String> {
    let (request, ()) = http::Request::get(target).body(()).unwrap().into_parts();
    let mut event = http_api_event("ANY /x", &request, b"", [127, 0, 0, 1].into());
    for (pointer, value) in changes {
        *event.pointer_mut(pointer).unwrap() = json!(value);
    }
    let event = lambda::read_event(&event.to_string()).unwrap();
    lambda::handle(&stack.app, &function.served(), "eu-west-1", event).await
}

#[test]
fn both_gateways_lead_every_path_to_its_function_within_the_quota_of_routes() {
    let paths = http_api::paths();
    for endpoint in catalogue::routes().map(|route| route.endpoint) {
        for path in ["", "/"].map(|end| endpoint.path.replace(['{', '}'], "") + end) {
            let by_http = http_api::resolve(&paths, &path).map_or(Function::Info, |(_, found)| found.function);
            assert_eq!([by_http, gateway::resolve(&path).function], [endpoint.function; 2], "{path}");
        }
    }
    assert!(paths.values().map(|path| 1 + path.throttled.len()).sum::<usize>() < 300);
}

#[tokio::test]
async fn cookies_addresses_and_repeated_query_names_read_the_same_in_both() {
    for kind in ["rest", "http"] {
        let stack = Stack::with(&[("GATEWAY", kind), ("RATE_LIMITS", "login=1/hour")]).await;
        let (ann, _) = stack.member().await;
        let session = format!("postern-session={}", Browser::signed_in(&stack, &ann).await.cookies["postern-session"]);
        let settings = get("/account/settings/").header("cookie", "a=1,2; café=é").header("cookie", &session);
        stack.send(settings).await.shows(200, "Your account");
        stack.send(get("/account/forgot?email=a@example.com&email=b%2Bc@example.com")).await.shows(200, "\"b+c@ex");
        let agent = "Mozilla/5.0 (KHTML, like Gecko)";
        let tokens = stack.send(ann.logs_in(PASSWORD).header("user-agent", agent)).await.tokens();
        stack.send(get("/auth/sessions").bearer(&tokens.access)).await.shows(200, agent);
        for (address, status) in [("2001:db8::1", 200), ("127.0.0.9", 200), ("2001:db8::2", 429)] {
            stack.send(ann.logs_in(PASSWORD).from(address)).await.is(status);
        }
    }
}

#[tokio::test]
async fn a_trailing_slash_that_misses_its_route_is_sent_on_to_it() {
    let stack = Stack::start().await;
    let by_default_route = [("/requestContext/routeKey", "$default")];
    let sent_on = invoke(&stack, Function::Info, "/auth/sessions/?limit=1", &by_default_route).await;
    assert_eq!(
        (sent_on.status().as_u16(), &sent_on.headers()["location"]),
        (308, &"../sessions?limit=1".parse().unwrap())
    );
    for (path, status) in [("/nothing/", 404), ("/api/", 200), ("/", 200)] {
        assert_eq!(invoke(&stack, Function::Info, path, &by_default_route).await.status(), status);
    }
}

#[tokio::test]
async fn a_named_stage_is_no_part_of_the_path() {
    let stack = Stack::start().await;
    for (path, stage) in [("/v1/health", "v1"), ("/health", "v1"), ("/health", "heal")] {
        assert_eq!(invoke(&stack, Function::Health, path, &[("/requestContext/stage", stage)]).await.status(), 200);
    }
}
