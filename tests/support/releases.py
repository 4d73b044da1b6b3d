"""What each release offered and stored, from ../shared/released and from the project's history."""

import gzip
import json
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent.parent
FOLDERS = sorted(each for each in (ROOT.parent / "shared" / "released").glob("*") if each.is_dir())


@dataclass(frozen=True)
class Release:
    folder: Path

    def read(self, name):
        content = (self.folder / name).read_bytes()
        return json.loads(gzip.decompress(content) if name.endswith(".gz") else content)

    def check_out(self, part, into):
        """One folder of the project as it was released."""
        done = subprocess.run(["git", "archive", self.folder.name, part], cwd=ROOT, capture_output=True)
        if done.returncode:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no commit {self.folder.name} in git")
        subprocess.run(["tar", "--extract", "--directory", into], input=done.stdout, check=True)
        return into / part


@pytest.fixture(params=FOLDERS or [None], ids=lambda folder: folder.name if folder else "absent")
def release(shared, request):
    assert request.param, "../shared/released records no release"
    return Release(request.param)


def lost(old, new, where=""):
    """The places where `new` no longer says what `old` said. An object may have gained keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            yield from lost(value, new[key], f"{where}.{key}") if key in new else [f"{where}.{key} is gone"]
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for position, pair in enumerate(zip(old, new, strict=True)):
            yield from lost(*pair, f"{where}[{position}]")
    elif old != new:
        yield f"{where} was {old!r:.80} and is {new!r:.80}"
