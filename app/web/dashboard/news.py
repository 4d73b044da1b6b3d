"""What a page tells people about a sequence, apart from its chance."""

from collections.abc import Iterable

from aftlight.live.cautions import ONLY_FOR_GREEN
from aftlight.live.light import WITHHELD_FOR_DANGER
from aftlight.live.summary import light_summary
from aftlight.models.sequences.cautions import NO_MODEL_FOR_IT, Caution
from aftlight.models.sequences.records import Quake, Standing
from app.alerts.developments import named_aftershocks

_ABOUT_THE_METHOD = ("nested", "short_history", "unfitted_window")
# The status or a banner says the same.
_SAID_ELSEWHERE = ("confirmed", "superseded", "simulated")
_FOR_SPECIALISTS = (*WITHHELD_FOR_DANGER, *_ABOUT_THE_METHOD, *_SAID_ELSEWHERE)
_ON_CARDS = (*ONLY_FOR_GREEN, "fault", "stale", "possible_twin", "unlisted_event")


def news(sequence: Standing, children: Iterable[Quake] = ()) -> list[Quake]:
    """Its strong and large aftershocks, with any that have sequences of their own, the newest first."""
    by_id = named_aftershocks(sequence) | {each.id: each for each in children}
    return sorted(by_id.values(), key=lambda each: each.time, reverse=True)


def status_summary(sequence: Standing) -> str:
    """The earthquake that ended the light may be months old, so the newest one is told in its place."""
    if sequence.state == "confirmed":
        sequence = sequence.model_copy(update={"decided_by": news(sequence)[0], "latest_strong": None})
    return light_summary(sequence)


def public_warnings(sequence: Standing) -> list[Caution]:
    """Those that stand beside the light. A doubt about a green comes first. An unknown code is shown."""
    hidden = _FOR_SPECIALISTS if sequence.light == "green" else (*_FOR_SPECIALISTS, *ONLY_FOR_GREEN)
    shown = [each for each in sequence.cautions if each.code not in hidden]
    return sorted(shown, key=lambda each: each.code not in ONLY_FOR_GREEN)


def card_warnings(sequence: Standing) -> list[Caution]:
    return [each for each in public_warnings(sequence) if each.code in (*_ON_CARDS, sequence.green_withheld)]


def never_has_light(sequence: Standing) -> bool:
    return NO_MODEL_FOR_IT in sequence.cautions
