"""An invited user's way in, in Chromium, where a second factor is required and the team has its own look."""

import pyotp
from playwright.sync_api import expect

from support.browser import fill, inspect, press
from support.dev import PASSWORD, dev_stack


def test_an_invitation_leads_through_a_password_and_an_app_to_the_account(browser, tmp_path):
    stylesheet = "http://localhost:1/theme.css"
    with dev_stack(tmp_path, SIGN_UP="invite", REQUIRE_MFA="all", STYLESHEET_URL=stylesheet) as dev:
        page = browser.new_page()
        page.route(stylesheet, lambda route: route.fulfill(body="h1 { font-style: italic }", content_type="text/css"))
        dev.postern("users", "invite", "jane@example.com")
        link = dev.mail("jane@example.com")["link"]
        page.goto(link.partition("/account/")[0] + "/account/sign-up")
        inspect(page, "Sign-up is by invitation only")
        expect(page.get_by_role("heading")).to_have_css("font-style", "italic")

        page.goto(link)
        inspect(page, "Welcome to Postern")
        fill(page, Password=PASSWORD)
        press(page, "Accept invitation")
        inspect(page, "Set up your authenticator")
        seed = page.locator("#secret").inner_text()
        # A phone may reload the page while its owner is in the other app.
        page.reload()
        expect(page.locator("#secret")).to_have_text(seed)
        fill(page, Code_from_the_app=pyotp.TOTP(seed).now())
        press(page, "Turn on and sign in")
        inspect(page, "Save your recovery codes")
        page.get_by_role("link", name="I have saved them").click()
        expect(page.get_by_role("heading", level=1)).to_have_text("Your account")
