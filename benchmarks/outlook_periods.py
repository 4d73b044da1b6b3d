"""Scoring the outlook's month and year, for `benchmarks.outlook`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from aftlight.basics.arrays import Floats, Ints
from aftlight.basics.times import DAY
from aftlight.models.outlooks.cases import Case
from aftlight.models.outlooks.posterior import Fit
from aftlight.models.outlooks.simulation import simulate
from aftlight.models.outlooks.surroundings import COUNTED_SIZE, STRONG_SIZE, Surroundings
from aftlight.models.outlooks.tuning import Tuning
from aftlight.models.rates.table import RANGE_SHARES
from aftlight.models.sequences.observed import Observed

_PERIODS_DAYS = {"month": 30, "year": 365}
_LEVELS = np.array([COUNTED_SIZE, STRONG_SIZE, 0])
_COUNTED, _STRONG, _LARGER = range(3)
_AGES_DAYS = (0.25, 7, 56)
_CATALOGS = 400
# The chances hold if strong ones expected ÷ observed is within this factor of 1.
_HOLDS_WITHIN = 1.25
# A 95% range holds if no more than this share of the counts falls beyond either end.
_MOST_BEYOND = 0.05


class Periods(NamedTuple):
    """The arrays are by period and level. Those that are forecasts are first by model: tuned, then plain."""

    after_strong: bool
    is_complete: bool
    came: Ints
    chances: Floats
    low: Ints
    high: Ints


def _came(observed: Observed, days: float) -> Ints:
    quakes = observed.earthquakes
    first = quakes.count_until(observed.start_us + round(days * DAY))
    counts = []
    for length in _PERIODS_DAYS.values():
        stop = quakes.count_until(observed.start_us + round((days + length) * DAY))
        sizes = quakes.tenths[quakes.near(observed.row, observed.radius_km, first, stop)] - observed.tenths
        counts.append((sizes >= _LEVELS[:, None]).sum(axis=1))
    return np.array(counts)


def score_periods(
    sequences: Sequence[tuple[Observed, Surroundings, list[Case]]], tunings: Sequence[Tuning]
) -> Iterator[Periods]:
    """Years overlap, so each sequence gives only one age, and the hour after its first strong aftershock."""
    for number, (observed, seen, cases) in enumerate(sequences):
        scheduled = [each for each in cases if each.days == _AGES_DAYS[number % len(_AGES_DAYS)]]
        for case in [*scheduled, *[each for each in cases if each.trigger == "strong"][:1]]:
            if observed.start_us + (case.days + _PERIODS_DAYS["year"]) * DAY > observed.now_us:
                continue
            fit = Fit(seen.until(case.days), case.days, case.days)
            lengths = list(_PERIODS_DAYS.values())
            found = [simulate(fit, each.correction(fit), lengths, _LEVELS, _CATALOGS) for each in tunings]
            low, _, high = np.stack([each.count_quantiles(RANGE_SHARES) for each in found], axis=1)
            chances = np.array([each.chances for each in found])
            is_complete = observed.is_complete_enough
            yield Periods(
                case.trigger == "strong", is_complete, _came(observed, case.days), chances, low, high
            )


def _print_rows(name: str, rows: Sequence[Periods]) -> Iterator[str]:
    _, is_complete, came, chances, low, high = (np.array(each) for each in zip(*rows, strict=True))
    for period, length in enumerate(_PERIODS_DAYS):
        happened = (came[:, period] > 0).sum(axis=0)
        tuned, plain = chances[:, :, period].sum(axis=0)
        above = came[:, None, period] > high[:, :, period]
        below = came[:, None, period] < low[:, :, period]
        shares = [
            above[is_complete, :, _COUNTED].mean(axis=0),
            below[is_complete, :, _COUNTED].mean(axis=0),
            above[:, :, _STRONG].mean(axis=0),
        ]
        counts = [f"{tuned[at]:,.0f} [{plain[at]:,.0f}] ÷ {happened[at]:,}" for at in (_STRONG, _LARGER)]
        cells = [*counts, *("{:.1%} [{:.1%}]".format(*each) for each in shares)]
        print(f"| {length}, {name} | {len(rows):,} | {' | '.join(cells)} |")
        is_calibrated = 1 / _HOLDS_WITHIN <= tuned[_STRONG] / happened[_STRONG] <= _HOLDS_WITHIN
        if not is_calibrated or max(each[0] for each in shares) > _MOST_BEYOND:
            yield f"the {length} does not hold, {name}"


def print_periods(rows: Sequence[Periods]) -> list[str]:
    """Print the table, and give what does not hold."""
    print("\n| period | cases | strong | larger | count above | count below | strong count above |")
    print("|---" * 7 + "|")
    scheduled = [each for each in rows if not each.after_strong]
    after_strong = [each for each in rows if each.after_strong]
    return [*_print_rows("at a set age", scheduled), *_print_rows("after a strong aftershock", after_strong)]
