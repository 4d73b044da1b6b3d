"""A table of rates in the form of the USGS's forecast.json."""

from datetime import datetime
from typing import Any

from aftlight.rates.table import RatePeriod, Rates
from aftlight.times import to_us


def _ms(moment: datetime) -> int:
    return to_us(moment) // 1000


def _period(period: RatePeriod) -> dict[str, Any]:
    return {
        "timeStart": _ms(period.start),
        "timeEnd": _ms(period.end),
        "label": period.label,
        "bins": [
            {
                "magnitude": each.magnitude,
                "p95minimum": each.count_low,
                "p95maximum": each.count_high,
                "probability": each.probability,
                "median": each.count_median,
            }
            for each in period.bins
        ],
        "aboveMainshockMag": period.above_mainshock.model_dump(include={"magnitude", "probability"}),
    }


def usgs_forecast(rates: Rates, created: datetime) -> dict[str, Any]:
    prior = rates.prior
    parameters = {"a": rates.a_mean, "aSigma": rates.a_sigma, "b": prior.b, "p": prior.p, "c": prior.c_days}
    return {
        "creationTime": _ms(created),
        "expireTime": _ms(rates.periods[-1].end),
        "advisoryTimeFrame": "1 Week",
        "nextForecastTime": _ms(rates.next_at),
        "observations": [
            {"magnitude": float(size), "count": count} for size, count in rates.observed.items()
        ],
        "model": {
            "name": "Reasenberg-Jones aftershock model (Bayesian), computed by Aftlight",
            "reference": "Not a USGS product",
            "parameters": {
                **parameters,
                "magMain": rates.periods[0].above_mainshock.magnitude,
                "Mcat": prior.completeness,
                "F": prior.f,
                "G": prior.g,
                "H": prior.h,
            },
        },
        "forecast": [_period(period) for period in rates.periods],
    }
