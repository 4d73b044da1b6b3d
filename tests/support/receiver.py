"""A webhook subscriber on loopback."""

import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from standardwebhooks.webhooks import Webhook


class Receiver:
    def __init__(self):
        self.url = ""
        self.answer = lambda: (204, {})
        self.requests, self.accepted = [], []

    def verified(self, secret):
        """What was accepted, by webhook-id. Raises if a signature is wrong."""
        return {
            headers["webhook-id"]: Webhook(secret).verify(body, headers)
            for headers, body in list(self.accepted)
        }


@contextmanager
def receiving():
    receiver = Receiver()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            request = dict(self.headers), self.rfile.read(length := int(self.headers["Content-Length"]))
            if len(request[1]) < length:
                return
            receiver.requests.append(request)
            status, headers = receiver.answer()
            if status < 300:
                receiver.accepted.append(request)
            with suppress(ConnectionError):
                self.send_response(status)
                for header in headers.items():
                    self.send_header(*header)
                self.end_headers()

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        receiver.url = f"http://127.0.0.1:{server.server_port}/hook/token123"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield receiver
        finally:
            server.shutdown()
