"""Asking each of a region's feeds as the service would, and measuring the answers."""

from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from aftlight.basics.geo import Box, in_polygon
from aftlight.basics.times import DAY, HOUR, SECOND, from_us, hours_to_us, to_us
from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.completeness import LEAST_EVENTS, stepped_completeness_tenths
from aftlight.catalogs.conversion_notes import conversion_notes
from aftlight.catalogs.formats.collect import Reading
from aftlight.catalogs.magnitude_steps import steps_over_time
from aftlight.models.sequences.evidence import Evidence
from aftlight.models.sequences.recording import plausible_silence_us
from aftlight.regions.earthquakes import select_earthquakes
from aftlight.regions.region import Feed, Region
from app.foundation.settings import Settings
from app.ingest.agencies.answers import CLOCKS_AGREE_WITHIN, row_ahead_of_time
from app.ingest.agencies.http import FeedError, TooLargeError
from app.ingest.agencies.providers import Files
from app.ingest.agencies.reader import FeedReader
from app.ingest.agencies.scope import (
    Scope,
    read_back_start_us,
    recent_start_us,
    source_name,
    speaks_for_network,
)
from app.ingest.checking.exchanges import Line
from app.ingest.checking.findings import Finding
from app.ingest.checking.parameters import try_parameters, used_parameters
from app.ingest.checking.report import Check, FeedCheck, Latest, Role, UnreadRow, Verdict

# The fullest bin of magnitudes can only be found if smaller earthquakes are asked for too.
_SMALLER_BY = 1.0
_LOOK_BACK_FACTOR = 8
_ROWS_SHOWN = 3
# The estimate from a few days varies by about this much.
_COMPLETENESS_ALLOWANCE = 0.25
_CLOCK_WARNING_SECONDS = 30


def _role(region: Region, feed: Feed) -> Role:
    if feed.is_quick_news:
        return "quick_news"
    if feed is region.feeds[0]:
        return "first"
    return "fallback" if speaks_for_network(region, feed) else "thin_fallback"


def _read_until_any(reader: FeedReader, region: Region) -> tuple[Reading, int]:
    """The recent days, or as far back as it takes to find an earthquake. Also returns the start."""
    now_us = to_us(reader.now)
    start_us = recent_start_us(region, now_us)
    earliest_us = start_us if isinstance(reader.provider, Files) else read_back_start_us(region, now_us)
    while True:
        try:
            reading = reader.glance(start_us, now_us)
        except TooLargeError:
            reading = reader.read(start_us, now_us)
        if len(reading.catalog) or any(row.unreadable for row in reading.skipped) or start_us <= earliest_us:
            return reading, start_us
        start_us = max(now_us - _LOOK_BACK_FACTOR * (now_us - start_us), earliest_us)


def _with_smaller(reader: FeedReader, region: Region, start_us: int, listed: Catalog) -> Catalog:
    """The region's earthquakes, down to sizes that the service does not ask for, if the feed has them."""
    scope = Scope(Box.around(region.polygon, 0), round(reader.scope.min_magnitude - _SMALLER_BY, 2))
    with suppress(FeedError):
        found = replace(reader, scope=scope).glance(start_us, to_us(reader.now)).catalog
        return max(found, _inside(listed, region), key=len)
    return listed


def _inside(events: Catalog, region: Region) -> Catalog:
    return events[in_polygon(region.polygon, events.latitude, events.longitude)]


def _earthquakes(events: Catalog, now_us: int) -> Catalog:
    return Evidence.of(events[events.time_us <= now_us]).shown


def _latest(events: Catalog, now_us: int) -> Latest:
    (event,) = events[-1:]
    return Latest(
        time=from_us(event.time_us),
        age_seconds=round((now_us - event.time_us) / SECOND),
        magnitude=event.magnitude,
        latitude=event.latitude,
        longitude=event.longitude,
        place=event.details.place,
    )


def _completeness(events: Catalog, region: Region, feed: Feed) -> dict[str, float | None]:
    sizes = select_earthquakes(events, region).tenths
    is_enough = len(sizes) >= LEAST_EVENTS
    return {
        "measured_completeness": stepped_completeness_tenths(sizes, steps_over_time(sizes)) / 10
        if is_enough
        else None,
        "measured_from": len(sizes),
        "expected_completeness": region.complete_only_from(feed.least_complete).eras[-1].completeness,
    }


def _about_rows(reading: Reading) -> dict[str, object]:
    unreadable = [row for row in reading.skipped if row.unreadable]
    return {
        "unreadable_rows": len(unreadable),
        "unreadable_examples": tuple(
            UnreadRow(reason=row.reason, text=row.text) for row in unreadable[:_ROWS_SHOWN]
        ),
        "rows_left_out": dict(
            Counter(row.reason for row in reading.skipped if not row.unreadable).most_common()
        ),
    }


def _silence(feed: Feed, counted: Catalog, latest: Latest) -> Iterator[Finding]:
    """By the rule with which the service finds that a feed has stalled."""
    limit_us = plausible_silence_us(counted.time_us)
    if feed.max_silence_hours:
        limit_us = hours_to_us(feed.max_silence_hours)
    if limit_us and latest.age_seconds * SECOND > limit_us + feed.latency_us:
        hours = latest.age_seconds * SECOND / HOUR
        yield Finding.of(
            "behind", "failure", f"nothing for {hours:.0f} h, and the limit is {limit_us / HOUR:.0f} h"
        )


