"""The packed browser client, in Chromium, against the local stack."""

import json
import shutil
import time
from contextlib import ExitStack
from urllib.parse import urlencode

import pyotp
import pytest
import requests

from support.browser import add_authenticator, fill, press, record
from support.client import App, hosted, install
from support.dev import PASSWORD, dev_stack
from support.process import ROOT, run

SIGN_IN = f"postern.signIn({{email_or_username: 'jane', password: '{PASSWORD}'}})"
REFRESH = "/auth/refresh-token"
both_ways = pytest.mark.parametrize("cookie", [False, True], ids=["storage", "cookie"])


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return install(tmp_path_factory.mktemp("client"))


@pytest.fixture
def start(project, browser, tmp_path):
    with ExitStack() as running:

        def start(cookie=False, **settings):
            origin = running.enter_context(hosted(project))
            settings |= {"CORS_ORIGINS": origin, "RETURN_URLS": origin, "REFRESH_COOKIE": json.dumps(cookie)}
            dev = running.enter_context(dev_stack(tmp_path, "localhost", options=["--demo-provider"], **settings))
            options = urlencode({"options": json.dumps({"url": dev.url, "cookie": cookie})})
            return App(dev, browser.new_context(), f"{origin}/?{options}")

        yield start


def signed_in(app):
    app.dev.member("jane")
    tab = app.tab()
    tab.run(SIGN_IN)
    return tab


def pass_minutes(minutes, *tabs):
    for tab in tabs:
        tab.run("{ const now = Date.now; Date.now = () => now() + minutes * 60_000; }", minutes=minutes)


def back_end(app, accepts):
    """Serves /api on the app's origin, and returns a list that grows by each request's token and body."""
    seen = []

    def answer(route, request):
        seen.append((request.headers.get("authorization", "").removeprefix("Bearer "), request.post_data))
        route.fulfill(status=200 if accepts(seen[-1][0]) else 401)

    app.context.route("**/api", answer)
    return seen


def test_the_package_stands_alone_and_its_types_hold(project):
    assert [path.name for path in (project / "node_modules").glob("[!.]*")] == ["postern-client"]
    shutil.copy(ROOT / "infra/tests/e2e/clients/typed.ts", project)
    options = ("--strict", "--noEmit", "--module", "nodenext", "--target", "es2022")
    run(ROOT / "infra/node_modules/.bin/tsc", *options, "typed.ts", cwd=project)
    on_a_server = (
        "import {Postern} from 'postern-client'; console.log(new Postern({url: 'http://a', cookie: true}).user)"
    )
    assert run("node", "--input-type=module", "--eval", on_a_server, cwd=project) == "undefined\n"


@both_ways
def test_every_tab_follows_a_user_from_sign_up_to_sign_out(start, cookie):
    app = start(cookie)
    one, other = app.tab(), app.tab()
    fields = {"first_name": "Jane", "last_name": "Smith", "username": "jane", "email": "jane@example.com"}
    refused = one.refusal("postern.signUp(fields)", fields=fields | {"password": "short"})
    assert (refused["code"], refused["status"], list(refused["errors"])) == ("validation_failed", 400, ["password"])
    one.run("postern.signUp(fields)", fields=fields | {"password": PASSWORD})
    one.run("postern.verifyEmail({email, code})", email=fields["email"], code=app.dev.mail(fields["email"])["code"])
    other.hears("Jane")
    other.run("postern.call('PATCH /auth/me', {first_name: 'Jo'})")
    one.hears("Jane", "Jo")
    assert app.tab().run("postern.load()")["first_name"] == "Jo"
    assert one.run("localStorage.length") == (0 if cookie else 1)

    token = one.run("postern.token()")
    other.run("postern.signOut()")
    one.hears("Jane", "Jo", None)
    assert app.tab().run("postern.load()") is None
    assert requests.get(f"{app.dev.url}/auth/me", headers={"Authorization": f"Bearer {token}"}).status_code == 401


@both_ways
def test_many_requests_in_many_tabs_share_one_refresh(start, cookie):
    app = start(cookie)
    tabs = [signed_in(app), app.tab(), app.tab()]
    tokens = [tab.run("postern.token()") for tab in tabs]
    refreshes, seen = record(app.context, REFRESH), back_end(app, lambda token: token not in tokens)
    pass_minutes(61, *tabs)
    burst = "Promise.all(Array.from({length: 5}, async () => (await postern.fetch('/api')).status))"
    for tab in tabs:
        tab.run(
            f"void (window.done = new Promise((go) => (new BroadcastChannel('go').onmessage = go)).then(() => {burst}))"
        )
    tabs[0].run("new BroadcastChannel('go').postMessage('')")
    assert [tab.run("done") for tab in tabs] == [[200] * 5] * 3
    assert (len(refreshes), len(seen), len(set(seen))) == (1, 15, 1)


