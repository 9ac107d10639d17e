"""Other people's providers, in Chromium. They are at 127.0.0.1 and we are at localhost, which is another site."""

import subprocess
from contextlib import contextmanager

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec
from playwright.sync_api import expect

from support.browser import fill, inspect, press, sign_in
from support.dev import PASSWORD, dev_stack
from support.process import ENVIRONMENT, POSTERN, ROOT, free_port, serving


def apple_key():
    form = (serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return ec.generate_private_key(ec.SECP256R1()).private_bytes(*form).decode()


def add(dev, kind, issuer, *options):
    secret, own = (apple_key(), ["--team-id", "T", "--key-id", "K"]) if kind == "apple" else ("a+b:c=d", [])
    command = [POSTERN, "providers", "add", kind, "--kind", kind, "--client-id", "postern", "--issuer", issuer]
    command += [*own, *options, "--data", dev.data]
    done = subprocess.run(command, input=secret, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.stdout.split()[-1:] == [f"{dev.url}/auth/providers/{kind}/callback"], done.stderr


@contextmanager
def provider(dev, kind, *options):
    port = free_port()
    command = [
        "node",
        ROOT / "infra/tests/e2e/provider.js",
        kind,
        str(port),
        f"{dev.url}/auth/providers/{kind}/callback",
    ]
    with serving(command, port, dev.data.parent / "provider.log"):
        add(dev, kind, f"http://127.0.0.1:{port}", *options)
        yield


@pytest.fixture
def dev(tmp_path):
    with dev_stack(tmp_path, host="localhost", limited=True) as running:
        yield running


@pytest.fixture
def page(browser):
    return browser.new_page()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).click()


def unfold(page, name):
    row = page.locator("details").filter(has=page.locator("b", has_text=name))
    row.locator("summary").click()
    return row


def log_in_there(page, name, consents=True):
    page.locator("[name=login]").fill(name)
    page.locator("[name=password]").fill("any")
    press(page, "Sign-in")
    if consents:
        press(page, "Continue")


def test_a_person_signs_up_signs_in_unlinks_and_links_at_oidc_provider(dev, page):
    with provider(dev, "oidc", "--label", "Acme", "--trust-email"):
        page.goto(f"{dev.url}/account/sign-up")
        follow(page, "Sign up with Acme")
        follow(page, "[ Cancel ]")
        expect(page.get_by_role("alert").first).to_contain_text("cancelled or denied")
        follow(page, "Sign in with Acme")
        log_in_there(page, "jane")
        inspect(page, "Finish signing up")
        fill(page, Username="jane")
        press(page, "Create account")
        press(page, "Sign out")
        follow(page, "Sign in with Acme")
        expect(page.get_by_text("Linked as jane@example.com")).to_be_visible()

        press(unfold(page, "Acme"), "Unlink, and sign out elsewhere")
        expect(page.get_by_text("only way to sign in")).to_be_visible()
        fill(row := unfold(page, "Password"), New_password=PASSWORD)
        press(row, "Set password")
        expect(page.get_by_text("Your password is set")).to_be_visible()
        press(unfold(page, "Acme"), "Unlink, and sign out elsewhere")
        expect(page.get_by_text("The provider is unlinked")).to_be_visible()

        press(page, "Sign out")
        sign_in(page)
        fill(row := unfold(page, "Acme"), Your_password=PASSWORD)
        press(row, "Continue")
        log_in_there(page, "jane", consents=False)
        expect(page.get_by_text("The provider is linked")).to_be_visible()
        inspect(page, "Your account")

        follow(page, "Confirm another way")
        inspect(page, "Confirm that it is you")
        follow(page, "Continue with Acme")
        log_in_there(page, "jane", consents=False)
        press(unfold(page, "Delete account"), "Delete my account")
        expect(page.get_by_text("has been deleted")).to_be_visible()


def test_the_sign_in_form_sends_a_claimed_address_to_its_provider(dev, page):
    with provider(dev, "oidc", "--domain", "example.com"):
        page.goto(f"{dev.url}/account/sign-in")
        fill(page, Email_or_username="jane@example.com")
        press(page, "Sign in")
        expect(page.locator("[name=login]")).to_have_value("jane@example.com")
        log_in_there(page, "jane")
        expect(page.get_by_text("Finish signing up").first).to_be_visible()


@pytest.mark.parametrize("brand", ["Google", "Apple", "GitHub", "Microsoft"])
def test_each_preset_signs_up_and_in_at_emulate(tmp_path, page, brand):
    posts = []
    page.on("request", lambda r: posts.append(r) if r.method == "POST" and "/auth/providers/" in r.url else None)
    with dev_stack(tmp_path, host="localhost", REQUIRED_FIELDS="first_name") as dev, provider(dev, brand.lower()):
        page.goto(f"{dev.url}/account/sign-in")
        for is_first in (True, False):
            follow(page, f"Sign in with {brand}")
            page.get_by_role("button", name="jane").click()
            if is_first and brand == "Microsoft":
                # It sends no `xms_edov`.
                inspect(page, "Check your email")
                fill(page, Code=dev.mail("jane@gmail.com")["code"])
                press(page, "Continue")
            expect(page.get_by_text("Linked as jane@gmail.com")).to_be_visible()
            expect(page.get_by_label("First name")).to_have_value("Jane")
            press(page, "Sign out")
    came = [(request.all_headers()["sec-fetch-site"], "cookie" in request.all_headers()) for request in posts]
    assert came == ([("cross-site", False)] * 2 if brand == "Apple" else [])


@pytest.mark.parametrize("host", ["localhost", "127.0.0.1"])
def test_the_demo_provider_works_at_either_name_of_this_machine(tmp_path, page, host):
    with dev_stack(tmp_path, host=host, options=["--demo-provider"], PUBLIC_URL="") as dev:
        page.goto(f"{dev.url}/account/sign-in")
        follow(page, "Sign in with Demo")
        press(page, "Continue")
        fill(page, Username="grace")
        press(page, "Create account")
        expect(page).to_have_url(f"{dev.url}/account/settings")
        expect(page.get_by_text("Linked as grace@example.com")).to_be_visible()


def test_the_brands_buttons_are_accessible(dev, page):
    for kind in ("google", "apple", "github", "microsoft"):
        add(dev, kind, dev.url)
    page.goto(f"{dev.url}/account/sign-in")
    expect(page.get_by_role("link", name="Sign in with")).to_have_count(4)
    inspect(page, "Sign in")
