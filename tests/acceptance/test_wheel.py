import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import httpx

from aftlight.models.outlooks.warm_up import compile_kernels
from aftlight.regions.town_search import NAMES_FILE
from tests.support.processes import eventually, printed_address, running

ROOT = Path(__file__).parent.parent.parent


def lend_compiled_kernels(packages):
    """Spares compiling them again. Numba trusts its cache if the source has the same size and time."""
    compile_kernels()
    for source in ROOT.glob("aftlight/models/*/kernels.py"):
        installed = packages / source.relative_to(ROOT)
        shutil.copystat(source, installed)
        (cache := installed.parent / "__pycache__").mkdir(exist_ok=True)
        for compiled in source.parent.glob("__pycache__/*.nb[ic]"):
            shutil.copy(compiled, cache)


def test_the_demo_runs_from_a_wheel_outside_the_checkout(tmp_path):
    def call(*command, folder=tmp_path):
        return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout

    call(
        sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path, folder=ROOT
    )
    call(sys.executable, "-m", "venv", "--without-pip", "venv")
    python = tmp_path / "venv/bin/python"
    call(
        sys.executable,
        "-m",
        "pip",
        "--python",
        python,
        "install",
        "--no-index",
        "--no-deps",
        *tmp_path.glob("*.whl"),
    )
    # The dependencies are borrowed from this environment; its link to the checkout is not followed.
    (packages,) = tmp_path.glob("venv/lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    found = call(
        python, "-c", "import worker, aftlight.live.shipped as s; print(worker.__file__, s.MODELS_FOLDER)"
    )
    assert all(path.startswith(str(packages)) for path in found.split())

    assert (packages / NAMES_FILE.relative_to(ROOT)).read_bytes() == NAMES_FILE.read_bytes()

    lend_compiled_kernels(packages)
    log = tmp_path / "log"
    with running(log, "demo", "--port", 0, "--speed", 10_000, program=tmp_path / "venv/bin/aftlight") as demo:
        url = printed_address(log, demo)
        eventually(lambda: " red " in log.read_text() and " green " in log.read_text())
        assert "Simulated earthquakes" in httpx.get(url, timeout=60).text
        assert {each["simulated"] for each in httpx.get(f"{url}/v1/sequences").json()["items"]} == {True}
        for path in ("/static/map.js", "/static/leaflet/leaflet.js", "/docs"):
            assert httpx.get(url + path).status_code == 200
    assert demo.returncode == 0
    assert all("[simulated]" in line for line in log.read_text().splitlines() if "P(A)" in line)
