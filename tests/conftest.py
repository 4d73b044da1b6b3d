import gc
import ipaddress
import os
import socket
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support.processes import FEWEST_CATALOGS, warm_python, warm_starts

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

# Unit tests come last, but a long file at the very end would leave the other cores idle.
WITH_LONG_TESTS = ("test_calibrated.py", "test_file_properties.py", "test_library.py", "test_outlook.py")
# These mostly wait for timeouts and restarts. One worker takes them all, and the others keep both cores busy.
WAITING = (
    "test_faults.py",
    "test_service.py",
    "test_readiness.py",
    "test_operations.py",
    "test_clock_steps.py",
)


def pytest_configure(config):
    """One server for the whole run. The workers find it in the environment that they inherit."""
    if not hasattr(config, "workerinput"):
        config.add_cleanup((stack := ExitStack()).close)
        os.environ["WARM_PYTHON"] = stack.enter_context(warm_starts())


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes(specs):
    """Workers are forks too. The first is not, so that it can compile the tests while the server warms up."""
    for spec in specs[1:]:
        spec.python = warm_python()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A worker that is free takes the next file, so each file's fixtures are made once."""
    items.sort(key=lambda test: (test.path.name not in WAITING, test.path.name not in WITH_LONG_TESTS))
    for test in items:
        test.add_marker(pytest.mark.xdist_group("waiting" if test.path.name in WAITING else test.path.stem))


def pytest_collection_finish():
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


@pytest.fixture(scope="module")
def brief_hindcasts():
    """For tests that read no figure of a hindcast's outlooks."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("aftlight.research.evaluation.outlooks._CATALOGS", FEWEST_CATALOGS)
        yield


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
