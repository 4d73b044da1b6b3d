"""Four years of the USGS's feed, as it was seen, through the real service. See docs/skill.md."""

import multiprocessing
import sys
import time
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
from sqlalchemy import select, text

from aftlight.basics.times import DAY, HOUR, MINUTE, YEAR, from_us
from aftlight.catalogs.formats.feed_recording import FeedRecording, read_recording
from aftlight.live.shipped import load_region
from aftlight.models.outlooks.schedule import SCORED_DAYS
from aftlight.models.scoring.outlooks import ScoredOutlook, outlook_record
from aftlight.models.scoring.skill import area_under_roc, brier_skill
from aftlight.regions.region import Feed
from app.cli.demo.fdsn_server import replay, serve_on_loopback
from app.forecasting.outlooks.scoring import score_outlooks
from app.forecasting.regions.stored import install_region
from app.forecasting.regions.track_record import scored_outlooks
from app.foundation.db.alert_tables import ChangeRow
from app.foundation.db.schema import metadata
from app.foundation.db.tables import ForecastRow, SequenceRow
from app.foundation.running.service import Service
from app.operations.outlooks import issue_outlooks
from app.operations.sources.polling import poll_region
from benchmarks.common import SHARED, scratch_service

_LONGEST_STEP_US = DAY
_WORLD = load_region("world")


@dataclass
class Heard:
    """What one half of the replay sent, and how its sequences stood at its end."""

    alerts: list[tuple[datetime, str, dict[str, Any]]] = field(default_factory=list)
    states: dict[str, str] = field(default_factory=dict)
    # By sequence, the calibrated chance that was first issued for 6 h.
    chances: dict[str, float] = field(default_factory=dict)
    outlooks: list[ScoredOutlook] = field(default_factory=list)
    # By table: its rows, and its bytes with its indexes.
    stored: dict[str, tuple[int, int]] = field(default_factory=dict)


def _recording() -> FeedRecording:
    found = read_recording(SHARED / "recordings/comcat_world_m4_2022_2026.csv.gz")
    assert found is not None
    return found[0]


def _poll_times(recording: FeedRecording) -> list[int]:
    """When a possible mainshock appears, changes its magnitude or goes; for first lights; and daily."""
    versions, times = recording.versions, set()
    large = set(versions.id[(versions.magnitude >= 5.45) & (versions.depth_km <= 70)])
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
        if sizes[-1] >= 6.45:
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


def _play(steps: list[int]) -> Heard:
    now, heard = [from_us(steps[0])], Heard()
    with (
        scratch_service(lambda: now[0], outlook_catalogs=2000) as service,
        serve_on_loopback(replay(_recording(), lambda: now[0])) as url,
    ):
        shipped = _WORLD.feeds[0]
        feed = Feed(url=url, min_magnitude=shipped.min_magnitude, latency_seconds=shipped.latency_us / 1e6)
        with service.transaction() as session:
            install_region(session, _WORLD.model_copy(update={"feeds": (feed,), "exercise": True}))
        for done, time_us in enumerate(steps):
            now[0] = from_us(time_us)
            poll_region(service, "world")
            while issue_outlooks(service, "world", 100) or score_outlooks(service):
                _skip_routine_outlooks(service)
            if done % 100 == 0:
                print(f"{done} of {len(steps)} polls, at {now[0]:%Y-%m-%d}", file=sys.stderr, flush=True)
        with service.transaction() as session:
            # What a first start tells of the days before it belongs to the other half.
            changes = select(ChangeRow).where(ChangeRow.timestamp > from_us(steps[0])).order_by(ChangeRow.id)
            heard.alerts = [
                (each.timestamp, each.type, each.data.get("sequence", {}))
                for each in session.scalars(changes)
            ]
            heard.states = {each.id: each.state for each in session.scalars(select(SequenceRow))}
            firsts = select(ForecastRow).filter_by(interval_hours=6, revision=1)
            opened = {each["id"] for _, kind, each in heard.alerts if kind == "sequence.opened"}
            heard.chances = {
                each.sequence_id: each.scoring["p_calibrated"]
                for each in session.scalars(firsts)
                if each.sequence_id in opened and each.scoring["p_calibrated"] is not None
            }
            heard.outlooks = scored_outlooks(session, "world")
            for name in metadata.tables:
                size = text(f"SELECT count(*), pg_total_relation_size('{name}') FROM {name}")
                heard.stored[name] = tuple(session.execute(size).one())
    return heard


