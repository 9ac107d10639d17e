"""A server of the team's, which takes only calls that `standardwebhooks` verifies."""

import base64
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from queue import Queue
from threading import Event, Thread
from typing import Any

from standardwebhooks import Webhook, WebhookVerificationError

SECRET = "whsec_" + base64.b64encode(b"a key that only the tests use").decode()


@dataclass
class Team:
    url: str = ""
    # By path. Any other gets an empty object.
    answers: dict[str, object] = field(default_factory=dict)
    # Each body, with its webhook-id as `id`.
    calls: Queue[Any] = field(default_factory=Queue)
    # While this is clear, calls hang.
    is_up: Event = field(default_factory=Event)

    def next(self, count: int) -> list[Any]:
        return sorted((self.calls.get(timeout=60) for _ in range(count)), key=lambda call: str(call["type"]))


@contextmanager
def team_server() -> Iterator[Team]:
    team = Team()
    team.is_up.set()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            body = self.rfile.read(int(self.headers["Content-Length"]))
            try:
                call = Webhook(SECRET).verify(body, dict(self.headers))
            except WebhookVerificationError:
                return self.send_error(401)
            team.is_up.wait()
            team.calls.put(call | {"id": self.headers["webhook-id"]})
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps(team.answers.get(self.path, {})).encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        team.url = f"http://127.0.0.1:{server.server_port}"
        Thread(target=server.serve_forever).start()
        try:
            yield team
        finally:
            team.is_up.set()
            server.shutdown()
