"""Driving the pages in Chromium."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from playwright.sync_api import Browser, BrowserContext, Locator, Page, Request, expect, sync_playwright

from .dev import PASSWORD
from .process import ROOT

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
# Another's page may ask for a web font.
OFFLINE += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1"]

Look = tuple[str, int, Literal["light", "dark"]]
LOOKS: list[Look] = [("phone", 360, "dark"), ("desktop", 1100, "light")]


@contextmanager
def chromium(keeps_pages: bool = False) -> Iterator[Browser]:
    path = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    assert path, "install Chromium, or name it in CHROMIUM"
    with sync_playwright() as playwright:
        # People's browsers keep a page for the Back button.
        kept = ["--disable-back-forward-cache"] if keeps_pages else []
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE, ignore_default_args=kept)


def photograph(page: Page, name: str) -> None:
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png", full_page=True, caret="initial")


def inspect(page: Page, heading: str, looks: Sequence[Look] = LOOKS) -> None:
    """The page has this heading, fits a phone, and is accessible in both colour schemes."""
    expect(page.get_by_role("heading", level=1)).to_have_text(heading)
    page.evaluate((ROOT / "infra/node_modules/axe-core/axe.min.js").read_text())
    for look, width, scheme in looks:
        page.set_viewport_size({"width": width, "height": 760})
        page.emulate_media(color_scheme=scheme)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        violations = page.evaluate("axe.run({preload: false})")["violations"]
        assert [violation for violation in violations if violation["impact"] in ("serious", "critical")] == []
        photograph(page, f"{heading.lower().replace(' ', '-')}-{look}")


def fill(scope: Page | Locator, **fields: str) -> None:
    for label, value in fields.items():
        scope.get_by_label(label.replace("_", " "), exact=True).fill(value)


def press(scope: Page | Locator, name: str) -> None:
    scope.get_by_role("button", name=name, exact=True).click()


def sign_in(page: Page, password: str = PASSWORD, name: str = "jane") -> None:
    fill(page, Email_or_username=name, Password=password)
    page.get_by_label("Password").press("Enter")


def add_authenticator(page: Page) -> None:
    """A device that makes and uses passkeys without being asked."""
    devtools = page.context.new_cdp_session(page)
    devtools.send("WebAuthn.enable")
    device = {"protocol": "ctap2", "transport": "internal", "hasResidentKey": True, "hasUserVerification": True}
    devtools.send("WebAuthn.addVirtualAuthenticator", {"options": device | {"isUserVerified": True}})


def record(context: BrowserContext, path: str) -> list[Request]:
    """A list that grows by each POST of any tab to this path."""
    seen: list[Request] = []
    context.on("request", lambda sent: seen.append(sent) if sent.method == "POST" and sent.url.endswith(path) else None)
    return seen
