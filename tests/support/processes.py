"""Running the installed command as a user would."""

import os
import re
import shlex
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import tomli_w

from tests.support.quakes import SETTINGS

AFTLIGHT = str(Path(sys.executable).parent / "aftlight")
# An outlook's accuracy has tests of its own in the library. Elsewhere the fewest simulated
# catalogues will do.
FEWEST_CATALOGS = 500


@contextmanager
def warm_starts():
    """Yields a program that acts as `python` with its imports done, which saves two seconds a process."""
    support = Path(__file__).parent
    with (
        tempfile.TemporaryDirectory() as folder,
        socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as door,
    ):
        door.bind(f"{folder}/socket")
        door.listen()
        command = shlex.join([sys.executable, "-IS", str(support / "warm_python.py"), door.getsockname()])
        (python := Path(folder, "python")).write_text(f'#!/bin/sh\nexec {command} "$@"\n')
        python.chmod(0o700)
        with subprocess.Popen(
            [sys.executable, "-P", support / "warm_server.py", str(door.fileno()), python],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            pass_fds=[door.fileno()],
            start_new_session=True,
        ):
            # If the server dies, its clients must be refused, and not left waiting.
            door.close()
            yield str(python)


def warm_python():
    return os.environ["WARM_PYTHON"]


def _command(program):
    """A program that is named starts in a new interpreter, and so do its children."""
    return [program] if program else [warm_python(), AFTLIGHT]


def run(*arguments, code=0, program=None, **environment):
    done = subprocess.run(
        [*_command(program), *map(str, arguments)],
        capture_output=True,
        text=True,
        env={**os.environ, **environment},
        timeout=300,
    )
    assert done.returncode == code, done.stderr
    return done


def eventually(probe, seconds=120):
    """The probe's first true result. The limit only ends a hung test; it measures nothing."""
    deadline, pause = time.monotonic() + seconds, 0.1
    while not (result := probe()):
        assert time.monotonic() < deadline, "the awaited state never came"
        time.sleep(pause)
        # Each probe takes time from the work that it waits for.
        pause = min(pause * 1.2, 0.4)
    return result


@contextmanager
def running(log, *arguments, program=None, **environment):
    environment.setdefault("AFTLIGHT_OUTLOOK_CATALOGS", str(FEWEST_CATALOGS))
    with log.open("w") as output:
        process = subprocess.Popen(
            [*_command(program), *map(str, arguments)],
            stdout=output,
            stderr=output,
            env={**os.environ, **environment},
            cwd=log.parent,
        )
    try:
        yield process
    finally:
        process.send_signal(signal.SIGINT)
        process.wait(90)


def printed_address(log, process):
    def found():
        assert process.poll() is None, log.read_text()
        return re.search(r"Aftlight.* at (http://\S+)", log.read_text())

    return eventually(found)[1]


def client_for(url, **options):
    """For plain HTTP. Loading the certificate authorities would cost more than most requests."""
    return httpx.Client(base_url=url, timeout=60, verify=False, **options)


def get(url, path, **parameters):
    with client_for(url) as client:
        return client.get(path, params=parameters)


def children_of(process):
    is_warm = process.args[0] == warm_python()
    parent = Path(warm_python()).with_name(str(process.pid)).read_text() if is_warm else process.pid
    return [int(pid) for pid in Path(f"/proc/{parent}/task/{parent}/children").read_text().split()]


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def region_file(folder, **changes):
    path = folder / "region.toml"
    path.write_text(tomli_w.dumps({**SETTINGS, **changes}))
    return path
