"""schemathesis against each OpenAPI file: no 5xx, and no reply off its schema. Seeded and short."""

import os

import pytest

from support.dev import PASSWORD, dev_stack
from support.process import ROOT, run

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
# These end the session that the other routes are called with, so they go last.
ENDING = "logout|change-password|delete-account|^/admin/users/"


@pytest.mark.parametrize("api", sorted(path.stem for path in (ROOT / "docs/openapi").iterdir()))
def test_replies_follow_the_description(api, tmp_path):
    with dev_stack(tmp_path, options=["--demo-provider"], COMPAT=api, EMAIL_CODE_LOGIN="true") as dev:
        # The account that the description's own examples name, so that they reach the success replies.
        token = dev.member("jane")["access_token"]
        dev.postern("users", "set", "jane", "--role", "admin")
        assert dev.log_in("jane@example.com", PASSWORD).ok
        for selection in ("--exclude-path-regex", "--include-path-regex"):
            report = run(
                *("schemathesis", "run", ROOT / f"docs/openapi/{api}.json", "--url", dev.url, selection, ENDING),
                *("--checks", CHECKS, "--header", f"Authorization: Bearer {token}"),
                *(
                    "--seed",
                    os.environ.get("SCHEMA_SEED", "1"),
                    "--max-examples",
                    os.environ.get("SCHEMA_EXAMPLES", "15"),
                ),
                *("--phases", "examples,coverage,fuzzing", "--suppress-health-check", "all"),
                cwd=tmp_path,
            )
            assert " passed" in report
