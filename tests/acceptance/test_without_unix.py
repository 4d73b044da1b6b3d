"""An imitation of Windows: Unix's modules and signals are missing, and text has no default of UTF-8."""

import json
import subprocess
import sys

from tests.support.processes import region_file
from tests.support.quakes import LONG_ERA, csv_bytes, separable_history

WITHOUT_UNIX = """
import json, os, signal, sys, warnings
sys.modules.update(fcntl=None, pwd=None, resource=None)
del os.geteuid, os.nice, signal.SIGKILL, signal.SIGHUP
warnings.filterwarnings("error", category=EncodingWarning, module="aftlight|app")
from app.cli.main import main
for sys.argv[1:] in json.loads(sys.argv[1]):
    try:
        main()
    except SystemExit as ending:
        if ending.code:
            raise
"""


def run(*commands):
    """In one interpreter, until a command fails."""
    program = [sys.executable, "-X", "warn_default_encoding", "-c", WITHOUT_UNIX]
    return subprocess.run([*program, json.dumps(commands, default=str)], capture_output=True, text=True)


def test_the_file_commands_work_and_the_service_says_why_not(tmp_path):
    (catalog := tmp_path / "events.csv").write_bytes(csv_bytes(separable_history()))
    region = "--region", region_file(tmp_path, eras=LONG_ERA, name="Ελλάδα")
    done = run(
        ("catalog", "convert", catalog),
        ("forecast", catalog, *region),
        ("train", catalog, *region, "--output", tmp_path / "model.json"),
        ("init", catalog, "--output", tmp_path / "new.toml"),
    )
    assert done.returncode == 0 and (tmp_path / "new.toml").exists(), done.stderr
    for command in (("serve",), ("keys", "list")):
        done = run(command)
        assert (
            done.returncode == 1 and "cannot run on Windows" in done.stderr and "Traceback" not in done.stderr
        )
