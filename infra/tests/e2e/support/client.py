"""The browser client, as an app would have it."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from playwright.sync_api import BrowserContext, Page

from .dev import Dev
from .process import ROOT, free_port, run, serving

PAGE = """<script type=module>
import { Postern } from "./node_modules/postern-client/dist/index.js";
const options = JSON.parse(new URLSearchParams(location.search).get("options"));
Object.assign(window, { Postern, postern: new Postern(options), heard: [] });
postern.onChange((user) => heard.push(user && user.first_name));
</script>"""


def install(folder: Path) -> Path:
    """Packs the client's sources alone, and installs that in a new project, whose folder it returns."""
    source, project, env = folder / "infra/client", folder / "app", {"HOME": str(folder)}
    shutil.copytree(ROOT / "infra/client", source, ignore=shutil.ignore_patterns("node_modules", "dist", "schema.ts"))
    (source / "node_modules").symlink_to(ROOT / "infra/client/node_modules")
    (folder / "docs").symlink_to(ROOT / "docs")
    run("npm", "pack", "--offline", cwd=source, env=env)
    project.mkdir()
    (project / "package.json").write_text('{"type": "module"}')
    (project / "index.html").write_text(PAGE)
    run("npm", "install", "--offline", *source.glob("*.tgz"), cwd=project, env=env)
    return project


@contextmanager
def hosted(project: Path) -> Iterator[str]:
    port = free_port()
    with serving([sys.executable, "-m", "http.server", "--bind", "127.0.0.1", str(port)], port, project / "log"):
        yield f"http://localhost:{port}"


@dataclass
class Tab:
    page: Page

    def run(self, code: str, /, **values: object) -> Any:
        """The value of an expression, in which `values` are variables."""
        return self.page.evaluate(f"async ({{{', '.join(values)}}}) => {code}", values)

    def refusal(self, code: str, /, **values: object) -> Any:
        """The fields of the error that it must end in."""
        error = self.run(f"(async () => {code})().then(() => null, (e) => ({{...e, message: e.message}}))", **values)
        assert error, f"{code} succeeded"
        return error

    def hears(self, *names: str | None) -> None:
        """The listener has been told of users with these first names, and of nothing else."""
        self.page.wait_for_function("count => heard.length >= count", arg=len(names))
        assert self.run("heard") == list(names)


@dataclass
class App:
    dev: Dev
    context: BrowserContext
    url: str

    def tab(self) -> Tab:
        page = self.context.new_page()
        page.goto(self.url)
        return Tab(page)
