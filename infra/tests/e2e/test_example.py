"""What `make example` starts, in Chromium."""

import time
from contextlib import suppress

import jwt
import pytest
import requests
from playwright.sync_api import Error, expect

from support.browser import chromium, fill, inspect, press, record, sign_in
from support.process import POSTERN, ROOT, free_port, run, serving

START = ["node", ROOT / "infra/example/start.js", POSTERN]
PASSWORD = "engines-1843"


@pytest.fixture
def env(tmp_path):
    ports = {"PORT": str(free_port()), "APP_PORT": str(free_port())}
    return ports | {"DATA": str(tmp_path / "data"), "ACCESS_TOKEN_LIFETIME": "20s"}


@pytest.fixture
def app(env, tmp_path):
    with serving(START, int(env["APP_PORT"]), tmp_path / "log", env):
        yield f"http://localhost:{env['APP_PORT']}"


def enter(context, app, name):
    page = context.new_page()
    page.goto(app)
    page.get_by_role("link", name="Sign in").click()
    sign_in(page, PASSWORD, name)
    expect(page.get_by_text(f"{name}@example.com")).to_be_visible()
    return page


def add(page, text):
    """Returns the token that went with it."""
    fill(page, New_note=text)
    with page.expect_request(lambda request: request.method == "POST" and "/api/" in request.url) as sent:
        press(page, "Add")
    expect(page.get_by_role("listitem").filter(has_text=text)).to_be_visible()
    return sent.value.headers["authorization"].removeprefix("Bearer ")


def test_two_tabs_go_on_across_a_tokens_expiry_and_sign_out_together(app, browser):
    context = browser.new_context()
    one, other = enter(context, app, "ben"), context.new_page()
    other.goto(app)
    token = add(other, "Buy milk")
    refreshes = record(context, "/auth/refresh-token")

    # The back end reads the real clock.
    time.sleep(max(0, jwt.decode(token, options={"verify_signature": False})["exp"] + 1 - time.time()))
    assert requests.get(f"{app}/api/notes", headers={"Authorization": f"Bearer {token}"}).status_code == 401
    assert add(one, "Call Cleo") == add(other, "Water the fern") != token
    assert len(refreshes) == 1
    press(other, "Delete Buy milk")
    expect(other.get_by_role("listitem")).to_have_text(["Water the fernDelete", "Call CleoDelete"])
    inspect(other, "Notes")

    press(one, "Sign out")
    expect(other.get_by_role("link", name="Sign in")).to_be_visible()
    expect(other.locator("li")).to_have_count(0)
    inspect(other, "Notes")


def test_notes_are_their_owners_alone_and_the_admin_has_the_console(app, env, browser):
    bens, ada = add(enter(browser.new_context(), app, "ben"), "Private"), enter(browser.new_context(), app, "ada")
    adas = add(ada, "Engines")
    expect(ada.get_by_role("listitem")).to_have_count(1)
    forged = f"{bens.rpartition('.')[0]}.{adas.rpartition('.')[2]}"
    for token in ("", "nonsense", forged):
        assert requests.get(f"{app}/api/notes", headers={"Authorization": f"Bearer {token}"}).status_code == 401
    ada.goto(f"http://localhost:{env['PORT']}/console/users")
    expect(ada.get_by_role("row")).to_contain_text(["User", "ada@", "ben@", "cleo@"])


def test_a_port_that_is_taken_gets_advice(app, env, tmp_path):
    again = env | {"DATA": str(tmp_path / "other")}
    assert "make example PORT=" in run(*START, env=again, status=1)
    assert "make example APP_PORT=" in run(*START, env=again | {"PORT": str(free_port())}, status=1)


def test_the_back_button_does_not_revive_a_user_who_signed_out_on_the_account_page(app):
    with chromium(keeps_pages=True) as browser:
        page = enter(browser.new_context(), app, "ben")
        add(page, "Private")
        # The example's own check, when a tab is shown again, must not be what passes this.
        page.evaluate("addEventListener('visibilitychange', (event) => event.stopPropagation(), true); window.kept = 1")
        page.get_by_role("link", name="Account").click()
        press(page, "Sign out")
        expect(page.get_by_text("You are signed out")).to_be_visible()
        page.evaluate("history.go(-2)")
        deadline = time.monotonic() + 10
        while True:
            # Playwright loses sight of a revived page's elements, but can still ask it.
            with suppress(Error):
                if page.evaluate("window.kept && !document.getElementById('signed-out').hidden"):
                    break
            assert time.monotonic() < deadline
