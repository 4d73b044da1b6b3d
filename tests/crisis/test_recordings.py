"""Real feeds, replayed as they were seen."""

import json
from datetime import timedelta
from xml.etree import ElementTree

import numpy as np
import pytest

from aftlight.basics.times import from_us, parse_iso, to_us
from aftlight.catalogs.formats.feed_recording import read_recording
from aftlight.errors import InputError
from aftlight.live.shipped import load_region
from aftlight.regions.region import Feed
from app.cli.demo.fdsn_server import replay
from app.forecasting.regions.stored import install_region
from tests.support.processes import eventually, get, printed_address, running
from tests.support.quakes import make_region
from tests.support.receiver import Hook, receiving

KAMCHATKA = {
    "polygon": [[154, 48], [166, 48], [166, 57], [154, 57]],
    "max_depth_km": 70,
    "radius_law": "uhrhammer",
    "duration_law": "uhrhammer",
    "model": None,
    "eras": [{"start": "2025-01-01", "min_mainshock": 5.5, "completeness": 4.5}],
}
SMALL = """seen_at,id,time,latitude,longitude,depth,mag,magType,status,type
2024-01-01T00:04:00Z,a,2024-01-01T00:00:00Z,40,-124,9,6.0,mw,automatic,earthquake
2024-01-01T00:20:00Z,a,,,,,,,deleted,
2024-01-01T00:10:00Z,a,2024-01-01T00:00:01Z,40,-124,9,6.5,mw,reviewed,earthquake
2024-01-01T00:30:00Z,a,2024-01-01T00:00:01Z,40,-124,9,6.5,mw,reviewed,earthquake
soon,b,2024-01-01T00:00:01Z,40,-124,9,3.0,mw,reviewed,earthquake
"""


def test_a_recording_shows_each_ids_last_row_by_then(tmp_path):
    (file := tmp_path / "feed.csv").write_text(SMALL)
    recording, reading = read_recording(file)
    times = (to_us(parse_iso(f"2024-01-01T00:{minute:02}")) for minute in (3, 4, 19, 20, 30))
    assert [recording.at(each).magnitude.tolist() for each in times] == [[], [6.0], [6.5], [], [6.5]]
    assert [row.line for row in reading.skipped] == [6]
    file.write_text(SMALL.replace(",id,", ",name of it,"))
    with pytest.raises(InputError, match="column for id"):
        read_recording(file)
    file.write_text(SMALL.replace("seen_at", "note"))
    assert read_recording(file) is None


@pytest.mark.parametrize(
    ("name", "region", "origin", "final_at", "magnitudes"),
    [
        ("mendocino_2024", load_region("california"), "2024-12-05T18:44", "2024-12-05T18:56:45", [6.0, 7.0]),
        (
            "kamchatka_2025",
            make_region(**KAMCHATKA),
            "2025-07-29T23:24",
            "2025-07-30T01:57:34",
            [8.0, 8.7, 8.8],
        ),
    ],
    ids=["mendocino", "kamchatka"],
)
def test_one_sequence_follows_the_mainshock(shared, make_world, name, region, origin, final_at, magnitudes):
    recording, world = read_recording(shared / f"recordings/{name}_comcat.csv.gz")[0], make_world()
    world.respond, start = replay(recording, lambda: world.now), parse_iso(origin)
    feeds = (Feed(url=world.feed_url, latency_seconds=840),)
    with world.service.transaction() as session:
        install_region(session, region.model_copy(update={"id": "test", "feeds": feeds}))
    # A poll at each moment at which the feed changed.
    changes = map(from_us, np.unique(recording.shown_from_us))
    with receiving() as receiver:
        hook = Hook(world, receiver.url, min_magnitude=6)
        for world.now in [
            start - timedelta(hours=1),
            *(t for t in changes if start < t < start + timedelta(hours=9)),
        ]:
            world.poll()
        hook.deliver()

    def is_it(sequence):
        return abs(parse_iso(sequence["mainshock"]["time"]) - start) < timedelta(seconds=90)

    (sequence,) = filter(is_it, world.get("/sequences", limit=1000)["items"])
    assert (sequence["state"], sequence["mainshock"]["magnitude"]) == ("active", magnitudes[-1])
    told = [json.loads(body) for _, body in receiver.accepted]
    told = [each for each in told if each["data"].get("sequence", {}).get("id") == sequence["id"]]
    first_told = {each["data"]["sequence"]["mainshock"]["magnitude"]: each for each in reversed(told)}
    assert sorted(first_told) == magnitudes
    assert parse_iso(first_told[magnitudes[-1]]["timestamp"]) == parse_iso(final_at)
    for change in world.get("/changes", limit=1000)["items"]:
        if "sequence" in change["data"] and is_it(change["data"]["sequence"]):
            message = ElementTree.fromstring(world.api.get(f"/v1/cap/{change['id']}").content)
            assert message.findtext("{*}msgType") != "Cancel"


def test_the_demo_plays_a_recording(shared, tmp_path):
    log, file = tmp_path / "log", shared / "recordings/mendocino_2024_comcat.csv.gz"
    with running(
        log, "demo", "--catalog", file, "--start", "2024-12-05T18:50", "--speed", 120, "--port", 0
    ) as demo:
        url = printed_address(log, demo)

        def revisions():
            changes = get(url, "/v1/changes").json()["items"]
            return [each["data"] for each in changes if each["type"] == "sequence.revised"]

        data = eventually(revisions)[0]
    assert (data["previous_magnitude"], data["sequence"]["mainshock"]["magnitude"]) == (6.0, 7.0)
    assert data["exercise"]
