"""The cost of shaking forecasts, already compiled. It needs the program wrk.

With the path of a Python that has OpenQuake, it also compares their figures and speed with hazardlib's.
"""

import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from aftlight.basics.times import DAY, YEAR, parse_iso, to_us
from aftlight.catalogs.catalog import Catalog, Event
from aftlight.catalogs.formats.read import read_catalog
from aftlight.live.shaking import shaking_field
from aftlight.live.shipped import load_region
from aftlight.models.shaking.exceedance import DEPTHS_KM, LEAST_MAGNITUDE, REACH_KM, magnitude_shares
from aftlight.models.shaking.field import Field
from aftlight.models.shaking.intensity import DEEP_KM, THRESHOLDS
from aftlight.regions.towns import towns_in
from benchmarks import shaking_records as records
from benchmarks.common import SHARED, report, scratch_service
from benchmarks.crowd import hold_load, scripted_load
from benchmarks.live_service import live_service
from benchmarks.simulated_region import BOX, NOW, simulated_events

_DAY_AFTER_TOHOKU = parse_iso("2011-03-12T05:46:24Z")
_PLACES = records.places().latitude.to_numpy(), records.places().longitude.to_numpy()
_ONE_PLACE = "/v1/shaking?latitude=35&longitude=-117.5"
_NEW_PLACE_EACH_TIME = """
n = 0
place = "/v1/shaking?longitude=-117.5&latitude="
request = function() n = n + 1; return wrk.format(nil, place .. 35 + n / 1e6) end
"""
_PEER_SOURCES = 1000
# Below this, hazardlib's single precision is too coarse to compare.
_LEAST_COMPARED = 1e-3


def _seconds(work: Callable[[], object], runs: int = 5) -> float:
    work()
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def _tohoku() -> bool:
    japan = records.japan()
    seconds = _seconds(lambda: shaking_field(*japan, _DAY_AFTER_TOHOKU).chances(*_PLACES, [7]))
    report("Shaking at 1,295 places a day after Tōhoku, with its field", f"{seconds:.2f} s", "under 0.3 s")
    return seconds < 0.3


def _world() -> bool:
    catalog = read_catalog(SHARED / "catalogs" / "global_comcat_m45_2012_2018.csv.gz").catalog
    region, at = load_region("world"), parse_iso("2018-12-01")
    towns = towns_in(None)[1]
    seconds = _seconds(lambda: shaking_field(catalog, region, at).chances(towns[:, 0], towns[:, 1], [7]), 3)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    what = f"Shaking at the world's {len(towns):,} towns, with its field"
    report(what, f"{seconds:.1f} s, {megabytes:.0f} MB", "under 5 s and 1 GB")
    return seconds < 5 and megabytes < 1000


def _one_place() -> bool:
    """Over HTTP, in a simulated region with ten years of earthquakes and a large sequence."""
    now_us = to_us(NOW)
    history = simulated_events("e", 100_000, (now_us - 10 * YEAR, now_us), BOX, 4.2)
    aftershocks = simulated_events("a", 3765, (now_us - DAY, now_us), [35.4, -117.6, 35.6, -117.4], 5.5)
    mainshock = Catalog.of([Event(now_us - DAY - 1, 35.5, -117.5, 8, 7.1, id="main")])
    past = Catalog.join([history, mainshock, aftershocks]).in_time_order()
    with scratch_service() as service, live_service(service, past) as live:
        while not live.api.get("/v1/sequences/simulated.main/briefings").json()["items"]:
            time.sleep(1)
        base = str(live.api.base_url).rstrip("/")
        live.api.get(_ONE_PLACE).raise_for_status()
        sequence = hold_load(f"{base}/v1/sequences/simulated.main", 10)
        place = hold_load(base + _ONE_PLACE, 10)
        places = scripted_load(base, _NEW_PLACE_EACH_TIME)
    for what, load, target in (
        ("one place", place, "half of a sequence's"),
        ("a new place each time", places, ""),
    ):
        share = f"{load.each_second / sequence.each_second:.0%} of a sequence's {sequence.each_second:,.0f}"
        report(f"Shaking over HTTP, at {what}", f"{share}: {load}", target)
    return place.each_second >= sequence.each_second / 2


def _peer(python: str) -> bool:
    """On the strongest shallow sources after Tōhoku, as points, with the published equation."""
    sources = shaking_field(*records.japan(), _DAY_AFTER_TOHOKU).sources
    sources = sources[sources.depth_km < DEEP_KM - 5]
    sources = sources[np.sort(np.argsort(-sources.expected(0, 7))[:_PEER_SOURCES])]
    sources = replace(
        sources, width_km=0 * sources.width_km, depth_km=np.maximum(sources.depth_km, DEPTHS_KM[0])
    )
    counts = sources.expected(0, 7)
    # Two of the places coincide, which hazardlib refuses.
    places = np.unique(np.column_stack(_PLACES), axis=0)
    with tempfile.TemporaryDirectory() as folder:
        given, answer = Path(folder, "given.npz"), Path(folder, "answer.npz")
        np.savez(
            given,
            sources=np.column_stack([sources.latitude, sources.longitude, sources.depth_km, counts]),
            places=places,
            least=LEAST_MAGNITUDE,
            shares=magnitude_shares()[1],
            thresholds=THRESHOLDS,
            reach_km=REACH_KM,
        )
        subprocess.run([python, Path(__file__).with_name("shaking_peer.py"), given, answer], check=True)
        theirs = dict(np.load(answer))

    def ours() -> np.ndarray:
        return Field(sources, (), 0, "global").exceedances(places[:, 0], places[:, 1], counts[:, None])[:, 0]

    compared = theirs["exceedances"] > _LEAST_COMPARED
    errors = abs(ours()[compared] / theirs["exceedances"][compared] - 1)
    seconds = _seconds(ours)
    gaps = f"median {np.median(errors):.1%}, at most {errors.max():.1%}"
    report(f"Its difference from hazardlib, in {compared.sum():,} rates", gaps, "under 5%")
    times = f"{theirs['seconds'] / seconds:,.0f} times: {seconds:.3f} s against {theirs['seconds']:.1f} s"
    report(f"Its speed beside hazardlib's, with {len(sources):,} sources", times, "50 times")
    return bool(errors.max() < 0.05 and theirs["seconds"] > 50 * seconds)


if __name__ == "__main__":
    met = [_tohoku(), _world(), _one_place(), *map(_peer, sys.argv[1:])]
    sys.exit(0 if all(met) else "a target was missed")
