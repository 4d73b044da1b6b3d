"""Why a quiet sequence may not be called green. Missing data look like quiet, so green needs evidence."""

from collections.abc import Iterator
from typing import NamedTuple

from aftlight.basics.coverage import Coverage
from aftlight.basics.times import HOUR, SECOND, iso_us
from aftlight.catalogs.magnitudes import tenths
from aftlight.models.nestore.features import FEATURE_SPAN_TENTHS, STRONG_SPAN_TENTHS
from aftlight.models.sequences.cautions import Caution
from aftlight.models.sequences.evidence import Doubt
from aftlight.models.sequences.following import TWIN_WITHIN_KM, TWIN_WITHIN_US
from aftlight.models.sequences.local_silence import LocalSilence
from aftlight.models.sequences.observed import Observed

CHECKED_WITHIN_US = 3 * HOUR
# These pass by themselves, soon, on a healthy feed.
ORDINARY_WAITS = ("no_evidence", "agency_delay")


class Objection(NamedTuple):
    code: str
    detail: str

    @property
    def caution(self) -> Caution:
        return Caution.behind(self.code, self.detail)


def _objection(code: str, reason: str | None = None, **values: int | str) -> Objection:
    return Objection(code, Caution.of(code, reason, **values).detail)


def _bears_on(doubt: Doubt, observed: Observed, end_us: int) -> bool:
    if doubt.event_id == observed.mainshock.id:
        return True
    is_in_span = doubt.end_us >= observed.start_us and doubt.start_us <= end_us
    if not is_in_span or doubt.event_id in observed.review.excluded:
        return False
    if doubt.place is not None:
        # The row may yet move, by as much as two solutions for one earthquake differ.
        return bool(observed.km_to(*doubt.place) <= observed.radius_km + TWIN_WITHIN_KM)
    if doubt.origin is None:
        return True
    latitude, longitude, magnitude = doubt.origin
    # After the last interval, and for an event that is counted anyway, only a strong one matters.
    is_early = doubt.start_us <= observed.interval_end_us(observed.region.intervals_hours[-1])
    span_tenths = FEATURE_SPAN_TENTHS if is_early and doubt.code != "unlisted_event" else STRONG_SPAN_TENTHS
    is_large_enough = tenths(magnitude) >= observed.tenths - span_tenths
    return is_large_enough and bool(observed.km_to(latitude, longitude) <= observed.radius_km)


def _doubts(observed: Observed, end_us: int) -> Iterator[Objection]:
    if observed.twins:
        event_ids = ", ".join(observed.twins)
        yield _objection("possible_twin", event_ids=event_ids, seconds=TWIN_WITHIN_US // SECOND)
    for doubt in observed.evidence.doubts if observed.evidence else ():
        if _bears_on(doubt, observed, end_us):
            yield Objection(doubt.code, doubt.detail)


def _silences(observed: Observed, end_us: int, *, with_openings: bool = True) -> Iterator[Objection]:
    if observed.recording is None:
        return
    if hole := observed.recording.first_hole(observed.start_us, end_us):
        yield _objection("recording_gap", since=iso_us(hole[0]), until=iso_us(hole[1]))
    local = LocalSilence(observed, with_openings)
    for first_us, last_us in local.in_doubt(end_us)[-1:]:
        since = iso_us(first_us)
        if first_us == local.since_us:
            yield _objection("implausibly_silent", "still_silent", since=since)
        else:
            yield _objection("implausibly_silent", "was_silent", since=since, until=iso_us(last_us))


def unproven_quiet(observed: Observed) -> Caution | None:
    """What to say beside a green whose circle has been silent for most of the time since the mainshock."""
    if observed.evidence is None or "implausibly_silent" in observed.review.waived:
        return None
    since_us = LocalSilence(observed).since_us
    if since_us - observed.start_us >= min(observed.now_us, observed.end_us) - since_us:
        return None
    return Caution.of("quiet_unproven", since=iso_us(since_us))


def _waits(observed: Observed, end_us: int) -> Iterator[Objection]:
    recording, evidence, main = observed.recording, observed.evidence, observed.mainshock
    if recording is None or evidence is None or recording.stated.read_through(observed.start_us) >= end_us:
        return
    # Its own aftershocks speak for its network too, even beyond the region's border.
    if (recording.heard_through_us or end_us) <= end_us and not evidence.shows_any_after(
        end_us, (main.latitude, main.longitude), observed.radius_km
    ):
        yield _objection("no_evidence", since=iso_us(end_us))
    if not observed.is_settled(end_us):
        yield _objection("agency_delay", until=iso_us(end_us))


def _not_waived(observed: Observed, *found: Objection) -> list[Objection]:
    """One of each kind."""
    return list({each.code: each for each in found if each.code not in observed.review.waived}.values())


def doubts_about(observed: Observed) -> list[Objection]:
    """What its readers should know, whatever its light."""
    return _not_waived(observed, *_doubts(observed, min(observed.now_us, observed.end_us)))


def objections(observed: Observed, interval_end_us: int, *, standing: bool = False) -> list[Objection]:
    """The reasons against a green for an interval, the most lasting first.

    For the green that a sequence shows now, `standing` also counts what has happened since the interval.
    """
    end_us = min(observed.now_us, observed.end_us) if standing else interval_end_us
    found = [*_doubts(observed, end_us), *_silences(observed, end_us), *_waits(observed, interval_end_us)]
    checked_by_us = observed.now_us - CHECKED_WITHIN_US - observed.delay_us
    if standing and not observed.is_over and not observed.is_settled(checked_by_us):
        found.append(_objection("unchecked"))
    # The sender has given its word for a long gap, so that one is only a warning.
    return [each for each in _not_waived(observed, *found) if each.code != "long_gap"]


def gap_codes(observed: Observed) -> tuple[str, ...]:
    """Give the codes of why earthquakes may be missing."""
    found = *_doubts(observed, observed.now_us), *_silences(observed, observed.now_us, with_openings=False)
    return *["stale"] * observed.is_stale, *(each.code for each in _not_waived(observed, *found))


def believed_spans(observed: Observed) -> Coverage:
    """Give the spans since the mainshock in which quiet is believed."""
    start_us, now_us, recording = observed.start_us, observed.now_us, observed.recording
    gaps = observed.coverage.gaps(start_us, now_us)
    read_us = observed.coverage.within(start_us, now_us).end_us or start_us
    if not observed.is_settled(read_us):
        gaps.append((now_us - observed.delay_us, now_us))
    if recording and observed.has_stalled:
        gaps.append((recording.heard_through_us or 0, now_us))
    if recording and "recording_gap" not in observed.review.waived:
        gaps += recording.holes(start_us, now_us)
    if recording and "implausibly_silent" not in observed.review.waived:
        gaps += LocalSilence(observed, with_openings=False).in_doubt(now_us)
    return Coverage.of(Coverage.of(gaps).gaps(start_us, now_us))


def gaps_in_data(observed: Observed) -> tuple[tuple[str, ...], int]:
    """Give the codes of why earthquakes may be missing, and the time at which the first gap begins."""
    return gap_codes(observed), believed_spans(observed).read_through(observed.start_us)
