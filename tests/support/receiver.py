"""A webhook subscriber on loopback."""

import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from standardwebhooks.webhooks import Webhook

from app.alerts.delivery import deliver_due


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


class Hook:
    def __init__(self, world, url, **choices):
        created = world.call("POST", "/admin/webhooks", 201, json={"url": url, **choices})
        self.world, self.id, self.secret = world, created["id"], created["secret"]
        self.path = f"/admin/webhooks/{self.id}"

    def deliver(self, **options):
        deliver_due(self.world.service, self.id, **options)
        return self.world.call("GET", f"{self.path}/deliveries")["items"]

    def ping(self, **options):
        self.world.call("POST", f"{self.path}/ping", 202)
        return self.deliver(**options)[0]
