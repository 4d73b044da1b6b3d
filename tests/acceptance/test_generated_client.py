"""A client that openapi-python-client makes from the description can use the service."""

import importlib
import io
import json
import re
import subprocess
import sys

import pytest

from app.web.api.shapes import Alert, Ping
from tests.support.quakes import LIVELY, MAINSHOCK, after, as_row, quake
from tests.support.receiver import Hook, receiving
from tests.support.spellings import exported


@pytest.fixture
def generated(world, tmp_path, monkeypatch):
    (tmp_path / "openapi.json").write_text(world.api.get("/openapi.json").text)
    (tmp_path / "settings.json").write_text('{"post_hooks": []}')
    options = "generate --path openapi.json --config settings.json --meta none --output-path made"
    done = subprocess.run(
        [sys.executable, "-m", "openapi_python_client", *options.split()],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
    )
    # It knows no XML, and says so. Anything else that it leaves out is a fault of the description.
    complaints = re.split(r"WARNING parsing|Unable to parse", done.stdout + done.stderr)[1:]
    assert [each for each in complaints if "xml" not in each] == []
    monkeypatch.syspath_prepend(tmp_path)
    return lambda name: importlib.import_module(f"made.{name}")


@pytest.mark.filterwarnings("ignore::SyntaxWarning")
def test_a_generated_client_pushes_and_reads(generated, world):
    models, token = generated("models"), world.headers()["Authorization"].split()[1]

    def call(name, *arguments, **options):
        client = generated("client").AuthenticatedClient(str(world.api.base_url), token)
        with client:
            answer = generated(f"api.{name}").sync_detailed(*arguments, client=client, **options)
        assert answer.status_code < 300 and answer.parsed is not None, answer.content
        return answer.parsed

    world.now = after(7)
    events = models.PushedEvents.from_dict({"events": [as_row(MAINSHOCK)]})
    call("events.push", "test", body=events)
    quakeml = generated("types").File(io.BytesIO(exported("quakeml", LIVELY).encode()))
    call("events.push", "test", body=quakeml, complete_from=after(-1), complete_through=after(7))
    assert call("sequences.read_sequence", "test.main").light == "red"

    region = call("regions.read_region", "test")
    assert call("regions.list_regions").items[0].settings.radius_law == "kagan"
    settings = models.RegionInput.from_dict(region.settings.to_dict() | {"max_depth_km": 40})
    assert call("admin_regions.replace_region", "test", body=settings).settings.max_depth_km == 40
    assert call("alerts.list_changes").items[-1].data.sequence.mainshock.magnitude == 6
    assert call("sequences.read_rates_in_usgs_form", "test.main").forecast[0].bins[0].p95maximum > 0


def test_real_alerts_have_the_described_shape(world):
    with receiving() as receiver:
        hook = Hook(world, receiver.url)
        world.publish(MAINSHOCK, *LIVELY)
        world.poll(0.1)
        world.look_out(7)
        world.publish(quake("strong", 7.5, 5.6, north=0.01))
        world.look_out(8)
        world.call("POST", "/admin/regions/test/pause")
        hook.ping()
    bodies = [body for _, body in receiver.accepted]
    types = [json.loads(body)["type"] for body in bodies]
    assert {"sequence.opened", "aftershock.strong", "feed.stale", "ping"} <= set(types)
    for kind, body in zip(types, bodies, strict=True):
        (Ping if kind == "ping" else Alert).model_validate_json(body, extra="forbid")
    assert set(world.api.get("/openapi.json").json()["webhooks"]) == {"alert", "ping", "places"}
