import gc
import ipaddress
import os
import socket
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = [
    "tests.support.database",
    "tests.support.releases",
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


def pytest_collection_finish():
    """Without this, a tenth of the time goes to searching the imported modules for garbage."""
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
