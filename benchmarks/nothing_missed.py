"""Each shipped region's real catalogue through the service. Is every large earthquake told, and truly?

It fails if an earthquake is left over, a green stands beside a week above its cut-off, or an error is
raised. Alerts are counted in each catalogue's last years, where every light is issued at its own time.
Before those, only each sequence's first light is. Name some regions to replay only those, and add
--last-years to replay only those years.
"""

import json
import logging
import multiprocessing
import sys
from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np
from sqlalchemy import select, text
from sqlalchemy.orm import Session

from aftlight.basics.times import DAY, MINUTE, YEAR, from_us, to_us
from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.formats.read import read_catalog
from aftlight.catalogs.formats.reading import Reading
from aftlight.live.shipped import load_region
from aftlight.regions.region import Region
from app.forecasting.regions.stored import install_region
from app.foundation.db.alert_tables import ChangeRow
from app.foundation.db.tables import SequenceRow
from app.foundation.running.service import Service
from app.ingest.coverage.views import as_served
from app.ingest.events.reports import PushReport
from app.journey import take_in
from app.operations.outlooks import issue_outlooks
from benchmarks.common import SHARED, scratch_service
from benchmarks.large_earthquakes import Large, large_earthquakes

# Each region's catalogue, and the years in which alerts are counted. The slowest come first.
CATALOGS = {
    "world": ("global_comcat_m45_2012_2018", 2),
    "california": ("california_south_scedc", 10),
    "italy": ("italy_horus", 5),
    "japan": ("japan_comcat_m45", 15),
    "greece": ("greece_noa_2021_2022", 2),
    "new-zealand": ("nz_geonet_m3_2019_2026", 8),
}
_LAST_YEARS = "--last-years"
# The first outlook is due by then.
_POLL_AFTER_US = 10 * MINUTE
_WEEK_US = 7 * DAY
# A live service also renews tables and outlooks by the clock. That is most of its work, and little news.
_SKIP_ROUTINE_WORK = text("""
    UPDATE sequences SET
        due_at = CASE WHEN due_at IS NOT NULL
            THEN coalesce((document::jsonb ->> 'next_forecast_at')::timestamptz, until) END,
        outlook_due_at = CASE WHEN outlook_due_at > :now AND outlook IS NOT NULL AND light IS NULL
                AND document::jsonb ->> 'green_withheld' = 'outlook' THEN outlook_due_at
            WHEN outlook_due_at > :now AND outlook IS NOT NULL THEN until ELSE outlook_due_at END
    WHERE until > :now AND (due_at < until OR outlook_due_at < until)
""")
_NEXT_LIGHT = text("""
    SELECT min(due_at) FROM sequences
    WHERE due_at > :now AND due_at < until AND document::jsonb ->> 'opening' IS NOT NULL
    AND (state = 'pending' OR due_at > :counted_from)
""")


@dataclass
class Account:
    """What one region's replay told, and what went wrong."""

    counted_from: datetime
    alerts: Counter[str] = field(default_factory=Counter)
    outcomes: Counter[str] = field(default_factory=Counter)
    left_over: list[Large] = field(default_factory=list)
    greens: set[str] = field(default_factory=set)
    false_greens: set[str] = field(default_factory=set)


