"""The built `bootstrap` files under AWS's runtime interface emulator, with moto for the rest of AWS."""

import base64
import json
import re
import time

import jwt
import pyotp
import pytest

from support.deployed import create_stack
from support.dev import PASSWORD
from support.emulator import Functions, sample_event
from support.iam import denied
from support.team import SECRET
from support.template import SENDER, Stack, logical_ids

GATEWAY_URL = "https://abc123.execute-api.us-east-1.amazonaws.com/prod"


class Deployment:
    def __init__(self, aws, functions):
        self.aws, self.functions = aws, functions
        # What the events' placeholders stand for at the moment.
        self.values = {}
        self.secrets = {PASSWORD}

    def call(self, function, status=200, **changes):
        reply = self.functions.invoke(function, sample_event(function, **self.values) | changes).json()
        assert reply.get("statusCode") == status, (function, reply)
        if not reply["body"].startswith("{"):
            return reply["body"]
        body = json.loads(reply["body"])
        data = body.get("data") or {}
        self.keep(
            **{name.upper(): data[name] for name in ("access_token", "refresh_token", "challenge") if name in data}
        )
        return body

    def keep(self, **values):
        self.values |= values
        self.secrets |= set(values.values())

    def send_mail(self):
        """Hands the outbox to the mailer, and returns the text of the mail with a link, if one went."""
        before = len(self.aws.mails)
        for item in self.aws.client("dynamodb").scan(TableName="AccountsTable")["Items"]:
            if item["pk"]["S"].startswith("mail#"):
                event = sample_event("mailer", LETTER_ID=item["id"]["S"])
                assert self.functions.invoke("mailer", event).json() == {"batchItemFailures": []}
        for mail in self.aws.mails[before:]:
            text = mail["Content"]["Simple"]["Body"]["Text"]["Data"]
            if token := re.search(r"token=(\S+)", text):
                self.keep(MAILED_TOKEN=token[1])
                if code := re.search(r" (\d{6})\n", text):
                    self.keep(MAILED_CODE=code[1])
                return text
        return None


@pytest.fixture
def deploy(aws, tmp_path):
    secret = aws.create_state()
    aws.client("ses").verify_email_identity(EmailAddress=SENDER)
    started = []

    def deploy(**parameters):
        started.append(Functions(Stack(**{"RootSecret": secret} | parameters), aws.url, tmp_path))
        return Deployment(aws, started[-1])

    yield deploy
    for functions in started:
        functions.close()


