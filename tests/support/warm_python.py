"""A stand-in for `python`, which has its work done by a fork of warm_server.py.

It hands over its arguments, environment, folder and open files, passes signals on, and ends as the fork
ends. Its first argument is the server's socket.
"""

import marshal
import os
import signal
import socket
import sys

inherited = [int(name) for name in os.listdir("/proc/self/fd") if os.path.lexists(f"/proc/self/fd/{name}")]
with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as server:
    server.connect(sys.argv[1])
    request = sys.argv[2:], dict(os.environ), os.getcwd(), inherited, os.getpid()
    socket.send_fds(server, [marshal.dumps(request)], inherited)
    for each in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(each, lambda number, frame: server.send(bytes([number])))
    code = int(server.recv(16))
if code < 0:
    if code != -signal.SIGKILL:
        signal.signal(-code, signal.SIG_DFL)
    signal.raise_signal(-code)
os._exit(code)
