"""A server on loopback that stands in for every chat, push and SMS service."""

import json
import os
import subprocess
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple
from urllib.parse import parse_qsl

from app.alerts import people


class Request(NamedTuple):
    method: str
    url: str
    fields: dict


class Answer(NamedTuple):
    status: int
    body: object = ""
    headers: tuple = ()


@contextmanager
def warm_sender():
    program = Path(__file__).with_name("warm_sender.py")
    environment = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
    environment["PYTHONPATH"] = str(program.parents[2])
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-P", program], env=environment, **pipes) as process:
        yield process


@contextmanager
def imitating(sender, monkeypatch):
    """Set `answer` to a function of the request."""
    service = SimpleNamespace(requests=[], answer=None)

    class Handler(BaseHTTPRequestHandler):
        def respond(self):
            text = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
            is_json = "json" in self.headers.get("Content-Type", "")
            fields = json.loads(text or "{}") if is_json else dict(parse_qsl(text))
            request = Request(self.command, self.headers["X-Origin"] + self.path, fields or {})
            service.requests.append(request)
            status, body, headers = service.answer(request)
            self.send_response(status)
            for header in headers:
                self.send_header(*header)
            self.end_headers()
            self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

        do_GET = do_POST = do_PUT = respond

        def log_message(self, *arguments):
            pass

    def run(command, input, **options):
        print(json.dumps([server.server_port, input.decode()]), file=sender.stdin, flush=True)
        return subprocess.CompletedProcess(command, 0, sender.stdout.readline())

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        monkeypatch.setattr(people, "subprocess", SimpleNamespace(**{**vars(subprocess), "run": run}))
        try:
            yield service
        finally:
            server.shutdown()
