import json
import os
import signal
import socket
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import pytest

from aftlight.basics.times import HOUR, to_us
from aftlight.catalogs.catalog import Catalog
from app.cli.demo.fdsn_server import replay, serve_on_loopback
from app.foundation.clock import real_time
from tests.support.processes import (
    AFTLIGHT,
    children_of,
    eventually,
    get,
    is_alive,
    printed_address,
    region_file,
    run,
    running,
    warm_python,
)
from tests.support.quakes import LIVELY, MAINSHOCK, excerpt
from tests.support.systemd import listening


def listed(url, **filters):
    return get(url, "/v1/sequences", **filters).json()["items"]


def test_chalfant(shared):
    file = shared / "reference/nestore-v1/Calif_NRT_Catalog.zmap"
    done = run(
        "forecast", file, "--region", "california", "--at", "1986-07-21T09:00:00Z", "--json", program=AFTLIGHT
    )
    (sequence,) = json.loads(done.stdout)["items"]
    assert [round(each["p_nestore"], 4) for each in sequence["forecasts"]] == [0.88, 0.9864, 0.9622]
    assert sequence["light"] == "red"
    # 18 km and 441 days, both rounded up.
    assert sequence["target"]["min_magnitude"] == 4.9
    assert 17 < sequence["target"]["radius_km"] <= 18
    start = datetime(1986, 7, 20, 14, 29, 45, tzinfo=UTC)
    assert (datetime.fromisoformat(sequence["target"]["until"]) - start).days == 440


def test_ridgecrest_through_feed_worker_database_and_api(shared, tmp_path):
    log, file = (
        tmp_path / "log",
        excerpt(shared / "catalogs/california_south_scedc.csv.gz", 2019, 2019, tmp_path),
    )
    options = ("--region", "california", "--start", "2019-07-04T17:00:00Z", "--speed", 20_000, "--port", 0)
    with running(log, "demo", "--catalog", file, *options) as demo:
        url = printed_address(log, demo)

        def both():
            found = listed(url, start="2019-07-01", min_magnitude=6)
            return len(found) == 2 and len(found[0]["forecasts"]) >= 3 and found

        second, first = eventually(both)
    assert [round(each["p_nestore"], 4) for each in first["forecasts"]] == [0.88, 0.8748]
    assert (first["state"], first["light"], first["decided_by"]["magnitude"]) == ("confirmed", "red", 5.4)
    assert first["decided_by"]["time"].startswith("2019-07-05T11:07")
    assert [round(each["p_nestore"], 4) for each in second["forecasts"][:3]] == [0.4171, 0.3899, 0.1795]
    assert (second["state"], second["light"], second["parent"]) == ("active", "yellow", first["id"])


@pytest.mark.parametrize(
    ("ending", "program"), [(signal.SIGINT, None), (signal.SIGKILL, AFTLIGHT)], ids=["Ctrl-C", "kill"]
)
def test_serve_leaves_nothing_running_and_keeps_its_data(tmp_path, ending, program):
    shift = to_us(real_time()) - 7 * HOUR - MAINSHOCK.time_us
    catalog = Catalog.of(event._replace(time_us=event.time_us + shift) for event in (MAINSHOCK, *LIVELY))
    log, common = tmp_path / "log", ("serve", "--port", 0, "--data-dir", tmp_path / "my data")
    with serve_on_loopback(replay(catalog, real_time)) as feed:
        region = region_file(tmp_path, feeds=[{"url": feed, "poll_seconds": 0.5}])
        with running(log, *common, "--region", region, program=program) as serve:
            url = printed_address(log, serve)
            assert url.startswith("http://127.0.0.1:")
            (before,) = eventually(lambda: listed(url, light="red"))
            children = children_of(serve)
            assert len(children) == 3
            serve.send_signal(ending)
            eventually(lambda: not any(map(is_alive, children)))
    with running(log, *common) as serve:
        assert listed(printed_address(log, serve))[0]["forecasts"] == before["forecasts"]


@pytest.fixture
def state_folder():
    """As the systemd unit makes it. Its path is short enough for a socket."""
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        # Under root, the database runs as another user.
        Path(name).chmod(0o711)
        Path(name, "socket").mkdir(mode=0o700)
        yield Path(name)


def freeze(child):
    """A child that is a stand-in has its work done by a fork."""
    fork = Path(warm_python()).with_name(str(child))
    is_stand_in = b"warm_python" in Path(f"/proc/{child}/cmdline").read_bytes()
    os.kill(int(fork.read_text()) if is_stand_in else child, signal.SIGSTOP)


def test_serve_restarts_whatever_dies_or_hangs_and_tells_systemd(tmp_path, state_folder):
    log, data, told = tmp_path / "log", ("--data-dir", state_folder), []

    def await_pings(count):
        notices.take()
        told.clear()
        eventually(lambda: told.extend(notices.take()) or told.count("WATCHDOG=1") >= count)

    with listening() as notices, socket.create_server(("127.0.0.1", 0)) as feed:
        settings = {"NOTIFY_SOCKET": notices.address, "AFTLIGHT_HANG_SECONDS": "6"}
        with running(log, "serve", "--port", 0, *data, **settings) as serve:
            eventually(lambda: told.extend(notices.take()) or "READY=1" in told)
            assert told[0] == "STATUS=Preparing the database" and told[1].startswith("EXTEND_TIMEOUT_USEC=")
            assert "WATCHDOG=1" not in told[: told.index("READY=1")]
            url = printed_address(log, serve)
            # Nothing is polled unasked.
            assert get(url, "/v1/regions").json()["items"] == []
            first = children_of(serve)
            for child in first:
                os.kill(child, signal.SIGKILL)
            eventually(lambda: len(set(children_of(serve)) - set(first)) == 3)
            assert listed(url) == []

            # A second command finds the database. Its region's feed never answers, and the pings go on.
            region = region_file(tmp_path, feeds=[{"url": f"http://127.0.0.1:{feed.getsockname()[1]}"}])
            run("migrate", "--region", region, *data)
            assert (state_folder / "socket/.s.PGSQL.5432").exists()
            feed.settimeout(120)
            with feed.accept()[0]:
                await_pings(4)

            second = children_of(serve)
            logged = len(log.read_text())
            for child in second:
                freeze(child)
            eventually(lambda: "shows no sign of life" in log.read_text()[logged:])
            notices.take()

            def all_replaced():
                pings, is_any_frozen = notices.take(), any(map(is_alive, second))
                assert not (pings and is_any_frozen)
                return not is_any_frozen

            eventually(all_replaced)
            await_pings(1)
            assert listed(url) == []
            serve.terminate()
            eventually(lambda: "STOPPING=1" in notices.take())
    assert serve.returncode == 0
    assert list((state_folder / "socket").iterdir()) == []


def test_bad_input_exits_2_with_the_cause(tmp_path):
    done = run(
        "serve", "--region", region_file(tmp_path, max_depth_km=-1), "--data-dir", tmp_path / "data", code=2
    )
    assert "max_depth_km" in done.stderr
    assert not (tmp_path / "data").exists()
    assert "cannot read" in run("catalog", "convert", tmp_path / "none.csv", code=2).stderr
