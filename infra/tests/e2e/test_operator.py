"""The operator's commands against a stack in moto."""

import hashlib
import json

import pytest

from support.deployed import create_stack
from support.dev import PASSWORD, dev_stack
from support.emulator import sample_event
from support.process import POSTERN, TARGET, run
from support.template import source


def test_doctor_names_each_fault_and_its_remedy(aws, dev):
    postern = create_stack(aws, dev.url)
    report = postern("doctor", status=1)
    for remedy in ("put-account-details", "create-email-identity", "update-time-to-live", "update-continuous-backups"):
        assert remedy in report

    aws.in_sandbox = False
    aws.client("sesv2").create_email_identity(EmailIdentity="example.com")
    assert "example.com is not verified yet" in postern("doctor", status=1)
    aws.verified.add("example.com")
    for table in ("AccountsTable", "CountersTable"):
        ttl = {"Enabled": True, "AttributeName": "ttl"}
        aws.client("dynamodb").update_time_to_live(TableName=table, TimeToLiveSpecification=ttl)
    recovery = {"PointInTimeRecoveryEnabled": True}
    aws.client("dynamodb").update_continuous_backups(
        TableName="AccountsTable", PointInTimeRecoverySpecification=recovery
    )
    assert [line.split()[0] for line in postern("doctor").splitlines()] == ["ok"] * 6


@pytest.mark.parametrize(
    ("header", "secret", "finding"),
    [
        ("X-Real-Ip", "", "WARN  Proxy: anyone"),
        ("", "s" * 32, "WARN  Proxy: Trusted"),
        ("X-Real-Ip", "s" * 32, "ok    Proxy"),
    ],
)
def test_doctor_warns_of_a_proxy_header_or_secret_without_the_other(aws, header, secret, finding):
    postern = create_stack(aws, "http://127.0.0.1:1", TrustedIpHeader=header, TrustedProxySecret=secret)
    assert finding in postern("doctor", status=1)


def test_users_keys_and_mail_are_run_by_stack_name(aws):
    postern, tables, queues = create_stack(aws, "http://127.0.0.1:1"), aws.client("dynamodb"), aws.client("sqs")
    assert "cannot be reached" in postern("doctor", status=1)
    postern("users", "create", "jane@example.com", "--role", "admin")
    postern("users", "set", "jane@example.com", "--email", "new@example.com")
    assert json.loads(postern("export"))["email"] == "new@example.com"
    tables.restore_table_to_point_in_time(SourceTableName="AccountsTable", TargetTableName="restored")
    postern("users", "create", "later@example.com")
    assert json.loads(postern("export", "--from-table", "restored"))["email"] == "new@example.com"
    assert [line.split()[1] for line in postern("keys", "rotate").splitlines()] == ["STATE", "signing", "waiting"]

    (letter,) = [item for item in tables.scan(TableName="AccountsTable")["Items"] if "queued_at" in item]
    tables.put_item(TableName="AccountsTable", Item=letter | {"failure": {"S": "MessageRejected"}})
    queue = queues.get_queue_url(QueueName="dead")["QueueUrl"]
    queues.send_message(QueueUrl=queue, MessageBody="{}")
    assert "dead: MessageRejected" in postern("mail", "list")
    postern("mail", "resend")
    assert "waiting" in postern("mail", "list")
    assert "Messages" not in queues.receive_message(QueueUrl=queue)

    fields = {"pk": "suppressed#a@example.com", "sk": "-", "rev": "1", "list": "suppressed", "email": "a@example.com"}
    fields |= {"reason": "bounce", "since": "2030-01-01T00:00:00Z"}
    tables.put_item(
        TableName="AccountsTable", Item={name: {"S": text} for name, text in fields.items()} | {"v": {"N": "1"}}
    )
    assert "a@example.com" in postern("mail", "suppressed")
    postern("mail", "unsuppress", "A@example.com")
    postern("mail", "unsuppress", "a@example.com", status=1)


