"""A web server on this machine for the files of a folder, which can fail as real ones do."""

import base64
import contextlib
import gzip
import http.server
import multiprocessing.managers
import re
import ssl
import threading
import urllib.request
from pathlib import Path


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def log_message(self, *_):
        pass

    def answer(self, code, headers=()):
        self.send_response(code)
        for key, value in headers or [("Content-Length", 0)]:
            self.send_header(key, str(value))
        self.end_headers()

    def do_HEAD(self):
        self.answer(501) if self.server.habit == "no head" else self.do_GET()

    def do_GET(self):
        server, path = self.server, self.server.folder / Path(self.path.partition("?")[0]).name
        server.requests += 1
        if server.habit == "no sidecars" and path.name != server.target:
            return self.answer(403)
        if not path.is_file():
            return self.answer(404)
        if server.habit in ("gzip", "labels gzip"):
            body = gzip.compress(path.read_bytes()) if server.habit == "gzip" else path.read_bytes()
            self.answer(200, [("Content-Encoding", "gzip"), ("Content-Length", len(body))])
            return self.command == "GET" and self.wfile.write(body)
        length = path.stat().st_size
        has_ranges = server.habit not in ("no ranges", "no size")
        asked = has_ranges and re.match(r"bytes=(\d+)-(\d*)", self.headers.get("Range", ""))
        start, end = (int(asked[1]), min(int(asked[2] or length) + 1, length)) if asked else (0, length)
        if asked:
            others = {
                "short parts": (start, min(end, start + 10_000)),
                "parts from 0": (0, end - start),
                "wider parts": (max(start - 999, 0), min(end + 999, length)),
            }
            start, end = others.get(server.habit, (start, end))
        # A fault meets the requests for a byte past the middle of the file.
        sore = length * 3 // 5
        is_hit = path.name.endswith(server.target) and server.faults > 0
        is_hit = is_hit and (server.fault == "down" or (self.command == "GET" and start <= sore < end))
        server.faults -= is_hit
        if is_hit and server.fault != "cut":
            return self.answer(503)
        headers = [("Content-Range", f"bytes {start}-{end - 1}/{length}")] * bool(asked)
        size = ("Connection", "close") if server.habit == "no size" else ("Content-Length", end - start)
        self.answer(206 if asked else 200, [*headers, size])
        if self.command == "GET":
            with path.open("rb") as file:
                file.seek(start)
                body = file.read((sore if is_hit else end) - start)
            self.close_connection |= is_hit
            self.wfile.write(body)
            server.sent += len(body)


class Server(http.server.ThreadingHTTPServer):
    habit = None
    """Such as "no ranges" or "short parts"; see the handler."""
    fault, target, faults = None, "", 0
    sent = requests = 0

    def fail(self, fault, target="", times=1000):
        """`fault` is "error" or "cut" for a part of a file, or "down" for all of it."""
        self.fault, self.target, self.faults = fault, target, times

    def url(self, name):
        return f"{'https' if isinstance(self.socket, ssl.SSLSocket) else 'http'}://127.0.0.1:{self.server_port}/{name}"

    def bytes_sent(self):
        return self.sent

    def handle_error(self, *_):
        """A client may hang up."""


LOGIN = "ann", "S3CRET"


class Guarded(Handler):
    """Wants the login, or a signature of S3's kind by the key that has the name of the bucket."""

    def do_GET(self):
        given = self.headers.get("Authorization", "")
        is_signed = f"Credential={self.path.split('/')[1]}/" in given
        if is_signed or given == "Basic " + base64.b64encode(":".join(LOGIN).encode()).decode():
            return super().do_GET()
        self.answer(401, [("WWW-Authenticate", 'Basic realm="maps"'), ("Content-Length", 0)])


class Proxy(Handler):
    """Passes on the requests of one user, to servers on this machine."""

    LOGIN = "ana", "p:ss@w%rd"

    def do_GET(self):
        if (
            self.headers.get("Proxy-Authorization")
            != "Basic " + base64.b64encode(":".join(self.LOGIN).encode()).decode()
        ):
            return self.answer(407, [("Proxy-Authenticate", 'Basic realm="proxy"'), ("Content-Length", 0)])
        if not self.path.startswith("http://127.0.0.1:"):
            return self.answer(403)
        self.server.requests += 1
        headers = {key: value for key, value in self.headers.items() if key == "Range"}
        try:
            answer = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                urllib.request.Request(self.path, headers=headers, method=self.command)
            )
        except urllib.error.HTTPError as error:
            answer = error
        self.answer(answer.status, answer.headers.items())
        self.wfile.write(answer.read())


def start(folder, certificate=None, handler=Handler):
    """A `certificate` is its file and that of its key."""
    server = Server(("127.0.0.1", 0), handler)
    if certificate:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(*certificate)
        server.socket = context.wrap_socket(server.socket, server_side=True)
    server.folder = Path(folder).resolve()
    threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
    return server


@contextlib.contextmanager
def serving(folder, certificate=None, handler=Handler):
    with start(folder, certificate, handler) as server:
        yield server
        server.shutdown()


class Apart(multiprocessing.managers.BaseManager):
    pass


Apart.register("start_server", start)


@contextlib.contextmanager
def serving_apart(folder, handler=Handler):
    """In a process of its own, for a client that holds Python's lock while it waits, as rasterio may."""
    with Apart(ctx=multiprocessing.get_context("spawn")) as manager:
        yield manager.start_server(folder, None, handler)