def test_every_function_answers_its_event(deploy, aws, team, tmp_path):
    on_the_bus = aws.create_bus("app")
    stack = deploy(EmailCodeLogin="true", EventBus="app", WebhookUrl=team.url, WebhookSecret=SECRET)
    stack.secrets.add(SECRET)
    postern = create_stack(aws, GATEWAY_URL, stack.functions.stack.name("RootSecret"))
    for function in ("info", "health", "pages", "passkeys", "providers"):
        stack.call(function)
    stack.call("register", 201)
    assert f"{GATEWAY_URL}/account/verify?token=" in stack.send_mail()
    assert aws.mails[0]["Destination"]["ToAddresses"] == ["jane@example.com"]
    stack.call("resend-code")
    stack.send_mail()
    for function in ("verify-email", "login", "refresh-token", "verify-token", "me", "sessions", "change-password"):
        stack.call(function)

    grants = ("--grant", "authorization_code,client_credentials,device_code", "--scope", "openid read")
    client = json.loads(
        postern("clients", "add", "App", "--redirect-uri", "https://app.example.com/callback", *grants, "--json")
    )
    stack.values["CLIENT_ID"] = client["client_id"]
    stack.keep(CLIENT_SECRET=client["client_secret"])
    stack.keep(CLIENT_TOKEN=stack.call("token")["access_token"])
    assert stack.call("introspect")["active"]
    for function in ("device-authorization", "revoke"):
        stack.call(function)
    for function, status in [("authorize", 303), ("userinfo", 403), ("end-session", 303)]:
        stack.call(function, status)

    key = jwt.PyJWK(stack.call("jwks")["keys"][0])
    user_id = jwt.decode(stack.values["ACCESS_TOKEN"], key, ["RS256"], audience="postern", issuer=GATEWAY_URL)["sub"]

    def authorize(**fields):
        return stack.functions.invoke("authorizer", sample_event("authorizer", **stack.values) | fields).json()

    assert authorize()["principalId"] == user_id
    stack.call("admin", 403)
    stack.call("console", 303)
    stack.call("logout")
    assert authorize()["errorMessage"] == "Unauthorized"
    assert authorize(version="2.0")["policyDocument"]["Statement"][0]["Effect"] == "Deny"

    for asks, acts in [("forgot-password", "reset-password"), ("change-email", "confirm-email-change")]:
        stack.call("login")
        stack.call(asks)
        stack.send_mail()
        stack.call(acts)
    for function in ("email-code", "identities", "reauthenticate"):
        stack.call(function)
    app = pyotp.TOTP(stack.call("totp")["data"]["secret"])
    confirm = sample_event("totp")["requestContext"] | {"resourcePath": "/auth/totp/confirm"}
    stack.call("totp", requestContext=confirm, body=json.dumps({"code": app.now()}))
    stack.call("logout-all")
    stack.call("login", 401)
    stack.keep(APP_CODE=app.at(time.time() + 30))
    stack.call("second-factor")
    stack.call("delete-account")

    assert stack.functions.invoke("mail-feedback", sample_event("mail-feedback")).json() is None
    suppressed = {"pk": {"S": "suppressed#bounce@example.com"}, "sk": {"S": "-"}}
    assert "Item" in aws.client("dynamodb").get_item(TableName="AccountsTable", Key=suppressed)
    assert stack.functions.invoke("mailer", {"source": "aws.events"}).json() == {"waiting": 0}

    for item in aws.client("dynamodb").scan(TableName="AccountsTable")["Items"]:
        if item["pk"]["S"].startswith("event#"):
            event = sample_event("event-sender", **{"event#webhook#LETTER_ID": item["pk"]["S"]})
            assert stack.functions.invoke("event-sender", event).json() is None
    assert stack.functions.invoke("event-sender", {"source": "aws.events"}).json() == {"waiting": 0}
    posted, matched = team.next(team.calls.qsize()), on_the_bus()
    assert {event["type"] for event in posted} == {f"user.{w}" for w in ("created", "verified", "updated", "deleted")}
    assert {e["detail"]["id"]: e["detail"] for e in matched} == {event["id"]: event for event in posted}
    assert all(event["detail-type"] == event["detail"]["type"] for event in matched)
    assert not [secret for secret in stack.secrets if re.search(rf"\b{re.escape(secret)}\b", json.dumps(posted))]

    assert set(stack.functions.ports) == set(logical_ids())
    for function in logical_ids():
        calls = {call for call in aws.calls if call.function == function}
        assert "secretsmanager:GetSecretValue" in {call.action for call in calls}
        assert denied(stack.functions.stack.statements(function), calls) == set()
        log = (tmp_path / f"{function}.log").read_text()
        assert not [secret for secret in stack.secrets if re.search(rf"\b{re.escape(secret)}\b", log)]
    lines = [json.loads(line) for line in (tmp_path / "me.log").read_text().splitlines() if line.startswith("{")]
    assert [(line["route"], line["status"], line["user_id"]) for line in lines] == [("/auth/me", 200, user_id)]


def test_the_first_signing_key_is_made_at_init_and_not_by_a_request(deploy, aws):
    deploy().call("login", 400, body="{}")
    assert "Item" in aws.client("dynamodb").get_item(
        TableName="AccountsTable", Key={"pk": {"S": "keys#signing"}, "sk": {"S": "-"}}
    )


