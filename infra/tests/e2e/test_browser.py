"""The pages in headless Chromium. Set SCREENSHOTS to a folder to keep a picture of each."""

import time
from pathlib import Path

import pyotp
import pytest
from playwright.sync_api import expect

from support.browser import add_authenticator, fill, inspect, photograph, press, sign_in
from support.dev import PASSWORD, dev_stack


@pytest.fixture
def dev(tmp_path):
    terms = {"TERMS_URL": "http://localhost/terms", "PRIVACY_URL": "http://localhost/privacy"}
    # Passkeys need a host name.
    with dev_stack(tmp_path, host="localhost", APP_NAME="Acme", **terms) as running:
        yield running


def test_a_person_resets_their_password_from_the_inbox_without_javascript(dev, browser):
    dev.member("jane")
    page = browser.new_context(java_script_enabled=False, viewport={"width": 360, "height": 700}).new_page()
    page.goto(f"{dev.url}/account/sign-in")
    page.get_by_role("link", name="Forgot your password?").click()
    fill(page, Email="jane@example.com")
    press(page, "Send reset link")
    expect(page.get_by_text("a reset link is on its way")).to_be_visible()

    page.goto(f"{dev.url}/_dev/inbox")
    page.frame_locator("iframe").first.get_by_role("link", name="Choose a new password").click()
    fill(page, New_password="short")
    press(page, "Set password")
    expect(page.get_by_text("must be at least 8 characters")).to_be_visible()
    photograph(page, "reset-refused")
    fill(page, New_password="Brand-new-pass-1")
    press(page, "Set password")
    expect(page.get_by_role("heading", level=1)).to_have_text("Your account")
    assert dev.log_in("jane", "Brand-new-pass-1").ok


def test_the_script_shows_a_password_and_carries_the_address(dev, browser):
    page = browser.new_page()
    page.goto(f"{dev.url}/account/sign-in")
    fill(page, Email_or_username="jane+shop@example.com", Password=PASSWORD)
    for button, kind in [("Show password", "text"), ("Hide password", "password")]:
        press(page, button)
        expect(page.get_by_label("Password")).to_have_attribute("type", kind)
    page.get_by_role("link", name="Forgot your password?").click()
    expect(page.get_by_label("Email")).to_have_value("jane+shop@example.com")
    inspect(page, "Forgot your password?")


def test_a_person_signs_up_and_uses_every_factor(dev, browser):
    page, refusals = browser.new_context(permissions=["clipboard-read", "clipboard-write"]).new_page(), []
    page.on("console", lambda line: "Content Security Policy" in line.text and refusals.append(line.text))
    page.goto(f"{dev.url}/account/sign-up")
    inspect(page, "Create your account")
    fill(page, First_name="Jane", Last_name="Smith", Username="jane", Email="jane@exmaple.com", Password=PASSWORD)
    press(page, "Create account")
    inspect(page, "Check your email")
    page.get_by_role("link", name="Change it").click()
    inspect(page, "Correct your email address")
    fill(page, Email="jane@example.com", Password=PASSWORD)
    press(page, "Create account")
    expect(page.get_by_text("sent to jane@example.com")).to_be_visible()
    page.goto(f"{dev.url}/_dev/inbox")
    photograph(page, "inbox")
    page.get_by_role("link", name="Open the link").first.click()
    inspect(page, "Verify your email")
    press(page, "Verify email")
    press(page, "Sign out")
    sign_in(page, "not the password")
    expect(page.get_by_role("alert").first).to_contain_text("not right")
    inspect(page, "Sign in")
    sign_in(page)

    page.get_by_text("Set up", exact=True).click()
    fill(page.locator("#totp-enroll"), Your_password=PASSWORD)
    press(page, "Continue")
    inspect(page, "Set up your authenticator")
    app = pyotp.TOTP(page.locator("#secret").inner_text())
    page.reload()
    fill(page, Code_from_the_app=app.now())
    press(page, "Turn on")
    inspect(page, "Save your recovery codes")
    recovery = page.get_by_role("listitem").all_inner_texts()
    press(page, "Copy")
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    assert page.evaluate("navigator.clipboard.readText()").split() == recovery
    with page.expect_download() as download:
        page.get_by_role("link", name="Download").click()
    assert Path(download.value.path()).read_text().splitlines()[2:] == recovery
    page.get_by_role("link", name="I have saved them").click()
    for code in (app.at(time.time() + 30), recovery[0]):
        press(page, "Sign out")
        sign_in(page)
        inspect(page, "Two-step verification")
        fill(page, Code=code)
        press(page, "Continue")
    expect(page.get_by_text("9 recovery codes left")).to_be_visible()

    add_authenticator(page)
    page.get_by_text("Add a passkey").click()
    for password, outcome in [("wrong", "password is incorrect"), (PASSWORD, "Your passkey is added")]:
        fill(page.locator("#passkey-add"), Name_optional="Work laptop", Your_password=password)
        press(page, "Create passkey")
        expect(page.get_by_text(outcome)).to_be_visible()
    # The virtual authenticator picks the passkey that the browser suggests, with no click.
    with page.expect_response("**/passkey-sign-in"):
        press(page, "Sign out")
    expect(page.get_by_text("Work laptop", exact=True)).to_be_visible()
    page.add_init_script("PublicKeyCredential.isConditionalMediationAvailable = undefined")
    press(page, "Sign out")
    press(page, "Sign in with a passkey")
    expect(page.get_by_text("Work laptop", exact=True)).to_be_visible()

    challenge = dev.log_in("jane").json()["data"]["challenge"]
    other = dev.post("/auth/second-factor", challenge=challenge, code=recovery[1]).json()["data"]
    page.reload()
    page.get_by_text("Changing it signs out").click()
    inspect(page, "Your account")
    press(page, "Revoke")
    expect(page.get_by_text("That session is signed out")).to_be_visible()
    assert dev.post("/auth/refresh-token", refresh_token=other["refresh_token"]).status_code == 401
    assert refusals == []
    page.goto(f"{dev.url}/_dev/docs")
    page.get_by_text("/auth/login", exact=True).click()
    expect(page.get_by_text("email_or_username").first).to_be_visible()
    photograph(page, "reference")
