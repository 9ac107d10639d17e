"""The quickstart, and the guides to back ends and webhooks."""

import json
import re
import runpy
import time

import pytest
import requests

from support.guide import BACK_END_PORT, POSTERN_PORT
from support.process import ROOT, TARGET, run

# Every step of these needs an AWS account.
ONLY_FOR_AWS = {"getting-started/deploy.md", "guides/github-actions.md", "guides/upgrade.md"}


def test_every_guide_with_code_is_followed_by_a_test():
    tests = "".join(path.read_text() for path in (ROOT / "infra/tests/e2e").glob("test_guides_*.py"))
    pages = [path for part in ("getting-started", "guides") for path in (ROOT / "docs" / part).iterdir()]
    with_code = {
        str(path.relative_to(ROOT / "docs")) for path in pages if re.search("```(?!mermaid)\\w", path.read_text())
    }
    followed = {"getting-started/quickstart.md", *re.findall(r'reader\.open\("(.*?)"\)', tests)}
    assert with_code - followed == ONLY_FOR_AWS


def test_the_quickstart_gets_a_token(reader):
    reader.follow_quickstart().assert_followed("cargo install")


@pytest.mark.parametrize("framework", ["express", "fastapi"])
def test_a_back_end_checks_the_token_and_the_group(reader, framework):
    quickstart, express = reader.follow_quickstart(), reader.open("guides/express.md")
    if framework == "express":
        guide, installer, file, server = express, "npm install", "server.mjs", "node server"
    else:
        guide, installer, file, server = reader.open("guides/fastapi.md"), "pip install", "main.py", "uvicorn main"
    guide.install(guide.block(installer))
    guide.save(file)
    reader.start(guide.quoted(server), BACK_END_PORT)

    user_id = json.loads(reader.shell("postern users show grace --json"))["id"]
    replies = express.run("/api/reports -H")
    assert user_id in replies
    assert "Forbidden" in replies
    express.run("--groups staff")
    quickstart.run("TOKEN=")
    assert '{"reports":[]}' in express.run("/api/reports -H")
    guide.assert_followed()

    token = reader.variables["TOKEN"]
    for refused in ("nonsense", token[:-20] + "A" * 20):
        reply = requests.get(f"{reader.url(BACK_END_PORT)}/api/me", headers={"Authorization": f"Bearer {refused}"})
        assert reply.status_code == 401


def test_the_authorizers_context_fits_the_handler(reader):
    reader.follow_quickstart()
    guide = reader.open("guides/api-gateway.md")
    guide.save("template.yaml")
    guide.save("reports.py")
    run("cfn-lint", "--template", reader.folder / "template.yaml")

    # `make invoke` would compile the function, which `make build` has done already.
    (reader.folder / "infra").symlink_to(ROOT / "infra")
    invoke = f"postern invoke {TARGET}/lambda/authorizer/bootstrap --event "
    output = reader.shell(guide.block("make invoke").replace("make invoke FUNCTION=authorizer EVENT=", invoke))
    context = json.loads(output[output.index("\n{") :])["context"]

    handler = runpy.run_path(str(reader.folder / "reports.py"))["handler"]
    users = (context, context | {"groups": "staff-alumni,beta"}, {"user_id": context["user_id"]})
    assert [handler({"requestContext": {"authorizer": user}}, None)["statusCode"] for user in users] == [200, 403, 403]
    guide.assert_followed()


@pytest.mark.parametrize(
    ("installer", "file", "server", "other_file"),
    [
        ("npm install", "webhook.mjs", "node ", "# webhook.py"),
        ("pip install", "webhook.py", "uvicorn ", "// webhook.mjs"),
    ],
    ids=["node", "python"],
)
def test_a_webhook_is_verified_and_a_forged_one_is_refused(reader, installer, file, server, other_file):
    guide = reader.open("guides/webhooks.md")
    make_secret, _, start_postern = guide.block("postern dev").splitlines()
    reader.shell(make_secret)
    reader.start(start_postern, POSTERN_PORT)
    guide.install(guide.quoted(installer))
    guide.save(file)
    log = reader.start(guide.quoted(server), BACK_END_PORT)

    guide.run("postern users create")
    deadline = time.monotonic() + 60
    while not all(f"{event} ben@example.com" in log.read_text() for event in ("user.created", "user.verified")):
        assert time.monotonic() < deadline, log.read_text()
        time.sleep(0.1)
    guide.assert_followed(other_file)

    for signature in ("v1,AAAA", "nonsense"):
        headers = {"webhook-id": "1", "webhook-timestamp": str(int(time.time())), "webhook-signature": signature}
        assert requests.post(f"{reader.url(BACK_END_PORT)}/postern", json={}, headers=headers).status_code == 401
