"""A sequence in brief: the towns most at risk, three scenarios, and how long the raised chance lasts."""

from datetime import datetime, timedelta

import numpy as np
from pydantic import Field as Described

from aftlight.basics.schema import Document
from aftlight.basics.times import DAY, to_us
from aftlight.models.outlooks.terms import WEEK_DAYS
from aftlight.models.sequences.outlooks import OutlookBrief
from aftlight.models.sequences.records import Quake, Standing
from aftlight.models.shaking.answers import DAMAGING, TownChances, level_values
from aftlight.models.shaking.field import Field
from aftlight.regions.towns import towns_near

# These are Aftlight's own choices.
_MOST_TOWNS = 6
_MOST_TRIED = 2000
# Shaking reaches this far beyond a sequence's circle.
_BEYOND_CIRCLE_KM = 50
# Among the towns with at least this share of the highest chance, the largest are named.
_NEAR_HIGHEST = 0.5
RAISED_RATIO = 2
# The days after a mainshock at which the chance is compared with the usual one.
_DAYS_TRIED = (2, 4, 7, 14, 21, 30, 45, 60, 90, 120, 180, 270, 365, 550, 730, 1100, 1800, 3650, 36_500)


def _whole_percent(chance: float) -> int:
    """As the headline is written, where anything under 1% or over 99% has no figure of its own."""
    return 0 if chance < 0.01 else 100 if chance > 0.99 else round(100 * chance)


class Scenarios(Document):
    """Whole percentages for the week, which add up to 100."""

    dies_down: int = Described(description="No earthquake of at least Mm − 1 follows.")
    similar: int = Described(description="The largest that follows is from Mm − 1 to just under Mm.")
    larger: int = Described(description="One of at least Mm follows.")

    @classmethod
    def of(cls, outlook: OutlookBrief) -> "Scenarios":
        strong = _whole_percent(outlook.week_strong)
        larger = min(_whole_percent(outlook.week_larger), strong)
        return cls(dies_down=100 - strong, similar=strong - larger, larger=larger)


class Briefing(Document):
    towns: tuple[TownChances, ...] = Described(description="The week's chances, the highest first.")
    scenarios: Scenarios | None = Described(description="Null while there is no outlook.")
    raised_until: datetime | None = Described(
        description="If no further strong earthquake comes, the first town's chance of VI stays above twice "
        "the usual until about then. Null if it is not that high now, or the usual chance is not known."
    )


def reach_km(sequence: Standing) -> float:
    return sequence.target.radius_km + _BEYOND_CIRCLE_KM


def towns_at_risk(field: Field, mainshock: Quake, within_km: float) -> list[TownChances]:
    """The town with the highest chance of VI in the week, and the largest of those that come near it."""
    towns = towns_near(mainshock.latitude, mainshock.longitude, within_km, _MOST_TRIED)
    if not towns:
        return []
    latitudes, longitudes = np.array([each[1:3] for each in towns]).T
    now, usual = (each[:, 0] for each in field.chances(latitudes, longitudes, [WEEK_DAYS]))
    chances = now[:, DAMAGING]
    by_chance = np.argsort(-chances, kind="stable").tolist()
    # The towns are in order of size.
    largest = np.flatnonzero(chances >= _NEAR_HIGHEST * chances.max()).tolist()
    chosen = list(dict.fromkeys([by_chance[0], *largest, *by_chance]))[:_MOST_TOWNS]
    return [
        TownChances(**towns[row]._asdict(), **level_values(now[row], usual[row]))
        for row in sorted(chosen, key=by_chance.index)
    ]


def raised_until(field: Field, since: datetime, latitude: float, longitude: float) -> datetime | None:
    """Estimate until when a place's weekly chance of VI stays above twice the usual. None if it is not now.

    The sources that are known now decay by Omori's law, and no new one is added. The answer is a round number
    of days after `since`, so that it does not move with every renewal.
    """
    age_days = (field.as_of_us - to_us(since)) / DAY
    tried = [age_days, *(each for each in _DAYS_TRIED if each > age_days)]
    weeks = [field.sources.expected(each - age_days, WEEK_DAYS) for each in tried]
    counts = np.column_stack([*weeks, field.sources.usual])
    now, usual = field.at(latitude, longitude, counts, np.full(len(tried), WEEK_DAYS))[0]
    raised = np.count_nonzero(now[0, :, DAMAGING] > RAISED_RATIO * usual[0, :, DAMAGING])
    return since + timedelta(days=tried[min(int(raised), len(tried) - 1)]) if raised else None


def briefing_of(field: Field, sequence: Standing) -> Briefing:
    towns = towns_at_risk(field, sequence.mainshock, reach_km(sequence))
    return Briefing(
        towns=tuple(towns),
        scenarios=Scenarios.of(sequence.outlook_brief) if sequence.outlook_brief else None,
        raised_until=raised_until(field, sequence.mainshock.time, towns[0].latitude, towns[0].longitude)
        if towns
        else None,
    )
