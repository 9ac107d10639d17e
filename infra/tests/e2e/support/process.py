"""Paths, and servers on loopback that stop when a test is done with them."""

import os
import signal
import socket
import subprocess
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parents[4]
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
POSTERN = TARGET / "debug" / "postern"

# Nothing of the user's own AWS set-up may reach a test.
ENVIRONMENT = {
    "PATH": os.environ["PATH"],
    "AWS_REGION": "us-east-1",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_ACCESS_KEY_ID": "test",
    "AWS_SECRET_ACCESS_KEY": "test",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "SAM_CLI_TELEMETRY": "0",
}


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def run(*command: str | Path, env: Mapping[str, str | None] = {}, cwd: Path = ROOT, status: int = 0) -> str:
    """Returns the standard output, and after a failure the error too. The command must exit with `status`."""
    variables = {name: value for name, value in {**ENVIRONMENT, **env}.items() if value is not None}
    done = subprocess.run(command, env=variables, cwd=cwd, capture_output=True, text=True, timeout=900)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + (done.stderr if status else "")


@contextmanager
def serving(
    command: Sequence[str | Path], port: int, log: Path, env: Mapping[str, str] = {}, patience: int = 60
) -> Iterator[None]:
    """Runs a server, and its children, from when its port opens until the block ends."""
    with log.open("a") as output:
        process = subprocess.Popen(
            command, env={**ENVIRONMENT, **env}, cwd=log.parent, stdout=output, stderr=output, start_new_session=True
        )
    try:
        deadline = time.monotonic() + patience
        while True:
            with suppress(OSError), socket.create_connection(("localhost", port)):
                break
            assert process.poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.02)
        yield
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
