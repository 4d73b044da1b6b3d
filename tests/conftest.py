import gc
import ipaddress
import os
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support.processes import run, warm_starts

pytest_plugins = [
    "tests.support.database",
    "tests.support.releases",
    "tests.support.shaking",
    "tests.support.browser",
    "tests.support.mail",
    "tests.support.people",
]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    """One server for the whole run. The workers find it in the environment that they inherit."""
    if not hasattr(config, "workerinput"):
        config.add_cleanup((stack := ExitStack()).close)
        os.environ["WARM_PYTHON"] = stack.enter_context(warm_starts())
        if config.getoption("numprocesses", None):
            # The first request warms the server, which can happen while the first worker collects.
            stack.enter_context(ThreadPoolExecutor()).submit(run, "--version")


@pytest.hookimpl(tryfirst=True)
def pytest_collection(session):
    # On a fresh machine, the first worker and the server compile the modules while the others wait.
    if getattr(session.config, "workerinput", {}).get("workerid", "gw0") != "gw0":
        run("--version")


def pytest_collection_finish(session):
    if hasattr(session.config, "workerinput"):
        # Wait for the server to fill numba's cache, or on a fresh machine each worker would compile too.
        run("--version")
    # Without this, a tenth of the time goes to searching the imported modules for garbage.
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def shared():
    """The folder of reference results and real catalogues, which is not part of the project."""
    folder = Path(__file__).parent.parent.parent / "shared"
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the data folder ../shared is absent")
    return folder


@pytest.fixture(scope="session", autouse=True)
def only_loopback():
    """No test may look up an outside host, or inherit settings that lead to a real database."""
    resolve = socket.getaddrinfo

    def guarded(host, *args, **kwargs):
        assert host == "localhost" or ipaddress.ip_address(host).is_loopback, f"{host} is not on this machine"
        return resolve(host, *args, **kwargs)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket, "getaddrinfo", guarded)
        for name in list(os.environ):
            if name.startswith("AFTLIGHT_") or name.lower() in ("http_proxy", "https_proxy", "all_proxy"):
                patch.delenv(name)
        yield
