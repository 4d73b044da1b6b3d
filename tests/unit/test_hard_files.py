"""The small files in ../shared/cases and ../shared/layouts, each of which stands for a kind of real file."""

import csv
import io
import json

import pytest
from typer.testing import CliRunner

from aftlight.basics.times import parse_iso
from aftlight.errors import InputError
from aftlight.live.shipped import load_region
from app.cli.main import commands

REGION_FILE = "region_shift_jis.toml"


def convert(path, arguments):
    """The rows that the command prints, and all that it says beside them."""
    done = CliRunner().invoke(commands, ["catalog", "convert", str(path), *arguments])
    assert done.exception is None or isinstance(done.exception, InputError), path
    return list(csv.DictReader(io.StringIO(done.stdout))), f"{done.stderr}{done.exception or ''}"


@pytest.mark.parametrize("folder", ["cases", "layouts"])
def test_every_case_gives_its_expected_result(shared, folder):
    cases = json.loads((shared / folder / "expected.json").read_text())
    assert {*cases, "expected.json"} == {path.name for path in (shared / folder).iterdir()}
    cases.pop(REGION_FILE, None)
    for name, expected in cases.items():
        rows, said = convert(shared / folder / name, expected.get("args", ()))
        if "or_events" in expected:
            assert len(rows) == expected["or_events"], name
        elif word := expected.get("must_warn_or_refuse_naming"):
            assert word in said.replace(name, ""), name
        else:
            assert len(rows) == expected["events"], (name, said)
            first = dict(expected["first"])
            assert parse_iso(rows[0]["time"]) == parse_iso(first.pop("time")), name
            assert first.pop("magType", "").lower() in rows[0]["magType"].lower(), name
            assert {key: float(rows[0][key]) for key in first} == pytest.approx(first), name


def test_a_zone_in_a_heading_needs_no_option(shared):
    rows, _ = convert(shared / "cases/silent_zone_in_heading.csv", ())
    assert parse_iso(rows[0]["time"]) == parse_iso("2021-03-14T05:26:41Z")


def test_a_region_file_in_another_encoding_is_refused_for_that_reason(shared):
    with pytest.raises(InputError, match="UTF-8"):
        load_region(shared / "cases" / REGION_FILE)