class _ErrorCount(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.count = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.count += 1
        print(self.format(record)[-600:], file=sys.stderr)


def _load(name: str) -> tuple[Region, Catalog]:
    """The catalogue is pushed, so the region keeps its feed's completeness and loses the feed."""
    region = as_served(load_region(name)).model_copy(update={"feeds": (), "exercise": True})
    catalog = read_catalog(SHARED / f"catalogs/{CATALOGS[name][0]}.csv.gz").catalog.in_time_order()
    ids = np.array([f"row{row}" for row in range(len(catalog))], dtype=object)
    return region, replace(catalog, id=ids)


def _check_greens(session: Session, region: Region, now: datetime, account: Account) -> None:
    query = select(SequenceRow.document).where(SequenceRow.light == "green", SequenceRow.until > now)
    for sequence in map(json.loads, session.scalars(query)):
        account.greens.add(sequence["id"])
        headline = sequence.get("headline") or {}
        brief = sequence["outlook_brief"] or {}
        week = max(headline.get("chance", 0), brief.get("week_strong", 0))
        if week > region.calibrated_light.green_below:
            account.false_greens.add(sequence["id"])


def _play(service: Service, region: Region, catalog: Catalog, polls_us: list[int], account: Account) -> None:
    """Push the earthquakes after each one that must be told, and whenever a light is due."""
    sent_us = int(catalog.time_us[0]) - 1
    now_us = polls_us[0]
    while True:
        now = from_us(now_us)
        timed = replace(service, clock=lambda now=now: now)  # type: ignore[misc]
        first, last = catalog.time_us.searchsorted([sent_us, now_us], side="right").tolist()
        report = PushReport(reading=Reading(catalog[first:last], ""), complete_through=now)
        try:
            with service.transaction() as session:
                take_in(session, region.id, timed.clock, lambda report=report: report)  # type: ignore[misc]
                _check_greens(session, region, now, account)
            sent_us = now_us
        except Exception:
            logging.exception("the push at %s failed", now)
        while issue_outlooks(timed, region.id, 100):
            pass
        with service.transaction() as session:
            _check_greens(session, region, now, account)
            session.execute(_SKIP_ROUTINE_WORK, {"now": now})
            light_due = session.scalar(_NEXT_LIGHT, {"now": now, "counted_from": account.counted_from})
        if now_us == polls_us[-1]:
            return
        now_us = polls_us[bisect_right(polls_us, now_us)]
        if light_due:
            now_us = min(now_us, to_us(light_due))


def _settle_accounts(session: Session, large: list[Large], account: Account) -> None:
    """An earthquake counts as told only if that was by the poll that brought it."""
    followed: dict[str, int] = {}
    announced: dict[str, int] = {}
    twin_ids: set[str] = set()
    for change in session.scalars(select(ChangeRow).order_by(ChangeRow.id)):
        account.alerts[change.type] += change.timestamp > account.counted_from
        if sequence := change.data.get("sequence"):
            told_us = to_us(change.timestamp)
            followed.setdefault(sequence["mainshock"]["id"], told_us)
            for quake in filter(None, [*change.data.get("earthquakes", ()), sequence["decided_by"]]):
                announced.setdefault(quake["id"], told_us)
            for news in change.data.get("news", ()):
                if news["code"] == "followed":
                    announced.setdefault(news["event_id"], told_us)
            for caution in sequence["cautions"]:
                if caution["code"] == "possible_twin":
                    twin_ids.update(caution["values"]["event_ids"].split(", "))
    for each in large:
        due_us = each.time_us + _POLL_AFTER_US
        if followed.get(each.id, due_us + 1) <= due_us:
            account.outcomes["followed"] += 1
        elif each.id in twin_ids:
            account.outcomes["twin"] += 1
        elif each.duty != "follow" and announced.get(each.id, due_us + 1) <= due_us:
            account.outcomes["announced"] += 1
        elif each.duty == "routine":
            account.outcomes["routine"] += 1
        else:
            account.left_over.append(each)


def replay(name: str) -> tuple[str, bool]:
    """Give the region's row of the table, and whether it passed."""
    region, catalog = _load(name)
    large = large_earthquakes(catalog, region)
    end_us = int(catalog.time_us[-1])
    counted_from_us = max(end_us - CATALOGS[name][1] * YEAR, int(catalog.time_us[0]))
    polls_us = [counted_from_us, end_us + _POLL_AFTER_US]
    if _LAST_YEARS in sys.argv:
        large = [each for each in large if each.time_us > counted_from_us]
    polls_us = sorted(
        {*polls_us, *(each.time_us + _POLL_AFTER_US for each in large if each.duty != "routine")}
    )
    account = Account(from_us(counted_from_us))
    weeks = (end_us - counted_from_us) / _WEEK_US
    errors = _ErrorCount()
    with scratch_service(outlook_catalogs=1000) as service:
        logging.getLogger().addHandler(errors)
        with service.transaction() as session:
            install_region(session, region)
        _play(service, region, catalog, polls_us, account)
        with service.transaction() as session:
            _settle_accounts(session, large, account)
        logging.getLogger().removeHandler(errors)
    cells = (
        name,
        len(large),
        *(account.outcomes[each] for each in ("followed", "announced", "twin", "routine")),
        len(account.left_over),
        len(account.greens),
        len(account.false_greens),
        errors.count,
        f"{account.alerts.total() / weeks:.2f}",
    )
    missed = [(each.id, f"{from_us(each.time_us):%Y-%m-%dT%H:%M}", each.duty) for each in account.left_over]
    print(name, dict(account.alerts), missed[:20], sorted(account.false_greens)[:20], file=sys.stderr)
    has_passed = not (account.left_over or account.false_greens or errors.count)
    return f"| {' | '.join(map(str, cells))} |", has_passed


def main() -> None:
    names = [each for each in sys.argv[1:] if each != _LAST_YEARS] or list(CATALOGS)
    print(
        "| region | earthquakes | followed | announced | named as a twin | routine | left over | greens "
        "| greens beside a high week | errors | alerts a week |\n" + "|---" * 11 + "|"
    )
    passes = []
    with multiprocessing.Pool(min(2, len(names))) as pool:
        for row, has_passed in pool.imap(replay, names):
            print(row, flush=True)
            passes.append(has_passed)
    sys.exit(not all(passes))


if __name__ == "__main__":
    main()
