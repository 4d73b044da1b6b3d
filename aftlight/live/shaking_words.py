"""Shaking forecasts in plain words. A low chance is never called safe."""

from collections.abc import Sequence
from typing import NamedTuple

from aftlight.basics.words import grouped, joined, say
from aftlight.live.summary import roughly
from aftlight.models.shaking.intensity import Level
from aftlight.regions.region import Equation

LIMITS = joined(
    [
        say("Soil and buildings are not modelled."),
        say("Soft ground shakes harder, and weak buildings are damaged sooner."),
    ]
)
NEVER_SAFE = say("A low chance is no all-clear: a strong earthquake can come at any time.")
NO_USUAL = joined(
    [
        say("Too little history is known here to give the usual chance."),
        say("These chances count only recent earthquakes, so they may be too low."),
    ]
)
OUTSIDE = joined(
    [say("This place lies outside every region that is watched here."), say("That is no all-clear.")]
)
NOT_READY = joined([say("The chance of shaking is not known yet."), say("That is no all-clear.")])
STALE = say("These chances may be too low, because earthquakes may be missing from the data.")
OUTDATED = say("These chances may be too low, because they do not yet count the latest earthquakes.")
_RAREST = 100_000
_PERCENT_FROM = 0.275
# Within this factor of the usual chance, the model cannot tell the two apart.
_LIKE_USUAL = 1.5


class LevelWords(NamedTuple):
    name: str
    # The intensity from which it counts.
    scale: str
    effects: str


_MODERATE, _STRONG, _VERY_STRONG = say("Moderate shaking"), say("Strong shaking"), say("Very strong shaking")
LEVEL_WORDS: dict[Equation, dict[Level, LevelWords]] = {
    "global": {
        "V": LevelWords(
            _MODERATE,
            say("intensity {n} or more", n="V"),
            say("Nearly everyone feels it, and sleepers wake. Small things fall over."),
        ),
        "VI": LevelWords(
            _STRONG,
            say("intensity {n} or more", n="VI"),
            say("Things fall from shelves, and plaster cracks. Weak buildings are slightly damaged."),
        ),
        "VII": LevelWords(
            _VERY_STRONG,
            say("intensity {n} or more", n="VII"),
            say("It is hard to stand. Chimneys fall, and weak buildings are badly damaged."),
        ),
    },
    "japan": {
        "V": LevelWords(
            _MODERATE,
            say("JMA intensity 3 to 4 or more, measured from 3.3"),
            say("Most people indoors feel it, and sleepers wake. Dishes rattle."),
        ),
        "VI": LevelWords(
            _STRONG,
            say("JMA intensity 4 or more, measured from 4.0"),
            say("Most people are startled. Lamps swing widely, and unsteady things fall over."),
        ),
        "VII": LevelWords(
            _VERY_STRONG,
            say("JMA intensity 5 lower or more, measured from 4.7"),
            say("People want to hold on to something. Things fall from shelves, and weak walls may crack."),
        ),
    },
}


def shaking_chance(probability: float) -> str:
    """The model is good to about a half, so even a high chance is given only to the nearest 5%."""
    if probability < 1 / _RAREST:
        return say("less than 1 in {n}", n=grouped(_RAREST))
    if probability < _PERCENT_FROM:
        return say("about 1 in {n}", n=grouped(roughly(1 / probability)))
    percent = 5 * round(20 * probability)
    return say("over {p}", p="95%") if percent > 95 else say("about {p}", p=f"{percent}%")


def times_usual(chance: float, usual: float | None) -> str:
    """For a table's cell."""
    if usual is None:
        return say("not known")
    if chance < usual / _LIKE_USUAL:
        return say("below the usual")
    if chance < usual * _LIKE_USUAL:
        return say("about the usual")
    return say("about {n} times the usual", n=grouped(roughly(chance / usual)))


def against_usual(chance: float, usual: float | None) -> str:
    if usual is None:
        return NO_USUAL
    ratio = say("That is {ratio}.", ratio=times_usual(chance, usual))
    return joined([ratio, say("In a usual week it is {chance}.", chance=shaking_chance(usual))])


def week_summary(equation: Equation, chance: float, usual: float | None) -> str:
    what = LEVEL_WORDS[equation]["VI"].scale
    week = say(
        "The chance of shaking of {what} in the next week is {chance}.",
        what=what,
        chance=shaking_chance(chance),
    )
    return joined([week, against_usual(chance, usual), NEVER_SAFE, LIMITS])


def people(population: int) -> str:
    """GeoNames gives 0 where it has no figure."""
    return grouped(float(f"{population:.2g}")) if population else "–"


def towns_in_words(towns: Sequence[tuple[str, int]]) -> str:
    named = (
        say("{name} ({n} people)", name=name, n=people(count)) if count else name for name, count in towns
    )
    return joined(named, ", ")