@both_ways
def test_only_the_servers_word_signs_a_user_out(start, cookie):
    app = start(cookie)
    tab = signed_in(app)
    old = tab.run("postern.token()")
    cors = {"Access-Control-Allow-Origin": tab.run("origin"), "Access-Control-Allow-Credentials": "true"}
    outages = [
        ("network_error", lambda route: route.abort()),
        ("unavailable", lambda route: route.fulfill(status=503, headers=cors, json={"message": "Service Unavailable"})),
        ("rate_limited", lambda route: route.fulfill(status=429, headers=cors)),
        ("unexpected_reply", lambda route: route.fulfill(status=200, headers=cors, body="<h1>Hotel Wi-Fi")),
        ("unexpected_reply", lambda route: route.fulfill(status=401, headers=cors, body="<h1>A proxy")),
    ]
    app.context.route(f"**{REFRESH}", outages[0][1])
    pass_minutes(59.5, tab)
    assert tab.run("postern.token()") == old
    pass_minutes(1, tab)
    for code, outage in outages:
        app.context.route(f"**{REFRESH}", outage)
        assert tab.refusal("postern.fetch('/api')")["code"] == code
    app.context.unroute(f"**{REFRESH}")
    assert tab.run("postern.token()") not in (old, None)
    tab.hears("Jane")

    app.dev.postern("users", "logout", "jane")
    assert tab.refusal("postern.call('GET /auth/me')")["code"] == "invalid_token"
    tab.hears("Jane", None)


def test_a_401_is_retried_once_with_its_body_and_a_deaf_back_end_causes_no_storm(start):
    app = start()
    tab = signed_in(app)
    first, refreshes, seen = tab.run("postern.token()"), record(app.context, REFRESH), back_end(app, lambda _: False)
    for _ in range(3):
        assert tab.run("(await postern.fetch('/api', {method: 'POST', body: 'note'})).status") == 401
    assert seen == [(first, "note")] + [(tab.run("postern.token()"), "note")] * 3
    assert tab.refusal("postern.call('POST /auth/totp/enroll', {password: 'wrong'})")["code"] == "wrong_password"
    assert len(refreshes) == 1
    app.dev.postern("users", "logout", "jane")
    tab.refusal("postern.call('GET /auth/me')")
    tab.hears("Jane", None)


def test_a_token_goes_to_no_other_origin_and_a_request_is_not_made_for_another_user(start):
    app = start(cookie=True)
    tab, seen = signed_in(app), back_end(app, lambda _: True)
    assert tab.refusal("postern.fetch('http://127.0.0.1:1/api')")["code"] == "misconfigured"
    app.dev.member("john")
    app.context.request.post(f"{app.dev.url}/auth/login", data={"email_or_username": "john", "password": PASSWORD})
    pass_minutes(61, tab)
    assert tab.refusal("postern.fetch('/api')")["code"] == "user_changed"
    assert (tab.run("postern.user.username"), seen) == ("john", [])


@both_ways
def test_signing_out_offline_never_pretends(start, cookie):
    app = start(cookie)
    tab = signed_in(app)
    app.context.route("**/auth/logout", lambda route: route.abort())
    assert tab.run("postern.signOut().catch((error) => error.code)") == ("network_error" if cookie else None)
    assert bool(tab.run("postern.user")) == bool(app.tab().run("postern.load()")) == cookie


@both_ways
def test_a_client_that_disagrees_with_the_stack_about_the_cookie_says_so(start, cookie):
    app = start(cookie)
    app.dev.member("jane")
    tab = app.tab()
    tab.run("void (postern = new Postern({url, cookie}))", url=app.dev.url, cookie=not cookie)
    assert f"cookie: {json.dumps(cookie)}" in tab.refusal(SIGN_IN)["message"]


