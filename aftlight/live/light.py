"""The one decision on which light the public sees. Pages, routes, alerts and the desk all show its result."""

from typing import TypeVar

from aftlight.live.summary import in_english
from aftlight.models.sequences.cautions import Caution
from aftlight.models.sequences.records import Standing

AnyStanding = TypeVar("AnyStanding", bound=Standing)
NO_LIGHT = dict.fromkeys(("light", "light_basis", "light_as_of"))
WITHHELD_BY_OUTLOOK = "outlook"
WITHHELD_BY_NEIGHBOUR = "larger_nearby"
WITHHELD_BY_CALIBRATED = "doubtful_green"
# A green that is withheld for any other reason has a doubt about the data.
WITHHELD_FOR_DANGER = (WITHHELD_BY_OUTLOOK, WITHHELD_BY_NEIGHBOUR, WITHHELD_BY_CALIBRATED)


def _danger(sequence: Standing, green_below: float, outdated_chance: float) -> Caution | None:
    if sequence.led_by:
        return Caution.of(WITHHELD_BY_NEIGHBOUR)
    if max(sequence.headline.chance if sequence.headline else 0, outdated_chance) > green_below:
        return Caution.of(WITHHELD_BY_OUTLOOK, limit=f"{green_below:.0%}")
    return next((each for each in sequence.cautions_of(WITHHELD_BY_CALIBRATED) if each.effect), None)


def with_public_light(sequence: AnyStanding, green_below: float, outdated_chance: float = 0) -> AnyStanding:
    """Give a sequence with the light that the public may see, and the words that go with it.

    It comes with the light of its latest forecast, and in `green_withheld` any doubt about its data. Red and
    yellow always stand. A green stands only if there is nothing against it. Applied again to its own result,
    this function can take a green away, and never gives one back.

    `outdated_chance` is that of an outlook from before a revision. It withholds a green until it is renewed.
    """
    update: dict[str, object] = {}
    if sequence.light == "green":
        if sequence.decided_by or sequence.awaits_approval:
            update = {**NO_LIGHT, "green_withheld": None}
        elif sequence.green_withheld or sequence.fault or sequence.stale:
            # It has a warning for this already.
            code = sequence.green_withheld or ("fault" if sequence.fault else "stale")
            update = {**NO_LIGHT, "green_withheld": code}
        elif danger := _danger(sequence, green_below, outdated_chance):
            others = (each for each in sequence.cautions if each is not danger)
            cautions = danger.with_effect("green_withheld"), *others
            update = {**NO_LIGHT, "green_withheld": danger.code, "cautions": cautions}
    sequence = sequence.model_copy(update=update)
    return sequence.model_copy(update=in_english(sequence))