def test_a_stage_a_base_path_and_a_base64_body_change_nothing(deploy):
    stack = deploy(PublicUrl="https://example.com/identity", Compat="knox")
    body = base64.b64encode(sample_event("register")["body"].encode()).decode()
    stack.call("register", 201, path="/identity/auth/register/", isBase64Encoded=True, body=body)
    assert "https://example.com/identity/account/verify?token=" in stack.send_mail()

    token = stack.values["MAILED_TOKEN"]
    link = {"pathParameters": {"page": "verify"}, "queryStringParameters": {"token": token}}
    for path in ("/account/verify", "/prod/account/verify", "/identity/account/verify"):
        assert 'action="verify"' in stack.call("pages", path=path, **link)

    context = sample_event("info")["requestContext"] | {"resourcePath": "/{proxy+}"}
    missing = stack.call("info", 404, path="/identity/api/x", requestContext=context, pathParameters={"proxy": "api/x"})
    assert missing["detail"] == "Not found."


@pytest.mark.parametrize(("secret", "cause"), [("", "must be set"), ("missing", "ResourceNotFoundException")])
def test_a_function_without_its_secret_refuses_to_start(deploy, tmp_path, secret, cause):
    reply = deploy(RootSecret=secret).functions.invoke("login", sample_event("login"))
    assert "statusCode" not in reply.text
    assert f"ROOT_SECRET_ARN: {cause}" in (tmp_path / "login.log").read_text()


def test_a_secret_setting_can_be_an_arn_that_only_the_right_roles_read(deploy, aws, tmp_path):
    key, create = "k" * 40, aws.client("secretsmanager").create_secret
    arn, password_arn = (create(Name=name, SecretString=key)["ARN"] for name in ("jwt", "smtp"))
    stack = deploy(JwtSecretKey=arn)
    stack.call("register", 201)
    stack.send_mail()
    stack.call("verify-email")
    assert jwt.decode(stack.values["ACCESS_TOKEN"], key, ["HS256"], audience="postern")["email_verified"]
    calls = {call for call in aws.calls if call.function == "register"}
    assert denied(stack.functions.stack.statements("register"), calls) == set()
    assert {call.resource for call in denied(Stack().statements("register"), calls)} >= {arn}

    assert [password_arn in str(Stack(MailPassword=password_arn).statements(f)) for f in ("mailer", "me")] == [1, 0]
    assert key not in str(Stack(JwtSecretKey=key, MailPassword=key).statements("mailer"))
    deploy(JwtSecretKey=arn + "x").functions.invoke("login", sample_event("login"))
    assert "JWT_SECRET_KEY: ResourceNotFoundException" in (tmp_path / "login.log").read_text()


def test_an_http_apis_event_gives_an_issuer_with_no_stage_and_cookies_in_their_own_list(deploy):
    stack = deploy(Gateway="http", RefreshCookie="true")

    def call(function, path, body="", cookies=()):
        http = {"method": "POST", "path": path, "sourceIp": "127.0.0.1"}
        context = {"apiId": "def456", "stage": "$default", "requestId": "sample", "timeEpoch": 0, "http": http}
        event = {"version": "2.0", "rawPath": path, "requestContext": context, "body": body, "cookies": cookies}
        return stack.functions.invoke(function, event | {"headers": {}, "isBase64Encoded": False}).json()

    assert call("register", "/auth/register/", sample_event("register")["body"])["statusCode"] == 201
    stack.send_mail()
    (cookie,) = call("verify-email", "/auth/verify-email", json.dumps({"token": stack.values["MAILED_TOKEN"]}))[
        "cookies"
    ]
    assert cookie.startswith("__Host-postern-refresh=")
    refreshed = call("refresh-token", "/auth/refresh-token", cookies=["café=é", cookie.split(";")[0]])
    token = json.loads(refreshed["body"])["data"]["access_token"]
    assert jwt.decode(token, options={"verify_signature": False})["iss"] == stack.functions.stack.output("ApiUrl")
