"""Other people's OAuth clients, in Chromium. They are at 127.0.0.1 and we are at localhost, which is another site."""

import json
import subprocess
from contextlib import contextmanager

import jwt
import pytest
import requests
from playwright.sync_api import expect

from support.browser import fill, inspect, press, sign_in
from support.dev import PASSWORD, Dev, dev_stack
from support.process import ENVIRONMENT, ROOT, free_port, run, serving
from support.stage import stage

CLIENTS = ROOT / "infra/tests/e2e/clients"
ANY_PORT = ("--redirect-uri", "http://127.0.0.1/callback")


@pytest.fixture(params=["at the root", "under a stage"])
def dev(request, tmp_path):
    if request.param == "at the root":
        with dev_stack(tmp_path, host="localhost", limited=True) as running:
            yield running
    else:
        port = free_port()
        url = f"http://localhost:{port}/prod"
        with dev_stack(tmp_path, limited=True, PUBLIC_URL=url) as inner, stage(port, inner.url.removeprefix("http://")):
            yield Dev(url, inner.data)


@pytest.fixture
def page(browser):
    return browser.new_page()


def add(dev, name, *options):
    added = json.loads(dev.postern("clients", "add", name, *options, "--json"))
    return [added[key] for key in ("client_id", "client_secret") if added.get(key)]


@contextmanager
def node(script, page, *arguments):
    """Opens the address that the script prints. After the block, what is yielded holds the script's result."""
    command, result = ["node", CLIENTS / script, *arguments], {}
    with subprocess.Popen(command, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True) as process:
        try:
            page.goto(process.stdout.readline().strip())
            yield result
            result |= json.loads(process.communicate(timeout=60)[0])
        finally:
            process.kill()


def assert_no_login(dev, *tokens):
    """Neither we nor a verifier that is set up as the manual says takes these for a login's."""
    for token in tokens:
        assert requests.get(f"{dev.url}/auth/me", headers={"Authorization": f"Bearer {token}"}).status_code == 401
        refusal = run("node", ROOT / "infra/tests/e2e/verify-with-jose.js", dev.url, token, status=1)
        assert 'unexpected "aud"' in refusal


def test_openid_client_signs_in_refreshes_revokes_and_signs_out(dev, page):
    user = dev.member("jane")["user"]
    with node("openid-client.js", page, dev.url, "code", *add(dev, "Ledger", *ANY_PORT)) as got:
        sign_in(page)
        inspect(page, "Allow Ledger?")
        press(page, "Allow")
    assert got["user"] == {"sub": user["id"], "email": user["email"], "email_verified": True}
    assert got["active"] == [True, False]
    assert_no_login(dev, got["tokens"]["access_token"], got["tokens"]["id_token"])

    page.goto(f"{dev.url}/account/settings")
    expect(page.get_by_text("Connected apps")).to_be_visible()
    inspect(page, "Your account")
    page.goto(got["logout"])
    page.goto(f"{dev.url}/account/settings")
    expect(page.get_by_role("heading", level=1)).to_have_text("Sign in")


def test_openid_client_signs_in_on_a_device(dev, page):
    dev.member("jane")
    with node(
        "openid-client.js", page, dev.url, "device", *add(dev, "TV", "--public", "--grant", "device_code")
    ) as got:
        sign_in(page)
        inspect(page, "Connect a device")
        press(page, "Continue")
        inspect(page, "Allow TV?")
        press(page, "Allow")
    assert got["email"] == "jane@example.com"


def test_openid_client_gets_a_machines_token_for_the_admin_api(dev):
    machine = add(dev, "Back end", "--grant", "client_credentials", "--scope", "postern:admin")
    token = json.loads(run("node", CLIENTS / "openid-client.js", dev.url, "machine", *machine))["access_token"]
    assert requests.get(f"{dev.url}/admin/users", headers={"Authorization": f"Bearer {token}"}).ok
    assert_no_login(dev, token)
    assert jwt.decode(token, options={"verify_signature": False})["sub"] == machine[0]


def test_the_mcp_sdk_finds_us_from_its_server_and_gets_a_token_for_it(dev, page):
    user = dev.member("jane")["user"]
    with node("mcp.js", page, dev.url, *add(dev, "Editor", "--public", "--scope", "notes:read", *ANY_PORT)) as claims:
        sign_in(page)
        press(page, "Allow")
    assert (claims["sub"], claims["scope"]) == (user["id"], "notes:read")


def settings(dev, port, *options):
    client_id, secret = add(dev, "App", "--first-party", *ANY_PORT, *options)
    return {"ISSUER": dev.url, "CLIENT_ID": client_id, "CLIENT_SECRET": secret, "PORT": str(port)}


def test_authlib_takes_a_newcomer_through_sign_up_and_the_mailed_link(dev, page, tmp_path):
    port = free_port()
    command = ["flask", "--app", CLIENTS / "authlib_app.py", "run", "--port", str(port)]
    with serving(command, port, tmp_path / "flask.log", settings(dev, port)):
        page.goto(f"http://127.0.0.1:{port}/")
        page.get_by_role("link", name="Create an account").click()
        fill(page, Email="jane@example.com", Username="jane", First_name="Jane", Last_name="Smith", Password=PASSWORD)
        press(page, "Create account")
        expect(page.get_by_role("heading", level=1)).to_have_text("Check your email")
        page.goto(dev.mail("jane@example.com")["link"])
        page.get_by_role("button").first.click()
        expect(page.get_by_text("Hello, Jane at jane@example.com")).to_be_visible()


@pytest.mark.parametrize("response_mode", ["query", "form_post"])
def test_apache_signs_in_and_out(dev, page, tmp_path, response_mode):
    dev.member("jane")
    port = free_port()
    site = f"http://127.0.0.1:{port}"
    env = settings(dev, port, "--post-logout-uri", f"{site}/bye") | {"RESPONSE_MODE": response_mode}
    command = ["/usr/sbin/apache2", "-X", "-d", tmp_path, "-f", CLIENTS / "apache.conf"]
    with serving(command, port, tmp_path / "apache.log", env):
        page.goto(f"{site}/private")
        sign_in(page)
        expect(page.get_by_text("Hello, jane@example.com")).to_be_visible()
        page.goto(f"{site}/callback?logout={site}/bye")
        expect(page).to_have_url(f"{site}/bye")
        page.goto(f"{site}/private")
        expect(page.get_by_role("heading", level=1)).to_have_text("Sign in")
