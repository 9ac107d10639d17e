"""The console in Chromium. Set SCREENSHOTS to a folder to keep a picture of each page."""

import json

import pytest
from playwright.sync_api import expect

from support import browser as pages
from support.browser import fill, press, sign_in
from support.dev import PASSWORD, dev_stack
from support.process import free_port
from support.team import SECRET

LOOKS = [(f"{width}-{scheme}", width, scheme) for width in (360, 1280) for scheme in ("dark", "light")]
LONG_ADDRESS = "a.very.long.address.that.has.nowhere.to.break@a-subsidiary.of-a-large-company.example.com"


def inspect(page, heading):
    pages.inspect(page, heading, LOOKS)


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).click()


@pytest.fixture
def dev(tmp_path):
    # Nothing listens at the webhook, so events pile up.
    settings = {"APP_NAME": "Acme", "WEBHOOK_URL": f"http://127.0.0.1:{free_port()}", "WEBHOOK_SECRET": SECRET}
    with dev_stack(tmp_path, host="localhost", options=["--demo-provider"], **settings) as running:
        running.member("jane")
        running.postern("users", "set", "jane", "--role", "admin")
        yield running


def test_support_staff_find_a_user_and_help_them_without_javascript(dev, browser):
    dev.member("ben")
    page = browser.new_context(java_script_enabled=False).new_page()
    page.goto(f"{dev.url}/console")
    sign_in(page)
    fill(page, Find_a_user="BE")
    press(page, "Search")
    follow(page, "ben@example.com")
    press(page, "Send reset link")
    expect(page.get_by_text("Reset link requested")).to_be_visible()
    assert "/account/reset" in dev.mail("ben@example.com")["link"]

    follow(page, "Disable")
    follow(page, "Cancel")
    assert dev.log_in("ben").ok
    follow(page, "Disable")
    press(page, "Disable")
    expect(page.get_by_role("button", name="Enable")).to_be_visible()
    assert dev.log_in("ben").json()["code"] == "account_deactivated"
    follow(page, "Delete")
    press(page, "Delete")
    expect(page.get_by_role("row")).to_contain_text(["User", "jane@example.com"])
    assert dev.log_in("ben").json()["code"] == "invalid_credentials"


def test_every_page_fits_a_phone_and_is_accessible(dev, browser):
    dev.member("ben")
    assert [dev.log_in("ben", password).status_code for password in ("wrong", "wrong", PASSWORD)] == [401, 401, 200]
    dev.postern("users", "create", LONG_ADDRESS)
    dev.postern("clients", "add", "Shop", "--redirect-uri", "https://shop.example.com/callback")
    page, refusals = browser.new_page(), []
    page.on("console", lambda line: "Content Security Policy" in line.text and refusals.append(line.text))
    page.goto(f"{dev.url}/console")
    sign_in(page)
    inspect(page, "Overview")
    follow(page, "Users")
    follow(page, "Invite a user")
    fill(page, Email="ben@example.com")
    press(page, "Send invitation")
    expect(page.get_by_label("Email")).to_have_attribute("aria-invalid", "true")
    inspect(page, "Invite a user")
    fill(page, Email="cleo@example.com")
    press(page, "Send invitation")
    follow(page, "All users")
    inspect(page, "Users")
    follow(page, LONG_ADDRESS)
    inspect(page, LONG_ADDRESS)

    follow(page, "Users")
    follow(page, "ben@example.com")
    follow(page, "Edit")
    inspect(page, "Edit ben@example.com")
    fill(page, Groups="beta, staff", App_metadata='{"plan": "pro"}')
    press(page, "Save changes")
    inspect(page, "ben@example.com")
    ben = json.loads(dev.postern("users", "show", "ben", "--json"))
    assert (ben["groups"], ben["app_metadata"]) == (["beta", "staff"], {"plan": "pro"})
    follow(page, "Delete")
    inspect(page, "Delete ben@example.com for good?")

    for section, heading in [
        ("Providers", "Providers"),
        ("Clients", "Clients"),
        ("Email", "Undelivered email"),
        ("Events", "Undelivered events"),
        ("Suppressed", "Suppressed recipients"),
    ]:
        follow(page, section)
        inspect(page, heading)
    assert refusals == []
