"""Exports that the real libraries have made."""

import json
import sys
from pathlib import Path

import pyotp
import pytest

from support.process import POSTERN, ROOT, run

PASSWORD = "Harbour4lights"


@pytest.mark.parametrize("keys", [[], ["--natural-foreign", "--natural-primary"]])
def test_allauth_and_django_otp(dev, tmp_path, keys):
    (tmp_path / "dump.json").write_text(run(sys.executable, Path(__file__).with_name("django_dump.py"), *keys))
    report = run(POSTERN, "import", tmp_path / "dump.json", "--assume-verified", "--data", dev.data, status=3)
    assert "Imported 6, already present 0, rejected 1." in report
    assert "could not be imported, and is off: 1" in report

    assert dev.log_in("ann@example.com", PASSWORD).json()["data"]["user"]["username"] == "ann"
    assert dev.log_in("bob", PASSWORD).json()["code"] == "email_not_verified"
    assert dev.log_in("flo", PASSWORD).ok
    for name in ("cy", "di"):
        challenge = dev.log_in(f"{name}@example.com", PASSWORD).json()["data"]["challenge"]
        code = pyotp.TOTP("GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ").now()
        assert dev.post("/auth/second-factor", challenge=challenge, code=code).ok


def test_better_auth(dev, tmp_path):
    password = ' cafe\u0301 "\ufb01" '
    script = f"""import {{ hashPassword }} from "better-auth/crypto";
        console.log(await hashPassword({json.dumps(password)}))"""
    made = run("node", "--input-type=module", "--eval", script, cwd=ROOT / "infra").strip()
    user = {"id": "Zk3q", "email": "ann@example.com", "emailVerified": True, "password": made}
    (tmp_path / "users.json").write_text(json.dumps([user]))
    dev.postern("import", tmp_path / "users.json")
    assert [dev.log_in("ann@example.com", typed).status_code for typed in (password.strip(), password)] == [401, 200]
