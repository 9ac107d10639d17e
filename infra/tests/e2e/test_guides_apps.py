"""The guides that add login to an app, in Chromium."""

import base64
import json
import shlex
import sys
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import jwt
import pytest
from playwright.sync_api import expect

from support import client
from support.browser import fill, press, sign_in
from support.guide import APP_PORT, CALLBACK_PORT, PASSWORD, POSTERN_PORT, copy_packages
from support.process import ROOT

VITE_PAGE = '<div id="root"></div><script type="module" src="/{}"></script>'
NEXT_LAYOUT = "export default ({ children }) => <html lang='en'><body>{children}</body></html>;"


@pytest.fixture
def page(browser):
    return browser.new_page()


@pytest.mark.parametrize("framework", ["next", "vite"])
def test_a_react_app_signs_a_new_user_in_and_out(reader, page, framework):
    guide, folder = reader.open("guides/react.md"), reader.folder
    reader.start(guide.block("postern dev"), POSTERN_PORT)
    installed = client.install(folder / "packing")
    [archive] = (folder / "packing/infra/client").glob("*.tgz")
    assert guide.block("npm install").strip().endswith(f"/dist/{archive.name}")
    (installed / "node_modules").rename(folder / "node_modules")
    copy_packages(folder)

    if framework == "next":
        guide.save("Account.jsx", "app")
        guide.save("app/page.jsx")
        (folder / "app/layout.jsx").write_text(NEXT_LAYOUT)
        # A build also renders the page on the server, and unlike `next dev` it makes no call to the internet.
        reader.shell("npx next build")
        reader.start(guide.quoted("npx next dev").replace(" dev ", " start --hostname localhost "), APP_PORT)
    else:
        guide.save("Account.jsx", "src")
        guide.save("src/main.jsx")
        (folder / "index.html").write_text(VITE_PAGE.format("src/main.jsx"))
        reader.start(guide.quoted("npx vite"), APP_PORT)
    guide.assert_followed("// src/main.jsx" if framework == "next" else "// app/page.jsx")

    page.goto(reader.url(APP_PORT))
    page.get_by_role("link", name="Sign in").click()
    page.get_by_role("link", name="Create an account").click()
    fill(page, First_name="Jane", Last_name="Smith", Username="jane", Email="jane@example.com", Password=PASSWORD)
    press(page, "Create account")
    expect(page.get_by_role("heading", level=1)).to_have_text("Check your email")
    page.get_by_label("Code").fill(reader.code_for("jane@example.com"))
    page.get_by_label("Code").press("Enter")
    expect(page.get_by_text("Signed in as jane@example.com")).to_be_visible(timeout=30_000)
    press(page, "Sign out")
    expect(page.get_by_role("link", name="Sign in")).to_be_visible()


def test_the_mobile_flow_ends_in_tokens_whose_claims_the_reference_lists(reader, page):
    reader.follow_quickstart()
    guide = reader.open("guides/mobile.md")
    reader.keep_client(guide.run("postern clients add"))
    page.goto(guide.run("VERIFIER=").strip())
    with page.expect_request(lambda request: urlsplit(request.url).port == reader.ports[CALLBACK_PORT]) as callback:
        sign_in(page, PASSWORD, "grace")
    [reader.variables["CODE"]] = parse_qs(urlsplit(callback.value.url).query)["code"]
    tokens = json.loads(guide.run("grant_type=authorization_code"))

    claims = jwt.decode(tokens["id_token"], options={"verify_signature": False})
    section = (ROOT / "docs/reference/oauth.md").read_text().split("## The ID token")[1].split("\n## ")[0]
    assert (claims["email"], claims["name"]) == ("grace@example.com", "Grace Park")
    assert [claim for claim in claims if f"`{claim}`" not in section] == []

    reader.variables["REFRESH_TOKEN"] = tokens["refresh_token"]
    assert "access_token" in guide.run("/oauth2/revoke")
    assert "invalid_grant" in guide.run("/oauth2/revoke")

    digest = bytes(range(224, 256))
    reader.variables["FINGERPRINT"] = digest.hex(":").upper()
    assert guide.run("$FINGERPRINT").strip() == base64.urlsafe_b64encode(digest).decode().rstrip("=")
    guide.assert_followed()


def register(reader, heading, *options):
    """Follows step 1 of the guide to OpenID libraries, with the redirect URI from one library's section."""
    reader.follow_quickstart()
    guide = reader.open("guides/openid-client.md")
    redirect_uri = guide.text.split(f"### {heading}\n")[1].split("redirect URI")[1].split("`")[1]
    command = guide.block("postern clients add").replace(f"{reader.url(APP_PORT)}/callback", redirect_uri)
    reader.keep_client(reader.shell(" ".join([command.strip(), *options])))
    return guide


def assert_signs_in(page, url):
    page.goto(url)
    sign_in(page, PASSWORD, "grace@example.com")
    expect(page.get_by_text("grace@example.com")).to_be_visible(timeout=30_000)


def test_express_openid_connect_signs_in(reader, page):
    guide = register(reader, "Express")
    guide.install(guide.quoted("npm install express"))
    guide.save("app.mjs")
    reader.start("node app.mjs", APP_PORT)
    assert_signs_in(page, reader.url(APP_PORT))
    # The next tests use the other blocks.
    guide.assert_followed("// login.js", "SOCIALACCOUNT_PROVIDERS", "OIDC_USE_PKCE", "# backends.py")


def test_oidc_client_ts_signs_in_and_shares_its_tokens_with_another_tab(reader, browser):
    guide = register(reader, "A single-page app", "--public")
    assert guide.quoted("npm install oidc") == "npm install oidc-client-ts"
    copy_packages(reader.folder)
    (reader.folder / "login.js").write_text(
        guide.block("// login.js").replace("CLIENT_ID", reader.variables["CLIENT_ID"])
    )
    (reader.folder / "index.html").write_text(VITE_PAGE.format("login.js"))
    reader.start(f"npx vite --port {reader.ports[APP_PORT]}", APP_PORT)

    context = browser.new_context()
    assert_signs_in(context.new_page(), reader.url(APP_PORT))
    context.clear_cookies()
    other = context.new_page()
    other.goto(reader.url(APP_PORT))
    expect(other.locator("body")).to_have_text("grace@example.com")


def start_django(reader, library, settings):
    site = [sys.executable, Path(__file__).with_name("django_client.py"), reader.ports[APP_PORT], library, settings]
    reader.start(shlex.join(map(str, site)), APP_PORT)


def test_django_allauth_signs_in(reader, page):
    guide = register(reader, "django-allauth")
    guide.install(guide.quoted("pip install 'django"))
    start_django(reader, "allauth", guide.block("SOCIALACCOUNT_PROVIDERS"))
    assert_signs_in(page, f"{reader.url(APP_PORT)}/accounts/oidc/postern/login/")


def test_mozilla_django_oidc_signs_in_and_tells_two_holders_of_one_email_address_apart(reader, browser):
    guide = register(reader, "mozilla-django-oidc")
    guide.install(guide.quoted("pip install mozilla"))
    guide.save("backends.py")
    start_django(reader, "mozilla_django_oidc", guide.block("OIDC_USE_PKCE"))
    login = f"{reader.url(APP_PORT)}/oidc/authenticate/"
    assert_signs_in(browser.new_page(), login)

    reader.shell("postern users set grace --email moved@example.com")
    reader.shell("postern users create grace@example.com --password", PASSWORD)
    newcomer = browser.new_page()
    assert_signs_in(newcomer, login)
    expect(newcomer.locator("body")).to_contain_text("User 2 is")
