"""The guides that add providers and import users."""

import json

import requests
from playwright.sync_api import expect

from support.browser import fill, press, sign_in
from support.guide import BACK_END_PORT, PASSWORD, POSTERN_PORT


def log_in(reader, name, password=PASSWORD):
    body = {"email_or_username": name, "password": password}
    return requests.post(f"{reader.url(POSTERN_PORT)}/auth/login", json=body, timeout=30)


def test_the_demo_provider_signs_in_and_each_real_one_gets_a_button(reader, browser):
    guide, page = reader.open("guides/social-login.md"), browser.new_page()
    reader.start(guide.block("--demo-provider"), POSTERN_PORT)
    page.goto(f"{reader.url(POSTERN_PORT)}/account/sign-in")
    page.get_by_text("Sign in with Demo").click()
    fill(page, Email="grace@example.com")
    press(page, "Continue")
    expect(page.get_by_text("grace@example.com").first).to_be_visible()

    reader.shell("openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out AuthKey_KEY1234567.p8")
    names = ["google", "apple", "github", "microsoft"]
    for name in names:
        assert f"{reader.url(POSTERN_PORT)}/auth/providers/{name}/callback" in guide.run(f"--kind {name}", "a-secret")
    offered = requests.get(f"{reader.url(POSTERN_PORT)}/auth/providers", timeout=30).json()["data"]["providers"]
    assert {provider["name"] for provider in offered} == {"demo", *names}
    guide.assert_followed()


def test_a_second_stack_stands_in_for_a_companys_provider(reader, browser):
    reader.start_postern()
    guide, page = reader.open("guides/sso.md"), browser.new_page()
    reader.start(guide.block("APP_NAME=Acme"), BACK_END_PORT)
    reader.keep_client(guide.run("postern clients add"))
    guide.run("postern providers add", reader.variables["CLIENT_SECRET"])
    guide.assert_followed()

    page.goto(f"{reader.url(POSTERN_PORT)}/account/sign-in")
    sign_in(page, "", "ann@acme.com")
    page.wait_for_url(f"http://*:{reader.ports[BACK_END_PORT]}/account/sign-in**")
    sign_in(page, PASSWORD, "ann@acme.com")
    page.wait_for_url(f"{reader.url(POSTERN_PORT)}/**")
    expect(page.get_by_text("ann@acme.com").first).to_be_visible()
    assert log_in(reader, "ann@acme.com").json()["code"] == "provider_required"


def test_an_imported_user_keeps_their_password(reader):
    reader.start_postern()
    guide = reader.open("guides/import-users.md")
    (reader.folder / "users.csv").write_text(guide.block("id,email"))
    assert "Would import 1" in guide.run("--dry-run")
    assert log_in(reader, "ann@example.com").status_code == 401
    guide.run("--rejects")
    assert log_in(reader, "ann@example.com").ok
    guide.assert_followed()


def test_users_move_from_a_pool_which_can_then_be_closed(reader, aws):
    idp = aws.client("cognito-idp")
    pool = {"UserPoolId": idp.create_user_pool(PoolName="shop")["UserPool"]["Id"]}
    flows = {"ExplicitAuthFlows": ["ALLOW_USER_PASSWORD_AUTH", "ALLOW_REFRESH_TOKEN_AUTH"], "GenerateSecret": True}
    client = idp.create_user_pool_client(**pool, ClientName="postern", **flows)["UserPoolClient"]
    for name in ("ann", "bob"):
        attributes = [{"Name": "email", "Value": f"{name}@example.com"}, {"Name": "email_verified", "Value": "true"}]
        idp.admin_create_user(**pool, Username=name, UserAttributes=attributes)
        idp.admin_set_user_password(**pool, Username=name, Password="Harbour4lights!", Permanent=True)
    (reader.folder / "users.json").write_text(json.dumps({"Users": idp.list_users(**pool)["Users"]}, default=str))

    reader.variables |= {"POOL_ID": pool["UserPoolId"], "CLIENT_ID": client["ClientId"]}
    reader.variables |= {"COGNITO_CLIENT_SECRET": client["ClientSecret"]}
    reader.variables |= {"AWS_ENDPOINT_URL_COGNITO_IDENTITY_PROVIDER": aws.url}
    reader.start_postern()
    guide = reader.open("guides/move-from-cognito.md")
    guide.run("postern import")
    assert log_in(reader, "ann@example.com", "Harbour4lights!").ok

    waiting = reader.shell(guide.block("--awaiting-cognito").replace("close-cognito", "close-cognito --yes"))
    assert ("bob@" in waiting, "ann@" in waiting) == (True, False)
    assert log_in(reader, "bob@example.com", "Harbour4lights!").status_code == 401
    guide.assert_followed("aws cognito-idp")
