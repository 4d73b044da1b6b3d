"""Runs the real sender once for each line of input, in a fork that has its imports ready.

Every HTTP request goes to the port on loopback that the line names, whatever its host.
"""

import importlib
import io
import json
import os
import runpy
import socket
import sys
import traceback
from urllib.parse import urlsplit

from requests.adapters import HTTPAdapter

from app.alerts.channels import CHANNELS

for name in ("app.alerts.answers", *(f"apprise.plugins.{each.module}" for each in CHANNELS.values())):
    importlib.import_module(name)
real_send, real_lookup = HTTPAdapter.send, socket.getaddrinfo


def look_up(host, *arguments, **options):
    assert host == "127.0.0.1", f"a look-up of {host}"
    return real_lookup(host, *arguments, **options)


def run(port, job):
    def send(adapter, request, **options):
        local = request.copy()
        local.url = f"http://127.0.0.1:{port}{request.path_url}"
        local.headers["X-Origin"] = "{}://{}".format(*urlsplit(request.url))
        answer = real_send(adapter, local, **options)
        answer.url, answer.request = request.url, request
        return answer

    HTTPAdapter.send, socket.getaddrinfo, socket.getfqdn = send, look_up, lambda: "localhost"
    sys.stdin = io.StringIO(job)
    try:
        runpy.run_module("app.alerts.apprise_process")
    except Exception:
        print(json.dumps({"status": None, "error": traceback.format_exc(), "permanent": True}))
    sys.stdout.flush()


for line in sys.stdin:
    if os.fork() == 0:
        run(*json.loads(line))
        os._exit(0)
    os.wait()
