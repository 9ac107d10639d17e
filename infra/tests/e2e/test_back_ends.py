"""The settings in docs/reference/compatibility.md, run with the frameworks' own libraries."""

import gzip
import os
import re
import sys
from pathlib import Path

import django
import flask
import jwt
import pytest
from flask_jwt_extended import JWTManager, get_jwt_identity, jwt_required

from support.dev import PASSWORD, dev_stack
from support.process import ROOT, run

SECRET = "a secret that both sides were given"
DJANGO_SHARED, FLASK_SHARED, DJANGO_KEYS, FLASK_KEYS = re.findall(
    r"(?s)```python\n(.*?)```", (ROOT / "docs/reference/compatibility.md").read_text()
)


def second_users_tokens(dev, login_path):
    """From a native route, from a native refresh, and then the contract's reply."""
    dev.member("first")
    native = dev.member("second")
    refreshed = dev.post("/auth/refresh-token", refresh_token=native["refresh_token"]).json()["data"]
    return native, refreshed, dev.post(login_path, email="second@example.com", password=PASSWORD).json()


@pytest.mark.parametrize(("lines", "secret"), [(DJANGO_SHARED, SECRET), (DJANGO_KEYS, "")], ids=["secret", "keys"])
def test_django_trusts_every_access_token_and_no_refresh_token(lines, secret, tmp_path):
    with dev_stack(tmp_path, COMPAT="simplejwt", JWT_SECRET_KEY=secret) as dev:

        def user_of(token):
            script, env = Path(__file__).with_name("django_back_end.py"), {"ISSUER": dev.url, "JWT_SECRET_KEY": secret}
            return run(sys.executable, script, lines, token, env=env).strip()

        native, refreshed, login = second_users_tokens(dev, "/api/v1/auth/login/")
        for token in (native["access_token"], refreshed["access_token"], login["data"]["access"]):
            assert user_of(token) == "second"
        assert user_of(login["data"]["refresh"]) == "refused"


@pytest.mark.parametrize(("lines", "secret"), [(FLASK_SHARED, SECRET), (FLASK_KEYS, "")], ids=["secret", "keys"])
def test_flask_trusts_every_access_token_and_no_refresh_token(lines, secret, tmp_path, monkeypatch):
    monkeypatch.setenv("JWT_SECRET_KEY", secret)
    with dev_stack(tmp_path, COMPAT="flask", JWT_SECRET_KEY=secret) as dev:
        app = flask.Flask(__name__)
        exec(lines, {"os": os, "jwt": jwt, "app": app, "jwt_manager": JWTManager(app), "ISSUER": dev.url})
        app.add_url_rule("/", "whoami", jwt_required()(lambda: {"id": get_jwt_identity()}))

        def ask(token):
            return app.test_client().get("/", headers={"Authorization": f"Bearer {token}"})

        replies = second_users_tokens(dev, "/api/auth/login")
        assert [ask(reply["access_token"]).json for reply in replies] == [{"id": 2}] * 3
        assert ask(replies[2]["refresh_token"]).status_code == (422 if secret else 401)


def test_a_bare_decode_works_with_no_audience(tmp_path):
    with dev_stack(tmp_path, COMPAT="flask", JWT_SECRET_KEY=SECRET, JWT_AUDIENCE="none") as dev:
        assert jwt.decode(dev.member("jane")["access_token"], SECRET, ["HS256"])["user_id"] == 1


def test_our_common_passwords_include_djangos():
    packed = Path(django.__file__).parent / "contrib/auth/common-passwords.txt.gz"
    theirs = {line.strip() for line in gzip.decompress(packed.read_bytes()).decode().splitlines()}
    ours = set((ROOT / "shared/data/common-passwords.txt").read_text().splitlines())
    assert "target123" in theirs
    assert {password for password in theirs if len(password) >= 8} <= ours
