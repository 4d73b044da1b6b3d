"""Running the installed command as a user would."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import tomli_w

from tests.support.quakes import SETTINGS

AFTLIGHT = str(Path(sys.executable).parent / "aftlight")


def run(*arguments, code=0, **environment):
    done = subprocess.run(
        [AFTLIGHT, *map(str, arguments)],
        capture_output=True,
        text=True,
        env={**os.environ, **environment},
        timeout=300,
    )
    assert done.returncode == code, done.stderr
    return done


def eventually(probe, seconds=120):
    """The probe's first true result. The limit only ends a hung test; it measures nothing."""
    deadline = time.monotonic() + seconds
    while not (result := probe()):
        assert time.monotonic() < deadline, "the awaited state never came"
        time.sleep(0.1)
    return result


@contextmanager
def running(log, *arguments, program=AFTLIGHT, **environment):
    with log.open("w") as output:
        process = subprocess.Popen(
            [program, *map(str, arguments)],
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


def children_of(process):
    return [int(pid) for pid in Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()]


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def region_file(folder, **changes):
    path = folder / "region.toml"
    path.write_text(tomli_w.dumps({**SETTINGS, **changes}))
    return path
