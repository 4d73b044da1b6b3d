"""Imports the project and its dependencies once, and forks for each request of warm_python.py."""

import atexit
import fcntl
import gc
import importlib
import marshal
import os
import pkgutil
import runpy
import select
import signal
import socket
import sys
import threading
import traceback
from contextlib import suppress
from pathlib import Path

# These are programs: importing one runs it.
PROGRAMS = ("app.alerts.apprise_process", "app.web.server")
IMPORTED_LATE = """
    alembic.command anyio._backends._asyncio httpcore httptools uvicorn uvloop
    procrastinate.worker worker.queues worker.schedule scipy.stats fontTools.subset
    matplotlib.backends.backend_agg matplotlib.backends.backend_pdf matplotlib.backends.backend_svg
"""
PYTHON = sys.executable


def warm_up():
    from sqlalchemy.orm import configure_mappers

    import aftlight
    import app
    from aftlight.models.outlooks.warm_up import compile_estimate, compile_kernels
    from aftlight.models.shaking.exceedance import exceedance_table
    from aftlight.regions.coastlines import load_coastlines
    from aftlight.regions.town_search import find_towns
    from aftlight.regions.towns import load_towns
    from app.foundation.languages.translator import LANGUAGES, translator
    from app.ingest.agencies.network import _context
    from app.web.application import _description
    from app.web.dashboard.routes import templates

    ours = [
        each.name
        for top in (aftlight, app)
        for each in pkgutil.walk_packages(top.__path__, f"{top.__name__}.")
    ]
    for name in (*IMPORTED_LATE.split(), *ours):
        if name not in PROGRAMS:
            importlib.import_module(name)
    for load in (compile_estimate, compile_kernels, load_towns, load_coastlines, configure_mappers):
        load()
    for name in templates.list_templates():
        templates.get_template(name)
    for language in LANGUAGES:
        translator(language, None)
    exceedance_table(None)
    _context(os.environ.get("SSL_CERT_FILE"), os.environ.get("SSL_CERT_DIR"))
    _description(is_public=True)
    find_towns("")


def take_over(files, numbers):
    """Give each file the number that it had in the stand-in."""
    out_of_the_way = [fcntl.fcntl(file, fcntl.F_DUPFD, max(numbers) + 1) for file in files]
    for file in files:
        os.close(file)
    for file, number in zip(out_of_the_way, numbers, strict=True):
        os.dup2(file, number)
        os.close(file)
    # The old ones remember whether their files could seek.
    sys.stdin, sys.stdout = open(0, closefd=False), open(1, "w", closefd=False)  # noqa: SIM115
    sys.stderr = open(2, "w", buffering=1, errors="backslashreplace", closefd=False)  # noqa: SIM115


def be_test_worker(program):
    """Its tests get a new interpreter when they ask for one, and commands do not share its priority."""
    sys.argv, sys.executable = ["-c"], PYTHON
    os.setsid()
    exec(program, {"__name__": "__main__"})


def run(arguments):
    """Do as `python` would with `[-P] -m module`, a script or xdist's `-u -c`, and return the exit code."""
    sys.argv = arguments[arguments[0] == "-P" :]
    try:
        if sys.argv[0] == "-m":
            del sys.argv[0]
            runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
        elif sys.argv[:2] == ["-u", "-c"]:
            be_test_worker(sys.argv[2])
        else:
            runpy.run_path(sys.argv[0], run_name="__main__")
    except SystemExit as ending:
        if not isinstance(ending.code, int | None):
            print(ending.code, file=sys.stderr)
            return 1
        return ending.code or 0
    except BaseException:
        traceback.print_exc()
        return 1
    return 0


def end(code):
    """As the interpreter ends, but without taking every module apart."""
    threading._shutdown()
    atexit._run_exitfuncs()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(code)


def pass_signals_on(client, pid):
    with suppress(OSError):
        while number := client.recv(1):
            os.kill(pid, number[0])
        # The stand-in was killed.
        os.kill(pid, signal.SIGKILL)


def attend(client):
    request, files, *_ = socket.recv_fds(client, 2**20, 64)
    arguments, environment, folder, numbers, stand_in = marshal.loads(request)
    if (pid := os.fork()) == 0:
        client.close()
        Path(sys.executable).with_name(str(stand_in)).write_text(str(os.getpid()))
        take_over(files, numbers)
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        gc.enable()
        end(run(arguments))
    for file in files:
        os.close(file)
    threading.Thread(target=pass_signals_on, args=[client, pid], daemon=True).start()
    client.send(b"%d" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))


def clients(listener):
    """Until standard input ends, which it does with the tests."""
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        yield listener.accept()[0]


def serve(listener, stand_in):
    gc.disable()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for count, client in enumerate(clients(listener)):
        if count == 0:
            warm_up()
            gc.freeze()
            # So the processes that a service starts are forks too.
            sys.executable = stand_in
        if os.fork() == 0:
            try:
                listener.close()
                attend(client)
            finally:
                os._exit(0)
        client.close()
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass


serve(socket.socket(fileno=int(sys.argv[1])), sys.argv[2])
