"""`make deploy` and `postern deploy`, with the real SAM CLI, against stand-ins on loopback."""

import io
import os
import tarfile
import zipfile
from urllib.parse import urlsplit

import pytest

from support.cloudformation import BUCKET, CloudFormation, Deployed
from support.dev import dev_stack
from support.process import POSTERN, ROOT, TARGET, run

SENDER = "Auth@example.com"
CERTIFICATE = "CertificateArn=arn:aws:acm:eu-west-1:123456789012:certificate/1"
SECRET = "arn:aws:secretsmanager:eu-west-1:123456789012:secret:smtp-AbCdEf"


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    with tarfile.open(run(ROOT / "infra/scripts/dist", TARGET, POSTERN, "x86_64", folder).strip()) as packed:
        packed.extractall(folder / "unpacked", filter="data")
    (root,) = (folder / "unpacked").iterdir()
    return root


@pytest.fixture
def cloud(aws, dev):
    s3 = aws.client("s3")
    s3.create_bucket(Bucket=BUCKET)

    def download(url):
        return s3.get_object(Bucket=BUCKET, Key=urlsplit(url).path.rpartition("/")[2])["Body"].read()

    aws.cloudformation = CloudFormation(download, gateway_url=dev.url)
    return aws.cloudformation


@pytest.fixture
def env(aws, tmp_path):
    """The profile is in one region, and AWS_REGION names another."""
    (tmp_path / "config").write_text("[default]\nregion = us-east-1\n")
    regions = {"AWS_CONFIG_FILE": str(tmp_path / "config"), "AWS_REGION": "eu-west-1", "AWS_DEFAULT_REGION": None}
    return regions | {
        "AWS_ENDPOINT_URL": aws.url,
        "SAM_CLI_POLL_DELAY": "0.1",
        "AWS_REQUEST_CHECKSUM_CALCULATION": "when_required",
    }


@pytest.fixture
def deploy(archive, cloud, env):
    return lambda *words, status=0: run(
        archive / "postern", "deploy", "--sender", SENDER, *words, env=env, cwd=archive, status=status
    )


def test_make_deploy_makes_a_new_stack_in_the_region_that_it_names(cloud, env):
    # What cargo needs to find that everything is built.
    env |= {name: value for name, value in os.environ.items() if name.startswith(("CARGO_", "RUST", "HOME", "LTO"))}
    parameters = "PARAMS=AppName='Acme \"Shop\" Inc' RateLimitMode=fair"
    report = run("make", "deploy", f"SENDER={SENDER}", "GATEWAY=http", parameters, env=env)
    assert "Account  123456789012\nRegion   eu-west-1\nStack    postern (new)" in report
    assert "Postern is at https://def456.execute-api" in report
    assert f"create-email-identity --email-identity {SENDER} --region eu-west-1" in report
    assert "debug/postern doctor --stack postern" in report
    assert cloud.regions == {"eu-west-1"}
    with zipfile.ZipFile(
        io.BytesIO(cloud.download(f"s3://{BUCKET}/{cloud.change.properties('MeFunction')['Code']['S3Key']}"))
    ) as me:
        assert me.read("bootstrap") == (TARGET / "lambda/me/bootstrap").read_bytes()
        # `info` does less, so only link-time optimisation makes `me` the smaller.
        assert len(me.read("bootstrap")) < (TARGET / "lambda/info/bootstrap").stat().st_size
    login = cloud.change.properties("LoginFunction")
    assert login["Code"]["S3Bucket"] == BUCKET
    assert (
        login["Environment"]["Variables"].items() >= {"APP_NAME": 'Acme "Shop" Inc', "RATE_LIMIT_MODE": "fair"}.items()
    )


def test_a_rolled_back_stack_is_named_with_its_cause_and_the_way_out(deploy, cloud):
    cloud.failure = ("LoginFunction", "'MemorySize' value failed to satisfy constraint: less than or equal to 512")
    first, cloud.change = deploy(status=1), None
    for report in (first, deploy(status=1)):
        for part in ("is ROLLBACK_COMPLETE", "LoginFunction: 'MemorySize'", "give MaxMemory=512"):
            assert part in report
        assert "sam delete --stack-name postern --region eu-west-1" in report
    assert cloud.change is None

    cloud.stacks["postern"], cloud.failure = Deployed("REVIEW_IN_PROGRESS"), None
    assert "REVIEW_IN_PROGRESS" in deploy("MaxMemory=512")
    assert cloud.change.properties("LoginFunction")["MemorySize"] == 512

    cloud.failure = ("LoginFunction", "'MemorySize' value failed to satisfy constraint")
    assert "give MaxMemory=512" in deploy("MaxMemory=1024", status=1)