def _warnings(found: FeedCheck, reader: FeedReader, region: Region, events: Catalog) -> Iterator[Finding]:
    if found.unreadable_rows:
        yield Finding.of("unreadable_rows", "warning")
    measured, expected = found.measured_completeness, found.expected_completeness
    if measured is not None and expected is not None and measured > expected + _COMPLETENESS_ALLOWANCE:
        yield Finding.of("completeness", "warning", f"M{measured} against M{expected}")
    if notes := "; ".join(conversion_notes(events, region.magnitude)):
        yield Finding.of("magnitude_types", "warning", notes)
    for name in used_parameters(reader):
        if found.parameters[name] in ("refused", "ignored"):
            yield Finding.of("parameter", "warning", f"{name} is {found.parameters[name]}")
    if reader.passed_over:
        yield Finding.of("passed_over", "warning", str(reader.passed_over))
    if reader.provider.caution:
        yield Finding.of("unverified", "warning", reader.provider.caution)


def _measure(found: FeedCheck, reader: FeedReader, region: Region) -> FeedCheck:
    feed, now_us = reader.feed, to_us(reader.now)
    reading, start_us = _read_until_any(reader, region)
    found = found.model_copy(update=_about_rows(reading))
    if ahead := row_ahead_of_time(reading, now_us):
        hours = ((ahead.time_us or 0) - now_us) / HOUR
        return found.model_copy(
            update={"findings": (Finding.of("future_times", "failure", f"by up to {hours:.1f} h"),)}
        )
    listed = _earthquakes(reading.catalog, now_us)
    if not len(listed):
        error = FeedError(f"none since {from_us(start_us):%Y-%m-%d}", cause="empty")
        if found.unreadable_rows:
            error = FeedError("no row could be read", cause="format")
        return found.model_copy(update={"findings": (Finding.of_error(reader.refusal or error),)})
    # Files hold whole days, so they may reach further back than was asked.
    listed_from_us = min(start_us, reader.listed_span[0]) if reader.listed_span else start_us
    days = (now_us - listed_from_us) / DAY
    counted = _inside(listed, region)
    every_size = _inside(_earthquakes(_with_smaller(reader, region, start_us, listed), now_us), region)
    latest = _latest(every_size if len(every_size) else listed, now_us)
    measures = {
        "latest": latest,
        "days": round(days, 1),
        "least_magnitude": reader.scope.min_magnitude,
        "earthquakes": len(counted),
        "per_day": round(len(counted) / days, 3),
        "magnitude_types": dict(Counter(listed.magnitude_type.tolist()).most_common()),
        "parameters": try_parameters(reader, listed),
    }
    found = found.model_copy(
        update=measures | ({} if feed.is_quick_news else _completeness(every_size, region, feed))
    )
    stall = () if feed.is_quick_news else _silence(feed, counted, latest)
    return found.model_copy(update={"findings": (*stall, *_warnings(found, reader, region, listed))})


def _clock(offset_seconds: float | None) -> Iterator[Finding]:
    if offset_seconds and abs(offset_seconds) > _CLOCK_WARNING_SECONDS:
        # Beyond this, the newest earthquakes are out of reach, or quiet is claimed too early.
        is_too_far = abs(offset_seconds) > CLOCKS_AGREE_WITHIN.total_seconds()
        yield Finding.of("clock", "failure" if is_too_far else "warning")


def check_feed(region: Region, feed: Feed, line: Line, settings: Settings, now: datetime) -> FeedCheck:
    found = FeedCheck(source=source_name(feed), role=_role(region, feed))
    reader = FeedReader(feed, Scope.of(region, feed), settings, now, fetch=line.fetch, copies=line.copies)
    try:
        found = _measure(found, reader, region)
    except FeedError as error:
        found = found.model_copy(update={"findings": (Finding.of_error(error),)})
    offset_seconds = line.clock_offset_seconds
    findings = (*_clock(offset_seconds), *found.findings)
    return found.model_copy(
        update={"requests": len(line.exchanges), "clock_offset_seconds": offset_seconds, "findings": findings}
    )


def _verdict(feeds: Sequence[FeedCheck]) -> Verdict:
    working = {each.role for each in feeds if each.works}
    if not feeds:
        return "no_feeds"
    if "first" in working:
        return "works"
    if "fallback" in working:
        return "fallback_only"
    return "thin_fallback_only" if "thin_fallback" in working else "fails"


def check_region(region: Region, lines: Sequence[Line], settings: Settings, now: datetime) -> Check:
    """`lines` has one for each feed. The feeds are asked at the same time."""
    with ThreadPoolExecutor() as pool:
        feeds = tuple(
            pool.map(lambda feed, line: check_feed(region, feed, line, settings, now), region.feeds, lines)
        )
    verdict = _verdict(feeds)
    can_work = verdict not in ("fails", "thin_fallback_only")
    return Check(region=region.id, checked_at=now, verdict=verdict, can_work=can_work, feeds=feeds)
