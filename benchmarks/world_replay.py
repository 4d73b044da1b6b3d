"""Four years of the USGS's feed, as it was seen, through the real service. See docs/skill.md.

It fails if too few sequences get a light, too many greens are wrong, or the outlook gains too little.
"""

import multiprocessing
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from sqlalchemy import text

from aftlight.basics.times import DAY, HOUR, MINUTE, YEAR, from_us
from aftlight.catalogs.formats.feed_recording import FeedRecording, read_recording
from aftlight.live.shipped import load_region
from aftlight.models.outlooks.schedule import SCORED_DAYS
from app.cli.demo.fdsn_server import serve_on_loopback
from app.forecasting.outlooks.scoring import score_outlooks
from app.forecasting.regions.stored import install_region
from app.foundation.running.service import Service
from app.ingest.agencies.providers import PROVIDERS
from app.operations.outlooks import issue_outlooks
from app.operations.sources.polling import poll_region
from benchmarks.common import SHARED, scratch_service
from benchmarks.replay_tables import Heard, print_alerts, print_growth, print_lights, print_outlooks
from benchmarks.usgs_feed import as_usgs

_LONGEST_STEP_US = DAY
_WORLD = load_region("world")
# As it is before rounding.
_LEAST_MAINSHOCK = _WORLD.eras[-1].min_mainshock - 0.05
_CATALOGS = 500
_LEAST_WITH_LIGHT = 0.8
_MOST_WRONG_GREENS = 0.2
_LEAST_GAIN = 0.06


def _recording() -> FeedRecording:
    found = read_recording(SHARED / "recordings/comcat_world_m4_2022_2026.csv.gz")
    assert found is not None
    return found[0]


def _poll_times(recording: FeedRecording) -> list[int]:
    """When a possible mainshock appears, changes its magnitude or goes; for first lights; and daily."""
    versions, times = recording.versions, set()
    large = set(versions.id[versions.magnitude >= _LEAST_MAINSHOCK])
    last_us, shown = int(recording.shown_from_us.max()), defaultdict(list)
    for row in np.argsort(recording.shown_from_us).tolist():
        if versions.id[row] in large:
            shown[versions.id[row]].append(row)
    for rows in shown.values():
        sizes = versions.magnitude[rows]
        times |= {
            *recording.shown_from_us[rows][np.diff(sizes, prepend=0) != 0].tolist(),
            int(recording.shown_until_us[rows[-1]]),
        }
        if sizes[-1] >= _LEAST_MAINSHOCK:
            times.add(int(versions.time_us[rows[-1]]) + 6 * HOUR + _WORLD.feeds[0].latency_us + MINUTE)
    steps = [int(recording.shown_from_us.min())]
    for time_us in sorted({*(each for each in times if steps[0] < each < last_us), last_us}):
        steps += (
            np.linspace(steps[-1], time_us, -(-(time_us - steps[-1]) // _LONGEST_STEP_US) + 1)[1:-1]
            .astype(int)
            .tolist()
        )
        steps.append(time_us)
    return steps


def _skip_routine_outlooks(service: Service) -> None:
    """A live service would issue far more. Those that are scored, or that earthquakes bring, remain."""
    query = text(
        "UPDATE sequences SET outlook_due_at = least(until, (SELECT min(time + days * interval '1 day') "
        "FROM unnest(CAST(:ages AS float[])) days WHERE time + days * interval '1 day' > :now)) "
        "WHERE outlook_due_at > :now AND outlook IS NOT NULL"
    )
    with service.transaction() as session:
        session.execute(query, {"ages": [float(each) for each in SCORED_DAYS], "now": service.clock()})


def _skip_routine_checks(service: Service) -> None:
    """Once its last light is out, a sequence is worked out for an earthquake, at its end, and monthly."""
    query = text(
        "UPDATE sequences SET due_at = until, recheck_at = "
        "CASE WHEN recheck_at IS NOT NULL THEN date_trunc('month', :now) + interval '1 month' END "
        "WHERE time < :now - interval '9 days' AND until > :now"
    )
    with service.transaction() as session:
        session.execute(query, {"now": service.clock()})


def _play(steps: list[int]) -> Heard:
    now = [from_us(steps[0])]
    with (
        scratch_service(lambda: now[0], outlook_catalogs=_CATALOGS) as service,
        serve_on_loopback(as_usgs(_recording(), lambda: now[0])) as url,
    ):
        # Only the address differs from the shipped feed. The agency's limit on requests is in real time.
        feed = _WORLD.feeds[0].model_copy(update={"url": url})
        PROVIDERS["usgs"] = replace(PROVIDERS["usgs"], rate_limit=None)
        with service.transaction() as session:
            install_region(session, _WORLD.model_copy(update={"feeds": (feed,), "exercise": True}))
        for done, time_us in enumerate(steps):
            now[0] = from_us(time_us)
            poll_region(service, "world")
            _skip_routine_checks(service)
            while issue_outlooks(service, "world", 100) or score_outlooks(service):
                _skip_routine_outlooks(service)
            if done % 100 == 0:
                print(f"{done} of {len(steps)} polls, at {now[0]:%Y-%m-%d}", file=sys.stderr, flush=True)
        with service.transaction() as session:
            return Heard.of(session, from_us(steps[0]))


def _faults(halves: list[Heard], span_us: int) -> Iterator[str]:
    print_alerts(halves, span_us / (7 * DAY))
    with_light, wrong_greens = print_lights(halves)
    gain = print_outlooks(halves)
    print_growth(halves, span_us / YEAR)
    if with_light < _LEAST_WITH_LIGHT:
        yield f"under {_LEAST_WITH_LIGHT:.0%} of the sequences got a light"
    if wrong_greens > _MOST_WRONG_GREENS:
        yield f"over {_MOST_WRONG_GREENS:.0%} of the greens were wrong"
    if gain < _LEAST_GAIN:
        yield f"the outlook's gain is below {_LEAST_GAIN}"


def main() -> None:
    start, steps = time.perf_counter(), _poll_times(_recording())
    middle = len(steps) // 2
    with multiprocessing.Pool(2) as pool:
        halves = pool.map(_play, [steps[: middle + 1], steps[middle:]])
    faults = list(_faults(halves, steps[-1] - steps[0]))
    print(f"\n{len(steps):,} polls took {(time.perf_counter() - start) / 60:.1f} minutes.")
    sys.exit("; ".join(faults) or None)


if __name__ == "__main__":
    main()
