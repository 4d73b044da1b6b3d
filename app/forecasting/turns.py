"""Ended sequences are worked out a few at a time, because live forecasts wait for the same lock."""

from datetime import datetime
from itertools import pairwise

from sqlalchemy import any_, select, union
from sqlalchemy.orm import Session

from aftlight.basics.coverage import Span
from aftlight.basics.times import YEAR, from_us, to_us
from app.forecasting.affected import Affected, Focus
from app.forecasting.regions.stored import StoredRegion
from app.foundation.db.tables import EventRow, SequenceRow
from app.ingest.events.load import ids_parameter, possible_mainshocks

_MOST_IN_A_TURN = 40


def this_turn(
    session: Session, region: StoredRegion, affected: Affected, now: datetime, focus: Focus
) -> Affected:
    """Every open sequence, and the latest ended ones. The rest are left to the work on history."""
    if len(affected) <= _MOST_IN_A_TURN:
        return affected
    stored = select(SequenceRow.id, SequenceRow.time, SequenceRow.until).where(
        SequenceRow.id == any_(ids_parameter())
    )
    rows = session.execute(stored, {"ids": list(affected)})
    spans = {name: (to_us(time), to_us(until)) for name, time, until in rows}
    for name, footprint in affected.items():
        if footprint:
            spans[name] = footprint.start_us, max(footprint.end_us, spans.get(name, (0, 0))[1])
    first_us, last_us = focus.period or (1, 0)
    ended = [
        name
        for name, (start_us, end_us) in spans.items()
        if end_us < to_us(now) and name != focus.sequence_id and not first_us <= start_us <= last_us
    ]
    left = set(sorted(ended, key=lambda name: -spans[name][1])[0 if focus.period else _MOST_IN_A_TURN :])
    # What a turn of history leaves belongs to its other turns, unless it has taken on a new request.
    if left and (focus.period is None or region.row.recompute_from):
        region.row.note_history(from_us(min(spans[name][0] for name in left)))
    return {name: footprint for name, footprint in affected.items() if name not in left}


def turns_of_history(session: Session, region: StoredRegion, start_us: int, end_us: int) -> list[Span]:
    """Periods, the latest first, that each hold at most a year and a turn's sequences."""
    stored = select(SequenceRow.time).filter_by(region_id=region.id)
    is_large = possible_mainshocks(region.settings).condition
    possible = select(EventRow.time).where(EventRow.region_id == region.id, is_large)
    times = sorted(map(to_us, session.scalars(union(stored, possible))), reverse=True)
    # Nothing before the first of them needs working out.
    start_us = max(start_us, times[-1] if times else end_us)
    edges = {start_us - 1, *range(end_us, start_us - 1, -YEAR)}
    edges |= {each for each in times[_MOST_IN_A_TURN::_MOST_IN_A_TURN] if start_us <= each <= end_us}
    periods = [(earlier + 1, later) for later, earlier in pairwise(sorted(edges, reverse=True))]
    # The latest turn is taken even if it is empty, since it also does what else is due.
    return periods[:1] + [each for each in periods[1:] if any(each[0] <= time <= each[1] for time in times)]
