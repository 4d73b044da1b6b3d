"""A table of rates, or an outlook's, in the form of the USGS's forecast.json."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple, Protocol

import numpy as np

from aftlight.basics.arrays import Floats
from aftlight.basics.times import to_us
from aftlight.models.rates.table import Chance, RatePeriod, Rates

# As in the USGS's forecast.json: from 1% to 99%, in steps of 0.5%.
FRACTILES = np.arange(10, 991, 5) / 1000
# Each bar holds the counts from its label up to the next one.
BAR_LABELS = (0, 1, 2, 5, 10, 20, 50, 100, 200, 500)


class Spread(NamedTuple):
    """A count's value at each of the fractiles, and the chance of each bar in whole percent."""

    fractiles: list[int]
    bars: list[int]

    @classmethod
    def of(cls, fractiles: list[int], below_labels: Floats) -> "Spread":
        """`below_labels` has the chance of a count below each label but the first."""
        return cls(fractiles, np.rint(100 * np.diff([0, *below_labels, 1])).astype(int).tolist())


class Circle(NamedTuple):
    latitude: float
    longitude: float
    radius_km: float


class Table(Protocol):
    @property
    def next_at(self) -> datetime: ...
    @property
    def observed(self) -> Mapping[str, int]: ...
    @property
    def periods(self) -> Sequence[RatePeriod]: ...


def _ms(moment: datetime) -> int:
    return to_us(moment) // 1000


def _period(period: RatePeriod, spread: Callable[[RatePeriod, float], Spread]) -> dict[str, Any]:
    def shared(chance: Chance) -> dict[str, Any]:
        fractiles, bars = spread(period, chance.magnitude)
        given = {"magnitude": chance.magnitude, "probability": chance.probability}
        return {**given, "fractileValues": fractiles, "barPercentages": bars}

    return {
        "timeStart": _ms(period.start),
        "timeEnd": _ms(period.end),
        "label": period.label,
        "bins": [
            {
                **shared(each),
                "p95minimum": each.count_low,
                "p95maximum": each.count_high,
                "median": each.count_median,
            }
            for each in period.bins
        ],
        "aboveMainshockMag": shared(period.above_mainshock),
    }


def usgs_form(
    table: Table,
    created: datetime,
    model: str,
    parameters: Mapping[str, float],
    spread: Callable[[RatePeriod, float], Spread],
    circle: Circle | None,
) -> dict[str, Any]:
    """Give forecast.json. `spread` gives the distribution of the count in a period, from a magnitude up."""
    region = {}
    if circle:
        region = {
            "regionType": "circle",
            "regionCenterLat": round(circle.latitude, 4),
            "regionCenterLon": round(circle.longitude, 4),
            "regionRadius": round(circle.radius_km, 2),
        }
    return {
        "creationTime": _ms(created),
        "expireTime": _ms(table.periods[-1].end),
        "advisoryTimeFrame": "1 Week",
        "template": "Mainshock",
        "injectableText": "",
        "nextForecastTime": _ms(table.next_at),
        "observations": [
            {"magnitude": float(size), "count": count} for size, count in table.observed.items()
        ],
        "model": {
            "name": f"{model}, computed by Aftlight",
            "reference": "Not a USGS product",
            "parameters": {**parameters, "magMain": table.periods[0].above_mainshock.magnitude, **region},
        },
        "fractileProbabilities": FRACTILES.tolist(),
        "barLabels": list(BAR_LABELS),
        "forecast": [_period(period, spread) for period in table.periods],
    }


def usgs_forecast(rates: Rates, created: datetime, circle: Circle | None = None) -> dict[str, Any]:
    """Give a Reasenberg-Jones table as the USGS would publish it. `circle` is where it applies."""
    prior = rates.prior
    posterior = rates.posterior()
    start = rates.hours_after / 24

    def spread(period: RatePeriod, magnitude: float) -> Spread:
        asked = magnitude, start, start + (period.end - period.start).days
        below = posterior.chances_of_at_most(np.array(BAR_LABELS[1:]) - 1.0, *asked)
        return Spread.of(posterior.count_quantiles(*asked, FRACTILES), below)

    parameters = {"a": rates.a_mean, "aSigma": rates.a_sigma, "b": prior.b, "p": prior.p, "pSigma": 0.0}
    parameters |= {"c": prior.c_days, "Mcat": prior.completeness, "F": prior.f, "G": prior.g, "H": prior.h}
    name = "Reasenberg-Jones aftershock model (Bayesian)"
    return usgs_form(rates, created, name, parameters, spread, circle)
