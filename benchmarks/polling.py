"""Polling, with a million simulated events and 5,000 sequences stored."""

import statistics
from datetime import timedelta

from sqlalchemy import func, select, text

from aftlight.basics.times import DAY, HOUR, from_us, to_us
from aftlight.catalogs.catalog import Catalog, Event
from aftlight.regions.region import Feed
from app.cli.demo.fdsn_server import serve_on_loopback
from app.foundation.db.tables import EventRow, SequenceRow
from app.foundation.running.service import Service
from benchmarks.common import report, scratch_service
from benchmarks.simulated_region import (
    BOX,
    Stage,
    fill,
    forty_years,
    simulated_events,
    simulated_region,
    tidy,
)


def _measure_idle_poll(service: Service, stage: Stage) -> None:
    with service.transaction() as session:
        events, sequences = (
            session.scalar(select(func.count()).select_from(each)) for each in (EventRow, SequenceRow)
        )
    seconds = [stage.own_seconds(service) for _ in range(50)]
    measured = (
        f"median {1000 * statistics.median(seconds):.0f} ms, mean {1000 * statistics.mean(seconds):.0f} ms"
    )
    report(f"A poll with nothing new; {events:,} events, {sequences:,} sequences", measured, "under 50 ms")


def _measure_busy_poll(service: Service, stage: Stage) -> None:
    start_us, box = to_us(stage.now) + 1, [35.4, -117.6, 35.6, -117.4]
    # The rest of the region goes on as before. Otherwise its network would seem to have stalled.
    stage.add(simulated_events("later", 550, (start_us, start_us + 8 * DAY), BOX, 3))
    stage.add(Catalog.of([Event(start_us, 35.5, -117.5, 8, 7.5, id="main")]))
    stage.add(simulated_events("early", 20_000, (start_us + 1, start_us + 30 * HOUR), box, 6.2))
    stage.own_seconds(service, timedelta(hours=30))
    for label, polled_meanwhile in (("", True), ("; after a day's downtime", False)):
        seconds = []
        for _ in range(3):
            day_us = to_us(stage.now), to_us(stage.now) + DAY
            # The sequence's next forecast falls due 18 h on. Until then, polls keep other sequences current.
            waited = timedelta(hours=17.9 if polled_meanwhile else 0)
            stage.own_seconds(service, waited)
            stage.add(
                simulated_events(f"burst{day_us[0]}-", 2000, (day_us[0], day_us[0] + 18 * HOUR), box, 6.2)
            )
            seconds.append(
                stage.own_seconds(service, timedelta(hours=18.1 if polled_meanwhile else 24) - waited)
            )
            stage.own_seconds(service, from_us(day_us[1]) - stage.now)
        measured = f"median {statistics.median(seconds):.2f} s, worst of 3 {max(seconds):.2f} s"
        what = f"A poll that brings 2,000 events and a forecast to a sequence of 20,000 or more{label}"
        report(what, measured, "under 2 s" if polled_meanwhile else "")


def _multiply_history(service: Service) -> None:
    older = text(
        "INSERT INTO events (region_id, id, time, latitude, longitude, magnitude, largest_magnitude, "
        "magnitude_type, event_type, place, source, deleted) "
        "SELECT 'simulated', 'older' || n, timestamptz '1900-01-01' + n * interval '4 minutes', "
        "36, -118, 2, 2, '', '', '', 'upload:1', false FROM generate_series(1, 9000000) n"
    )
    with service.transaction() as session:
        session.execute(older)
    tidy(service)


def main() -> None:
    stage = Stage(forty_years())
    with scratch_service(lambda: stage.now) as service, serve_on_loopback(stage.respond) as feed:
        fill(service, simulated_region(Feed(url=feed)), stage)
        _measure_idle_poll(service, stage)
        _multiply_history(service)
        _measure_idle_poll(service, stage)
        _measure_busy_poll(service, stage)


if __name__ == "__main__":
    main()