def test_the_main_flows_hold_on_motos_dynamodb(aws, tmp_path):
    with dev_stack(tmp_path, AWS_ENDPOINT_URL_DYNAMODB=aws.url) as dev:
        first = dev.member("jane")
        assert len(aws.client("dynamodb").list_tables()["TableNames"]) == 2
        taken = {"first_name": "A", "last_name": "B", "password": PASSWORD}
        for email, username, code in [("JANE", "other", "email_taken"), ("other", "JANE", "username_taken")]:
            assert (
                dev.post("/auth/register", email=f"{email}@example.com", username=username, **taken).json()["code"]
                == code
            )
        second = dev.post("/auth/refresh-token", refresh_token=first["refresh_token"]).json()["data"]
        assert dev.post("/auth/refresh-token", refresh_token=second["refresh_token"]).ok
        assert dev.post("/auth/refresh-token", refresh_token=first["refresh_token"]).status_code == 401

        dev.post("/auth/forgot-password", email="jane@example.com")
        reset = {"token": dev.mail("jane@example.com")["token"], "new_password": PASSWORD}
        assert [dev.post("/auth/reset-password", **reset).status_code for _ in range(2)] == [200, 400]
        access = dev.log_in("jane").json()["data"]["access_token"]
        assert dev.post("/auth/change-email", access, new_email="new@example.com", password=PASSWORD).ok
        assert dev.post("/auth/confirm-email-change", token=dev.mail("new@example.com")["token"]).ok
        assert dev.post("/auth/delete-account", access, password=PASSWORD).ok
        dev.member("jane")
        pending = dev.register("bob")
        guesses = [dev.post("/auth/verify-email", email=pending, code="0").json()["code"] for _ in range(6)]
        assert guesses == ["invalid_code"] * 5 + ["too_many_attempts"]


def test_a_function_runs_against_the_local_data_without_docker(dev):
    def invoke(function):
        return json.loads(
            dev.postern(
                "invoke", TARGET / "lambda" / function / "bootstrap", "--event", f"infra/events/{function}.json"
            )
        )

    assert invoke("register")["statusCode"] == 201
    email = json.loads(sample_event("register")["body"])["email"]
    assert dev.post("/auth/verify-email", email=email, code=dev.mail(email)["code"]).ok
    token = json.loads(invoke("login")["body"])["data"]["refresh_token"]
    assert dev.post("/auth/refresh-token", refresh_token=token).ok
    for_sam = json.loads((dev.data / "sam-env.json").read_text())["Parameters"]
    declared = source()["Globals"]["Function"]["Environment"]["Variables"]
    assert {"ACCOUNTS_TABLE", "COUNTERS_TABLE", "ROOT_SECRET", "AWS_ENDPOINT_URL"} <= set(for_sam) & set(declared)


def test_a_profile_made_by_aws_login_is_accepted(aws, tmp_path):
    create_stack(aws, "http://127.0.0.1:1")
    session = "arn:aws:iam::123456789012:user/jane"
    (tmp_path / "config").write_text(f"[default]\nlogin_session = {session}\nregion = us-east-1\n")
    keys = {"accessKeyId": "from-login", "secretAccessKey": "x", "sessionToken": "x", "accountId": "123456789012"}
    cached = {"accessToken": keys | {"expiresAt": "2099-01-01T00:00:00Z"}, "tokenType": "aws_sigv4"}
    cached |= {"refreshToken": "x", "idToken": "x", "clientId": "x", "dpopKey": "x"}
    (tmp_path / f"{hashlib.sha256(session.encode()).hexdigest()}.json").write_text(json.dumps(cached))
    env = {
        "AWS_CONFIG_FILE": str(tmp_path / "config"),
        "AWS_LOGIN_CACHE_DIRECTORY": str(tmp_path),
        "HOME": str(tmp_path),
    }
    env |= {"AWS_ENDPOINT_URL": aws.url, "AWS_ACCESS_KEY_ID": "", "AWS_SECRET_ACCESS_KEY": ""}
    run(POSTERN, "users", "list", "--stack", "auth", env=env)
    assert "from-login" in {call.function for call in aws.calls}
