"""Writing a sequence's row, with its latest outlook added."""

from aftlight.live.outlooks import with_outlook
from aftlight.region import Region
from aftlight.sequences.outlooks import OutlookBrief
from aftlight.sequences.records import Standing
from app.db.tables import SequenceRow
from app.forecasting.published import PublishedSequence


def outdates(now: Standing, then: Standing) -> bool:
    """Whether an outlook that was made for the sequence as it was then would now mislead."""
    facts = [(each.mainshock.magnitude, each.latest_strong and each.latest_strong.id) for each in (now, then)]
    return facts[0] != facts[1]


def bare_sequence(row: SequenceRow) -> PublishedSequence:
    return PublishedSequence.model_validate_json(row.without_outlook or row.document)


def save_sequence(row: SequenceRow, bare: PublishedSequence, region: Region) -> PublishedSequence:
    """Returns the sequence as it will be served."""
    sequence, mainshock = bare, bare.mainshock
    if row.outlook:
        sequence = with_outlook(
            bare,
            OutlookBrief.model_validate(row.outlook),
            region,
            calibrated=bare.opening is not None,
            outdated=row.outlook_outdated,
        )
    row.mainshock_id, row.time, row.magnitude = mainshock.id, mainshock.time, mainshock.magnitude
    row.latitude, row.longitude = mainshock.latitude, mainshock.longitude
    row.radius_km, row.until = sequence.target.radius_km, sequence.target.until
    row.parent_id, row.state, row.light = sequence.parent, sequence.state, sequence.light
    row.due_at = min(filter(None, (sequence.next_forecast_at, sequence.next_rates_at)), default=None)
    row.document, row.without_outlook = (
        sequence.model_dump_json(),
        bare.model_dump_json() if row.outlook else None,
    )
    return sequence