@pytest.mark.parametrize(
    ("stack", "state", "way_out"),
    [
        ("postern", "UPDATE_ROLLBACK_FAILED", "continue-update-rollback --stack-name postern"),
        ("postern", "DELETE_IN_PROGRESS", "Wait"),
        ("aws-sam-cli-managed-default", "ROLLBACK_COMPLETE", "sam delete --stack-name aws-sam-cli-managed-default"),
        ("aws-sam-cli-managed-default", "REVIEW_IN_PROGRESS", "sam delete --stack-name aws-sam-cli-managed-default"),
    ],
)
def test_other_states_have_their_ways_out(deploy, cloud, stack, state, way_out):
    cloud.stacks[stack] = Deployed(state)
    assert way_out in deploy(status=1).partition(state)[2]


def test_an_existing_stack_keeps_its_values_and_must_answer_afterwards(deploy, cloud):
    kept = {"Compat": "flask", "MailServer": "smtp.example.com", "MailUsername": "me", "MailPassword": "****"}
    cloud.stacks["postern"] = Deployed("UPDATE_ROLLBACK_COMPLETE", kept)
    assert "HideAccounts: cannot be used with Compat=flask" in deploy("HideAccounts=true", status=1)
    assert "makes every passkey stop working" in deploy("--gateway", "http", status=1)
    assert "Postern is at" in deploy("--gateway", "http", "--switch-gateway", f"JwtSecretKey={SECRET}")
    assert cloud.stacks["postern"].parameters.items() >= (kept | {"Gateway": "http"}).items()
    assert "RequireApiKey: needs the rest gateway" in deploy("RequireApiKey=true", status=1)

    cloud.gateway_url += "/nothing"
    assert "/nothing/health answers 404" in deploy("DomainName=auth.example.com", CERTIFICATE, status=1)
    assert "in one deploy" in deploy("--gateway", "rest", "--switch-gateway", status=1)


def test_a_bad_parameter_is_named_before_anything_is_made(deploy, cloud):
    for parameter, complaint in [
        ("RateLimits=lgoin=5/hour", 'RateLimits: no limit is called "lgoin"'),
        ("CorsOrigins=https://example.com/app", "CorsOrigins: "),
        ("SessionLifetime=31d", "SessionLifetime: "),
        ("MailUsername=me", "MailUsername: must be set together with MailPassword"),
        ("JwtSecretKey=hunter2", "JwtSecretKey: must match"),
        ("HideAccounts=yes", "HideAccounts: must be one of"),
        ("MaxMemory=3008", "MaxMemory: must be one of"),
        ("ApiRate=0", "ApiRate: must be at least 1"),
        ("DomainName=auth.example.com", "needs a CertificateArn"),
        ("DomainName=https://auth.example.com", "DomainName: must be a name alone"),
        (CERTIFICATE.replace("eu-west-1", "us-east-1"), "CertificateArn: must be"),
        ("MailServer=smtp.example.com:587", "goes in MailPort"),
        ("AlarmEmail=nope", "AlarmEmail: must be"),
        ("MailPassword=" + SECRET.replace("eu-west-1", "us-east-1"), "MailPassword: must be the whole ARN"),
        ("JwtSecretKey=" + SECRET.replace("smtp-AbCdEf", "*"), "JwtSecretKey: must be the whole ARN"),
        ("MailPassword=hunter2\\", "MailPassword: SAM takes no"),
        ("--stack=my_stack", "a stack's name is"),
        ("Colour=red", "no parameter Colour"),
        ("Architecture=arm64", "--arch"),
    ]:
        report = deploy(parameter, status=1)
        assert complaint in report
        assert "hunter2" not in report
    assert "postern" not in cloud.stacks


def test_the_archive_runs_and_validates_outside_the_checkout(archive):
    run("sam", "validate", "--lint", cwd=archive)
    assert (archive / "events/register.json").exists()
    for packed in (archive / "functions").iterdir():
        (entry,) = zipfile.ZipFile(packed).infolist()
        assert (entry.filename, entry.external_attr >> 16 & 0o111) == ("bootstrap", 0o111)
    with dev_stack(archive, binary=archive / "postern") as dev:
        assert dev.member("jane")["user"]["is_email_verified"]
