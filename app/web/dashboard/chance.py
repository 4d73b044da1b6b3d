"""The one chance that a page gives for a sequence, and what must be said beside it."""

from datetime import datetime, timedelta
from typing import NamedTuple

from aftlight.basics.words import say
from aftlight.live.headline import OLD_AFTER, outlook_headline
from aftlight.live.summary import MAY_BE_WRONG
from aftlight.models.sequences.records import Headline, Standing
from app.forecasting.outlooks.reading import OVERDUE_AFTER

# Even a quiet sequence has an outlook this often.
_RENEWED_WITHIN = timedelta(hours=12)
_OVERDUE = say("This chance may be wrong, because a newer one is overdue.")


class Chance(NamedTuple):
    headline: Headline
    # Why it may be wrong, as a sentence.
    doubt: str | None
    is_old: bool


def _headline(sequence: Standing) -> Headline | None:
    """A sequence that an earlier release stored has only its outlook's figures, until its next poll."""
    brief = sequence.outlook_brief
    if sequence.headline or brief is None:
        return sequence.headline
    return outlook_headline(sequence, brief)


def chance_of(sequence: Standing, now: datetime, lead: Standing | None = None) -> Chance | None:
    """A led sequence has no chance but its lead's. `lead` is that sequence, which says when one is due."""
    headline = _headline(sequence)
    if headline is None or headline.sequence != (sequence.led_by or sequence.id):
        return None
    if sequence.state == "retracted" or sequence.target.until <= now:
        return None
    brief = (lead or sequence).outlook_brief
    due = brief.next_at if brief and brief.as_of == headline.as_of else headline.as_of + _RENEWED_WITHIN
    doubt = _OVERDUE if now > due + OVERDUE_AFTER else None
    if headline.may_be_wrong:
        doubt = MAY_BE_WRONG[headline.may_be_wrong]
    return Chance(headline, doubt, is_old=now - headline.as_of >= OLD_AFTER)
