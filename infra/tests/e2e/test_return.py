"""The recipe in docs/reference/pages.md, in Chromium, on the local stack as it starts and under its limits."""

import re
import sys

from playwright.sync_api import expect

from support.browser import fill, inspect, press
from support.dev import PASSWORD, dev_stack
from support.process import ROOT, free_port, serving


def test_a_person_goes_from_the_app_through_their_mail_and_back(tmp_path, browser):
    port = free_port()
    app = f"http://localhost:{port}"
    settings = {"REFRESH_COOKIE": "true", "CORS_ORIGINS": app, "RETURN_URLS": app, "PUBLIC_URL": ""}
    server = [sys.executable, "-m", "http.server", "--bind", "127.0.0.1", "--directory", tmp_path / "app", str(port)]
    with (
        dev_stack(tmp_path, host="localhost", limited=True, **settings) as dev,
        serving(server, port, tmp_path / "log"),
    ):
        recipe = re.search(r"(?s)```js\n(.*?)```", (ROOT / "docs/reference/pages.md").read_text())[1]
        script = recipe.replace("https://auth.example.com", dev.url) + "document.body.textContent = user.email;"
        (tmp_path / "app").mkdir()
        (tmp_path / "app/orders.html").write_text(f"<body><script type=module>{script}</script>")

        laptop, phone = browser.new_page(), browser.new_page()
        laptop.goto(f"{dev.url}/account/sign-up?return_to={app}/orders.html")
        fill(laptop, First_name="Jane", Last_name="Smith", Username="jane", Email="jane@example.com", Password=PASSWORD)
        press(laptop, "Create account")
        expect(laptop.get_by_text("Check your email")).to_be_visible()
        names = {"first_name": "Not", "last_name": "Jane", "username": "notjane"}
        refusal = dev.post("/auth/register", email="jane@example.com", password="Stranger123", **names)
        assert refusal.json()["message"] == "Email already registered"

        phone.goto(dev.mail("jane@example.com")["link"])
        press(phone, "Verify email")
        inspect(phone, "Choose your password")
        fill(phone, New_password=PASSWORD)
        press(phone, "Set password")
        for _ in range(25):
            expect(phone).to_have_url(f"{app}/orders.html")
            expect(phone.locator("body")).to_have_text("jane@example.com")
            phone.goto(f"{dev.url}/account/sign-in?return_to={app}/orders.html")
