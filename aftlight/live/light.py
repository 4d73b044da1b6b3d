"""The one decision on which light the public sees. Pages, routes, alerts and the desk all show its result."""

from typing import TypeVar

from aftlight.live.summary import public_summary
from aftlight.models.sequences.records import Standing

AnyStanding = TypeVar("AnyStanding", bound=Standing)
NO_LIGHT = dict.fromkeys(("light", "light_basis", "light_as_of"))
WITHHELD_BY_OUTLOOK = "outlook"
WITHHELD_BY_NEIGHBOUR = "larger_nearby"
# A green that is withheld for any other reason has a doubt about the data.
WITHHELD_FOR_DANGER = (WITHHELD_BY_OUTLOOK, WITHHELD_BY_NEIGHBOUR)


def _against_green(sequence: Standing, green_below: float, outdated_chance: float) -> tuple[str, str] | None:
    """The first reason's code, and its sentence unless the sequence has a warning for it already."""
    if sequence.green_withheld:
        return sequence.green_withheld, ""
    if sequence.fault:
        return "fault", ""
    if sequence.stale:
        return "stale", ""
    if sequence.led_by:
        return WITHHELD_BY_NEIGHBOUR, "A later earthquake's circle holds this place."
    if max(sequence.headline.chance if sequence.headline else 0, outdated_chance) > green_below:
        return WITHHELD_BY_OUTLOOK, f"The week's chance of the target is above {green_below:.0%}."
    return None


def with_public_light(sequence: AnyStanding, green_below: float, outdated_chance: float = 0) -> AnyStanding:
    """Give a sequence with the light that the public may see, and the summary that goes with it.

    It comes with the light of its latest forecast, and in `green_withheld` any doubt about its data. Red and
    yellow always stand. A green stands only if there is nothing against it. Applied again to its own result,
    this function can take a green away, and never gives one back.

    `outdated_chance` is that of an outlook from before a revision. It withholds a green until it is renewed.
    """
    update: dict[str, object] = {}
    if sequence.light == "green":
        if sequence.decided_by or sequence.awaits_approval:
            update = {**NO_LIGHT, "green_withheld": None}
        elif against := _against_green(sequence, green_below, outdated_chance):
            code, sentence = against
            update = {**NO_LIGHT, "green_withheld": code}
            if sentence:
                update["warnings"] = (f"{code}: {sentence} Green is withheld.", *sequence.warnings)
    sequence = sequence.model_copy(update=update)
    return sequence.model_copy(update={"summary": public_summary(sequence)})
