"""The embedded PostgreSQL: a direct child, on a private socket, with no TCP."""

import fcntl
import hashlib
import logging
import os
import shutil
import signal
import stat
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psycopg

from app.foundation.db.binaries import server_program, server_user
from app.foundation.errors import SetupError
from app.foundation.running.child_processes import Child, spawn, stop

log = logging.getLogger(__name__)
_START_SECONDS = 120


def _socket_folder(data_dir: Path) -> Path:
    """A socket's path may have only about 100 bytes, so it is in the data folder only on request.

    The systemd unit asks by making the folder, because other commands cannot see the service's /tmp.
    """
    if os.path.isdir(data_dir / "socket"):
        return data_dir / "socket"
    return Path("/tmp") / f"aftlight-{hashlib.sha256(bytes(data_dir)).hexdigest()[:16]}"


class EmbeddedPostgres:
    def __init__(self, data_dir: Path) -> None:
        self._data_dir = data_dir.resolve()
        self._cluster = self._data_dir / "postgres"
        self._log = self._data_dir / "postgres.log"
        self._sockets = _socket_folder(self._data_dir)
        self._user = server_user(self._cluster)
        self.process: Child | None = None

    @property
    def url(self) -> str:
        return f"postgresql://aftlight@/postgres?host={self._sockets}&port=5432"

    def ensure_running(self) -> None:
        """Start the server, or attach to one that another command started. Call from the main thread."""
        if self.process is not None and self.process.poll() is None:
            if (self._sockets / ".s.PGSQL.5432").exists():
                return
            # Only a new start makes a new socket.
            log.error("the database's socket in %s was removed; restarting the database", self._sockets)
            self.stop()
        try:
            self._data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            with (self._data_dir / "start.lock").open("w") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                self._make_socket_folder()
                if not self._answers():
                    self._initialise()
                    self._start()
        except OSError as error:
            advice = "; run this command as the user who owns it" * isinstance(error, PermissionError)
            raise SetupError(f"cannot use the data folder {self._data_dir}: {error}{advice}") from error

    def stop(self) -> None:
        """Stop the server if this command started it."""
        if self.process is not None:
            stop(self.process, signal.SIGINT, patience_seconds=60)
            self.process = None
            if self._sockets.parent != self._data_dir:
                # It is not empty if another command's server is using it.
                with suppress(OSError):
                    self._sockets.rmdir()

    def abort(self) -> None:
        """End a server that hangs, if this command started it. SIGQUIT ends its other processes too."""
        if self.process is not None:
            stop(self.process, signal.SIGQUIT)

    def responds(self) -> bool:
        """A refusal counts too, since a server that is recovering or full does not hang."""
        try:
            psycopg.connect(self.url, connect_timeout=5).close()
        except psycopg.OperationalError as error:
            return not isinstance(error, psycopg.errors.ConnectionTimeout)
        return True

    def _answers(self) -> bool:
        try:
            psycopg.connect(self.url, connect_timeout=5).close()
        except psycopg.OperationalError:
            return False
        return True

    def _hand_over(self, folder: Path) -> None:
        if self._user:
            os.chown(folder, self._user["user"], self._user["group"])

    def _make_socket_folder(self) -> None:
        self._sockets.mkdir(mode=0o700, exist_ok=True)
        found = self._sockets.lstat()
        ours = found.st_uid in (os.geteuid(), self._user.get("user"))
        if not stat.S_ISDIR(found.st_mode) or not ours or found.st_mode & 0o077:
            raise SetupError(
                f"{self._sockets} is not a private folder of this user, but belongs to user {found.st_uid} "
                f"with mode {found.st_mode & 0o777:o}. A running service may be using it, so run this "
                "command as the service's user. Its mode must be 700"
            )
        self._hand_over(self._sockets)

    def _run(self, program: str, folder: Path, *arguments: str, **options: Any) -> Child:
        handle = os.open(folder, os.O_RDONLY)
        # Through an open handle, the unprivileged user reaches a folder under /root
        # without any parent folder being opened to everyone.
        path = f"/proc/self/fd/{handle}" if self._user and Path("/proc/self/fd").is_dir() else str(folder)
        try:
            with self._log.open("ab") as output:
                return spawn(
                    [server_program(program), "-D", path, *arguments],
                    env={"PATH": os.defpath, "LC_ALL": "C"},
                    cwd="/",
                    pass_fds=[handle],
                    stdout=output,
                    stderr=subprocess.STDOUT,
                    **self._user,
                    **options,
                )
        finally:
            os.close(handle)

    def _initialise(self) -> None:
        if self._cluster.exists():
            return
        # Built aside, so that an interrupted first start leaves nothing half made.
        staging = self._data_dir / "postgres.new"
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir(mode=0o700)
        self._hand_over(staging)
        options = ("--username=aftlight", "--auth=trust", "--encoding=UTF8", "--locale=C")
        if self._run("initdb", staging, *options).wait() != 0:
            raise self._failure()
        staging.rename(self._cluster)

    def _start(self) -> None:
        settings = {
            "listen_addresses": "",
            "unix_socket_directories": self._sockets,
            "timezone": "UTC",
            "shared_buffers": "256MB",
            "max_connections": 200,
            "log_checkpoints": "off",
            # A failed statement may hold a webhook secret.
            "log_error_verbosity": "terse",
        }
        arguments = [f"--{name}={value}" for name, value in settings.items()]
        deadline = time.monotonic() + _START_SECONDS
        # After a kill -9, the last server may take a moment to let go of the folder.
        for _ in range(10):
            self.process = self._run("postgres", self._cluster, *arguments, death_signal=signal.SIGINT)
            while self.process.poll() is None and time.monotonic() < deadline:
                if self._answers():
                    return
                time.sleep(0.05)
            stop(self.process, signal.SIGQUIT)
            time.sleep(0.5)
        raise self._failure()

    def _failure(self) -> SetupError:
        last_lines = "\n".join(self._log.read_text(errors="replace").splitlines()[-5:])
        return SetupError(f"the embedded PostgreSQL did not start; {self._log} ends:\n{last_lines}")
