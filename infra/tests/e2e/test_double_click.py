"""Two clicks 120 ms apart, in Chromium, while each reply is 300 ms late."""

import time
from urllib.parse import urlsplit

import pyotp
import pytest
from playwright.sync_api import expect

from support.browser import fill, sign_in
from support.dev import PASSWORD, dev_stack
from support.process import free_port
from support.slow import late_replies


@pytest.mark.parametrize("script", [True, False], ids=["with the script", "without"])
def test_a_double_click_ends_as_one_click_does(script, tmp_path, browser):
    port = free_port()
    site = f"http://localhost:{port}"
    with dev_stack(tmp_path, PUBLIC_URL=site) as dev, late_replies(port, urlsplit(dev.url).port, 0.3):
        page = browser.new_context(java_script_enabled=script).new_page()
        devtools, posts = page.context.new_cdp_session(page), []
        page.on("request", lambda sent: sent.method == "POST" and sent.is_navigation_request() and posts.append(sent))

        def double_click(name, heading):
            button = page.get_by_role("button", name=name, exact=True)
            button.hover()
            box = button.bounding_box()
            spot = {"x": box["x"] + 20, "y": box["y"] + 20, "button": "left"}
            posts.clear()
            for count in (1, 2):
                for kind in ("mousePressed", "mouseReleased"):
                    devtools.send("Input.dispatchMouseEvent", spot | {"type": kind, "clickCount": count})
                time.sleep(0.12)
            expect(page.get_by_role("heading", level=1)).to_have_text(heading, timeout=30_000)
            return len(posts)

        page.goto(f"{site}/account/sign-up")
        fill(page, First_name="Jane", Last_name="Smith", Username="jane", Email="jane@example.com", Password=PASSWORD)
        sent = [double_click("Create account", "Check your email")]
        dev.post("/auth/forgot-password", email="jane@example.com")
        page.goto(dev.mail("jane@example.com")["link"])
        fill(page, New_password=PASSWORD)
        sent.append(double_click("Set password", "Your account"))

        page.get_by_text("Set up", exact=True).click()
        fill(page.locator("#totp-enroll"), Your_password=PASSWORD)
        sent.append(double_click("Continue", "Set up your authenticator"))
        fill(page, Code_from_the_app=pyotp.TOTP(page.locator("#secret").inner_text()).now())
        sent.append(double_click("Turn on", "Save your recovery codes"))
        code = page.get_by_role("listitem").first.inner_text()

        page.context.clear_cookies()
        page.goto(f"{site}/account/sign-in")
        # The reset took over a pending sign-up, which cost the account its username.
        sign_in(page, PASSWORD, "jane@example.com")
        fill(page, Code=code)
        sent.append(double_click("Continue", "Your account"))
        expect(page.get_by_text("9 recovery codes left")).to_be_visible()
        # On a busy machine a second click can come too late to post.
        assert max(sent) == (1 if script else 2)