def test_a_user_enrols_and_signs_in_with_each_factor(start):
    app = start(REQUIRE_MFA="all")
    app.dev.member("jane")
    tab = app.tab()
    challenge = tab.refusal(SIGN_IN)["challenge"]
    phone = pyotp.TOTP(tab.run("postern.startEnrollment({challenge})", challenge=challenge)["secret"])
    enrolled = tab.run("postern.finishEnrollment({challenge, code})", challenge=challenge, code=phone.now())
    for code in (phone.at(time.time() + 30), enrolled["recovery_codes"][0]):
        tab.run("postern.signOut()")
        asked = tab.refusal(SIGN_IN)
        assert asked["code"] == "second_factor_required"
        tab.run("postern.secondFactor({challenge, code})", challenge=asked["challenge"], code=code)

    add_authenticator(tab.page)
    assert tab.refusal("postern.signInWithPasskey({signal: AbortSignal.abort('no')})")["code"] == "passkey_cancelled"
    assert tab.refusal("postern.signInWithPasskey()")["code"] == "passkey_cancelled"
    assert tab.run("postern.addPasskey({name: 'Laptop', password})", password=PASSWORD)["name"] == "Laptop"
    assert "already has one" in tab.refusal("postern.addPasskey({password})", password=PASSWORD)["message"]
    tab.run("Promise.all([1, 2].map(() => postern.signOut({everywhere: true})))")
    assert tab.run("postern.signInWithPasskey()")["username"] == "jane"
    tab.run("postern.call('POST /auth/delete-account')")
    assert tab.run("heard.filter((name) => !name).length") == 4


def test_a_provider_signs_in_by_its_token_or_by_a_trip(start):
    app = start(cookie=True)
    tab = app.tab()
    [name] = [provider["name"] for provider in tab.run("postern.providers()")]
    nonces = tab.run("postern.call('POST /auth/providers/{name}/nonce', {name})", name=name)
    wanted = {"email": "jane@example.com", "nonce": nonces["hashed_nonce"]}
    token = requests.get(f"{app.dev.url}/_dev/provider/id-token", params=wanted).json()["id_token"]
    asked = tab.refusal("postern.signInWithIdToken(f)", f={"name": name, "id_token": token, "nonce": nonces["nonce"]})
    assert asked["code"] == "sign_in_unfinished"
    tab.run("postern.finishSignIn(f)", f={"challenge": asked["challenge"]} | dict.fromkeys(asked["needs"], "Jane"))
    tab.run("postern.signOut()")

    tab.run("postern.signInWithProvider(name)", name=name)
    fill(tab.page, Email="jane@example.com")
    press(tab.page, "Continue")
    tab.page.wait_for_url(app.url)
    assert tab.run("postern.load()")["email"] == "jane@example.com"


@both_ways
def test_a_refresh_that_hangs_holds_up_no_good_token_abort_or_sign_out_and_undoes_nothing(start, cookie):
    app = start(cookie)
    tab, stalled = signed_in(app), []
    back_end(app, lambda _: True)
    app.context.route(f"**{REFRESH}", lambda route: stalled.append((route, route.fetch())))
    pass_minutes(59.5, tab)
    assert tab.run("(await postern.fetch('/api')).status") == 200
    pass_minutes(1, tab)
    assert tab.run("postern.fetch('/api', {signal: AbortSignal.timeout(500)}).catch((e) => e.name)") == "TimeoutError"
    while not stalled:
        tab.page.wait_for_timeout(50)
    tab.run("(window.waiting = postern.token(), postern.signOut())")
    [(route, reply)] = stalled
    route.fulfill(response=reply)
    assert (reply.status, tab.run("waiting")) == (200, None)
    tab.hears("Jane", None)


@both_ways
def test_a_second_sign_in_ends_the_first_session_and_the_user_keeps_up_with_changes(start, cookie):
    app = start(cookie)
    tab = signed_in(app)
    first = tab.run("postern.token()")
    with tab.page.expect_response("**/auth/logout"):
        tab.run(SIGN_IN)
    assert requests.get(f"{app.dev.url}/auth/me", headers={"Authorization": f"Bearer {first}"}).status_code == 401
    secret = tab.run("postern.call('POST /auth/totp/enroll', {password})", password=PASSWORD)["secret"]
    tab.run("postern.call('POST /auth/totp/confirm', {code})", code=pyotp.TOTP(secret).now())
    assert tab.run("postern.user.has_totp")
    assert tab.run("postern.load()")


def test_a_full_storage_and_a_clock_that_is_set_back_are_survived(start):
    app = start()
    tab = signed_in(app)
    tab.run("void (Storage.prototype.setItem = () => { throw new DOMException('', 'QuotaExceededError'); })")
    tokens = [tab.run("postern.token()")]
    for _ in range(3):
        pass_minutes(-24 * 60, tab)
        tokens.append(tab.run("postern.token()"))
    assert len(set(tokens) - {None}) == 4
