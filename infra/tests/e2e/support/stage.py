"""A REST API's stage: a proxy on loopback that serves everything under /prod, and refuses the rest."""

import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@contextmanager
def stage(port: int, to_host: str) -> Iterator[None]:
    class Gateway(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            if not self.path.startswith("/prod/"):
                return self.send_error(403)
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            with closing(HTTPConnection(to_host)) as server:
                server.request(self.command, self.path.removeprefix("/prod"), body, dict(self.headers))
                reply = server.getresponse()
                self.send_response_only(reply.status)
                for name, value in reply.getheaders():
                    self.send_header("x-amzn-remapped-" + name if name == "www-authenticate" else name, value)
                self.end_headers()
                self.wfile.write(reply.read())

        def do_POST(self) -> None:
            self.do_GET()

    with ThreadingHTTPServer(("127.0.0.1", port), Gateway) as gateway:
        threading.Thread(target=gateway.serve_forever, daemon=True).start()
        try:
            yield
        finally:
            gateway.shutdown()