def _print_alerts(alerts: list[tuple[datetime, str, dict[str, Any]]], weeks: float) -> None:
    print("| alert | sent | a week |\n|---|---|---|")
    for kind, count in [*Counter(kind for _, kind, _ in alerts).most_common(), ("all", len(alerts))]:
        print(f"| {kind if kind == 'all' else f'`{kind}`'} | {count:,} | {count / weeks:.1f} |")


def _print_lights(halves: list[Heard]) -> None:
    states = {name: state for half in halves for name, state in half.states.items()}
    lights, sizes, retracted = defaultdict(list), defaultdict(set), set()
    for _, kind, sequence in (each for half in halves for each in half.alerts if each[2]):
        sizes[sequence["id"]].add(sequence["mainshock"]["magnitude"])
        retracted.update([sequence["id"]] * (kind == "sequence.retracted"))
        if sequence["state"] == "active" and (sequence["light"] or sequence["id"] in lights):
            lights[sequence["id"]].append(sequence["light"])
    counts = {
        "announced": len(sizes),
        "whose magnitude was revised": sum(len(each) > 1 for each in sizes.values()),
        "retracted": len(retracted),
        "given a light": len(lights),
        "whose light later changed colour": sum(len(set(each) - {None}) > 1 for each in lights.values()),
        "that were green at some time": len(
            greens := [name for name, each in lights.items() if "green" in each]
        ),
        "of those, followed by a strong earthquake so far": sum(
            states[name] == "confirmed" for name in greens
        ),
        "whose light was withheld for a time": sum(None in each for each in lights.values()),
    }
    print(
        "\n| sequences | number |\n|---|---|",
        *(f"| {name} | {count:,} |" for name, count in counts.items()),
        sep="\n",
    )
    outcomes = {
        name: state != "expired"
        for name, state in states.items()
        if state in ("confirmed", "superseded", "expired")
    }
    ended = {
        each["id"]
        for half in halves
        for _, _, each in half.alerts
        if each and each["target"]["until"] < halves[-1].alerts[-1][0].isoformat()
    }
    outcomes = {name: is_a for name, is_a in outcomes.items() if name in ended}
    print(
        "\n| first light | sequences whose windows have ended | followed by a "
        "strong earthquake |\n|---|---|---|"
    )
    for light in ("red", "yellow", "green"):
        followed = [outcomes[name] for name, each in lights.items() if each[0] == light and name in outcomes]
        print(f"| {light} | {len(followed)} | {sum(followed)} |")
    chances, is_a = np.array(
        [(p, outcomes[name]) for half in halves for name, p in half.chances.items() if name in outcomes]
    ).T
    print(
        f"\nAt 6 h, the calibrated chance of {len(chances)} sequences averaged "
        f"{chances.mean():.0%}, and {is_a.mean():.0%} happened. "
        f"Its Brier skill was {brier_skill(chances, is_a > 0):.2f}, and its AUC "
        f"{area_under_roc(chances, is_a > 0):.2f}."
    )


def _print_growth(halves: list[Heard], years: float) -> None:
    print("\n| table | rows a year | MB a year |\n|---|---|---|")
    for name in metadata.tables:
        rows, size = np.sum([half.stored[name] for half in halves], axis=0) / years
        if size > 100_000:
            print(f"| {name} | {rows:,.0f} | {size / 1e6:.1f} |")


def main() -> None:
    start, steps = time.perf_counter(), _poll_times(_recording())
    steps = steps[: int(sys.argv[1])] if sys.argv[1:] else steps
    middle = len(steps) // 2
    with multiprocessing.Pool(2) as pool:
        halves = pool.map(_play, [steps[: middle + 1], steps[middle:]])
    _print_alerts([each for half in halves for each in half.alerts], (steps[-1] - steps[0]) / (7 * DAY))
    _print_lights(halves)
    outlooks = [each for half in halves for each in half.outlooks]
    print("\n" + outlook_record(outlooks).in_words())
    print(
        "After a strong aftershock:",
        outlook_record([each for each in outlooks if each.trigger == "strong"]).in_words(),
    )
    _print_growth(halves, (steps[-1] - steps[0]) / YEAR)
    print(f"\n{len(steps):,} polls took {(time.perf_counter() - start) / 60:.1f} minutes.")


if __name__ == "__main__":
    main()
