"""Following the manual's guides, with their commands and files as they are printed."""

import re
import shlex
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from .process import ENVIRONMENT, POSTERN, ROOT, free_port, run, serving

PACKAGES = ROOT / "infra/tests/e2e/guides/node_modules"
# The ports that the guides use. Each test moves them to free ones.
POSTERN_PORT, BACK_END_PORT, APP_PORT, CALLBACK_PORT = 5000, 4000, 3000, 8000
PASSWORD = "engines-1843"


@dataclass
class Reader:
    """Someone who works in one folder, and whose shell keeps its variables from one command to the next."""

    folder: Path
    servers: ExitStack
    ports: dict[int, int]
    variables: dict[str, str]

    def open(self, path: str) -> "Guide":
        text = (ROOT / "docs" / path).read_text()
        text = re.sub(r"\b[3458]000\b", lambda port: str(self.ports[int(port[0])]), text)
        text = re.sub(r"postern dev (?!.*--port)", f"postern dev --port {self.ports[POSTERN_PORT]} ", text)
        return Guide(self, text, re.findall(r"(?s)```\w+\n(.*?)```", text))

    def url(self, port: int) -> str:
        return f"http://localhost:{self.ports[port]}"

    def shell(self, script: str, typed: str = "") -> str:
        """Runs a script, which must succeed, and returns its output. `typed` is its standard input."""
        saved = self.folder / "variables"
        script = f"set -aeo pipefail\nexec <<< {shlex.quote(typed)}\n{script}\nenv -0 > {saved}"
        output = run("bash", "-c", script, env=self.variables, cwd=self.folder)
        self.variables = dict(entry.split("=", 1) for entry in saved.read_text().split("\0") if entry)
        return output

    def start(self, script: str, port: int) -> Path:
        """Starts a server, and returns the file that gets its output."""
        log = self.folder / f"{port}.log"
        self.servers.enter_context(serving(["bash", "-ec", script], self.ports[port], log, self.variables))
        return log

    def start_postern(self) -> "Guide":
        quickstart = self.open("getting-started/quickstart.md")
        self.start(quickstart.block("postern dev"), POSTERN_PORT)
        return quickstart

    def follow_quickstart(self) -> "Guide":
        """Leaves Postern running, with Grace's access token in TOKEN."""
        quickstart = self.start_postern()
        quickstart.run("/auth/register")
        self.shell(quickstart.block("/auth/verify-email").replace("THE_CODE", self.code_for("grace@example.com")))
        assert '"username":"grace"' in quickstart.run("TOKEN=")
        return quickstart

    def code_for(self, email: str) -> str:
        inbox = self.shell(f"curl {self.url(POSTERN_PORT)}/_dev/mail?to={email}")
        return str(re.findall(r'"code":"(\d{6})"', inbox)[0])

    def keep_client(self, printed: str) -> None:
        """Copies what `postern clients add` has printed into CLIENT_ID and CLIENT_SECRET."""
        for name, value in re.findall(r"(client_id|client_secret):? +(\S+)", printed):
            self.variables[name.upper()] = value


@dataclass
class Guide:
    reader: Reader
    text: str
    blocks: list[str]
    used: set[str] = field(default_factory=set)

    def block(self, containing: str) -> str:
        [block] = (block for block in self.blocks if containing in block)
        self.used.add(block)
        return block

    def quoted(self, command: str) -> str:
        """A command that the guide gives within a sentence. `command` is its start."""
        return str(re.findall(f"`({re.escape(command)}[^`]*)`", self.text)[0])

    def run(self, containing: str, typed: str = "") -> str:
        return self.reader.shell(self.block(containing), typed)

    def save(self, name: str, folder: str = "") -> None:
        """Saves the block whose first line names this file."""
        path = self.reader.folder / folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(self.block(f" {name}\n"))

    def install(self, command: str) -> None:
        """Provides just the packages that an install command names, from those that this repository pins."""
        tool, _, *packages = shlex.split(command)
        if tool == "npm":
            (self.reader.folder / "node_modules").mkdir(exist_ok=True)
            for package in packages:
                (self.reader.folder / "node_modules" / package).symlink_to((PACKAGES / package).resolve(strict=True))
        else:
            pinned = re.findall(r"(?m)^([\w-]+)(?:\[(.*)\])?==", (ROOT / "infra/requirements.txt").read_text())
            names = {f"{name}[{extra}]" if extra else name for name, extras in pinned for extra in extras.split(",")}
            assert set(packages) <= names

    def assert_followed(self, *except_for: str) -> None:
        """Every block has been used, apart from those that contain one of these."""
        assert [
            block for block in self.blocks if block not in self.used and not any(s in block for s in except_for)
        ] == []


def copy_packages(folder: Path) -> None:
    """For bundlers, which do not follow links out of a project."""
    shutil.copytree(PACKAGES, folder / "node_modules", symlinks=True, dirs_exist_ok=True)


@contextmanager
def following_guides(folder: Path) -> Iterator[Reader]:
    (folder / "bin").mkdir()
    (folder / "bin/postern").symlink_to(POSTERN)
    variables = {"PATH": f"{folder}/bin:{ENVIRONMENT['PATH']}", "HOME": str(folder), "NEXT_TELEMETRY_DISABLED": "1"}
    variables["npm_config_offline"] = "true"
    ports = {port: free_port() for port in (POSTERN_PORT, BACK_END_PORT, APP_PORT, CALLBACK_PORT)}
    with ExitStack() as servers:
        yield Reader(folder, servers, ports, variables)
