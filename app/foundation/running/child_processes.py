"""Child processes that never outlive their parent."""

import ctypes
import signal
import subprocess
import sys
from collections.abc import Sequence
from typing import Any

_PR_SET_PDEATHSIG = 1
Child = subprocess.Popen[bytes]


def spawn(arguments: Sequence[str], death_signal: int = signal.SIGKILL, **options: Any) -> Child:
    """On Linux the child gets `death_signal` when the calling *thread* ends, even by kill -9.

    It has a session of its own, so Ctrl-C reaches only the parent, which stops things in order.
    """
    if sys.platform == "linux":
        prctl = ctypes.CDLL(None).prctl
        options["preexec_fn"] = lambda: prctl(_PR_SET_PDEATHSIG, death_signal)
    return subprocess.Popen(arguments, stdin=subprocess.DEVNULL, start_new_session=True, **options)


def python_module(name: str, *arguments: str) -> list[str]:
    # -P keeps a folder named app or worker in the current directory from being imported instead.
    return [sys.executable, "-P", "-m", name, *arguments]


def stop(child: Child, first_signal: int = signal.SIGTERM, patience_seconds: float = 5) -> None:
    child.send_signal(first_signal)
    try:
        child.wait(patience_seconds)
    except subprocess.TimeoutExpired:
        child.kill()
        child.wait()
