"""`postern dev`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import requests

from .process import POSTERN, free_port, run, serving

PASSWORD = "MySecurePass456"


@dataclass
class Dev:
    url: str
    data: Path

    def post(self, path: str, bearer: str = "", /, **body: object) -> requests.Response:
        return requests.post(self.url + path, json=body, headers={"Authorization": f"Bearer {bearer}"}, timeout=30)

    def mail(self, to: str) -> Any:
        return requests.get(f"{self.url}/_dev/mail", params={"to": to}, timeout=30).json()[0]

    def register(self, name: str) -> str:
        email = f"{name}@example.com"
        names = {"first_name": "Jane", "last_name": "Smith", "username": name}
        assert self.post("/auth/register", email=email, password=PASSWORD, **names).status_code == 201
        return email

    def member(self, name: str) -> Any:
        """Signs up and verifies, and returns the tokens."""
        email = self.register(name)
        return self.post("/auth/verify-email", email=email, code=self.mail(email)["code"]).json()["data"]

    def log_in(self, name: str, password: str = PASSWORD) -> requests.Response:
        return self.post("/auth/login", email_or_username=name, password=password)

    def postern(self, *arguments: str | Path) -> str:
        return run(POSTERN, *arguments, "--data", self.data)


@contextmanager
def dev_stack(
    folder: Path,
    host: str = "127.0.0.1",
    binary: Path = POSTERN,
    limited: bool = False,
    options: Sequence[str] = (),
    **env: str,
) -> Iterator[Dev]:
    port = free_port()
    dev = Dev(f"http://{host}:{port}", folder / "data")
    command: list[str | Path] = [binary, "dev", "--port", str(port), "--data", dev.data, *options]
    command += [] if limited else ["--no-rate-limits"]
    with serving(command, port, folder / "dev.log", {"PUBLIC_URL": dev.url, **env}):
        assert requests.get(f"{dev.url}/health", timeout=30).ok
        yield dev
