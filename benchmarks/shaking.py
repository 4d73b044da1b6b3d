"""The skill of the shaking forecast, as the tables of docs/shaking.md. With --write, it renews the tuning.

Each year is forecast with an equation, factors by area, a spread and a taper that were fitted without that
year.
"""

import itertools
import multiprocessing
import sys
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from aftlight.basics.arrays import Bools, Floats, Ints
from aftlight.basics.times import from_us
from aftlight.live.shaking import shaking_field
from aftlight.models.outlooks.terms import WEEK_DAYS
from aftlight.models.shaking.field import chance_of_any, tapered
from aftlight.models.shaking.intensity import LEVELS, THRESHOLDS, Calibration, published_mean, published_sigma
from aftlight.models.shaking.tuning import TUNING_FILE, Tuning, shipped_tuning
from benchmarks import shaking_records as records
from benchmarks.shaking_fit import area_factors, fit_equation, means

_COLUMNS = ("any week", "crisis", "crisis without 2011")
_CASES = np.array([186_480, 40_995, 14_568])
# Every earlier earthquake with one fixed productivity, with three constants fitted on these same years.
_PLAIN_FIELD = np.array([9_482, 32_262, 2_208])
_GREAT_YEAR = 2011
_MOST_MISCOUNT = 1.5
_MOST_SECONDS = 300
# Each is a spread and a taper.
_SETTINGS = list(itertools.product((1.2, 1.4, 1.6, 1.8, 2.0), (1, 0.85, 0.7, 0.55)))
_BINS = (0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 0.6, 1)
_SOURCE = "Fitted to the JMA's readings of 1997 to 2015, by `python -m benchmarks.shaking --write`."


class Cases(NamedTuple):
    year: Ints
    is_crisis: Bools
    came: Bools
    # Mean exceedances by case and level: in the week, and in a usual one.
    now: Floats
    usual: Floats
    # Each place's factor for its area.
    factors: Floats

    @property
    def columns(self) -> list[Bools]:
        return [~self.is_crisis, self.is_crisis, self.is_crisis & (self.year != _GREAT_YEAR)]

    def losses(self, chances: Floats) -> Floats:
        """The log loss by year and column."""
        each = -np.log(np.where(self.came, chances, 1 - chances)).sum(axis=1)
        years = self.year - records.YEARS.start
        return np.column_stack([np.bincount(years, each * column) for column in self.columns])


def _year(issue: records.Issue) -> int:
    return min(from_us(issue.time_us).year, records.YEARS[-1])


def _forecast(issue: records.Issue, calibration: Calibration, factors: Floats) -> Cases:
    field = shaking_field(*records.japan(), from_us(issue.time_us))
    field = replace(field, tuning=field.tuning.model_copy(update={"japan": calibration}))
    where = records.places().iloc[issue.places]
    sums = field.exceedances(where.latitude.values, where.longitude.values, field.counts([WEEK_DAYS]))
    now, usual = field.with_least_rate(sums, np.array([WEEK_DAYS]))[:, :, 0]
    count = len(issue.places)
    return Cases(
        np.full(count, _year(issue)), np.full(count, issue.is_crisis), issue.came, now, usual, factors
    )


def _left_out(cases: Cases, exceedances: Floats) -> tuple[Floats, tuple[float, float]]:
    """Give each year's chances with the setting that does best on the other years, and the best on all."""
    chances = np.array([chance_of_any(tapered(exceedances, taper), spread) for spread, taper in _SETTINGS])
    # The third column is a part of the second.
    losses = np.array([cases.losses(each)[:, :2].sum(axis=1) for each in chances])
    best_without = (losses.sum(axis=1, keepdims=True) - losses).argmin(axis=0)
    own = best_without[cases.year - records.YEARS.start]
    return chances[own, np.arange(len(own))], _SETTINGS[int(losses.sum(axis=1).argmin())]


def _row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |")


def _check_equations(pairs: records.Pairs, fits: dict[int, Calibration]) -> None:
    print("\n| readings of V, VI and VII, given the earthquakes | V | VI | VII |\n|---|---|---|---|")
    tested = pairs[np.isin(pairs.year, records.YEARS)]
    _row(
        "recorded", *(f"{each:,}" for each in (tested.intensity.round(6)[:, None] >= THRESHOLDS).sum(axis=0))
    )
    scores = (published_mean(tested.magnitude, tested.km) - THRESHOLDS[:, None]) / published_sigma(tested.km)
    _row("the published equation", *(f"{each:,.0f}" for each in ndtr(scores).sum(axis=1)))
    expected = sum(
        ndtr((means(fit, tested[tested.year == year]) - THRESHOLDS[:, None]) / fit.sigma).sum(axis=1)
        for year, fit in fits.items()
    )
    _row("refitted without each year", *(f"{each:,.0f}" for each in np.ravel(expected)))


def _print_reliability(cases: Cases, chances: Floats) -> None:
    print(
        f"\n| chance given | {' | '.join(f'{each}: expected, came' for each in LEVELS)} |\n|---|---|---|---|"
    )
    for low, high in itertools.pairwise(_BINS):
        is_in = (chances >= low) & (chances < high)
        counts = zip((chances * is_in).sum(axis=0), (cases.came & is_in).sum(axis=0), strict=True)
        _row(f"{100 * low:g} to {100 * high:g}%", *(f"{a:,.0f}, {b:,}" for a, b in counts))


def _shortfalls(cases: Cases, chances: Floats, rivals: dict[str, Floats]) -> list[str]:
    print(f"\n| forecast | {' | '.join(_COLUMNS)} |\n|---|---|---|---|")
    counts = np.sum(cases.columns, axis=1)
    loss = cases.losses(chances).sum(axis=0)
    for name, values in {
        "cases": counts,
        **rivals,
        "the plain field": _PLAIN_FIELD,
        "Aftlight": loss,
    }.items():
        _row(name, *(f"{each:,.0f}" for each in values))
    found = ["the cases differ by over 1%"] * bool((abs(counts / _CASES - 1) > 0.01).any())
    found += [f"{name}: no better than the plain field" for name in np.array(_COLUMNS)[loss >= _PLAIN_FIELD]]
    expected, came = (
        np.array([each[column].sum(axis=0) for column in cases.columns]) for each in (chances, cases.came)
    )
    for level, name in enumerate(LEVELS):
        _row(
            f"{name}: expected, came",
            *(f"{a:,.0f}, {b:,}" for a, b in zip(expected[:, level], came[:, level], strict=True)),
        )
    # The third column is only a part of the second.
    is_off = abs(np.log(expected / came))[:2, :2].max(axis=1) > np.log(_MOST_MISCOUNT)
    return found + [
        f"{name}: V or VI is miscounted by over a half" for name in np.array(_COLUMNS[:2])[is_off]
    ]


def main() -> None:
    started = time.perf_counter()
    pairs = records.pairs()
    where = records.places().latitude.to_numpy(), records.places().longitude.to_numpy()
    fits = {year: fit_equation(pairs[pairs.year != year]) for year in records.YEARS}
    factors = {year: area_factors(fit, pairs[pairs.year != year]).at(*where) for year, fit in fits.items()}
    _check_equations(pairs, fits)
    jobs = [(each, fits[_year(each)], factors[_year(each)][each.places]) for each in records.issues()]
    with multiprocessing.Pool() as pool:
        cases = Cases(*map(np.concatenate, zip(*pool.starmap(_forecast, jobs, 8), strict=True)))

    by_area = cases.factors[:, None]
    chances, (spread, taper) = _left_out(cases, cases.now * by_area)
    usual = _left_out(cases, cases.usual * by_area)[0]
    without_areas = _left_out(cases, cases.now)[0]
    rivals = {"its usual rate alone": usual, "without the factors by area": without_areas}
    shortfalls = _shortfalls(
        cases, chances, {name: cases.losses(each).sum(axis=0) for name, each in rivals.items()}
    )
    _print_reliability(cases, chances)

    calibration = fit_equation(pairs)
    areas = area_factors(calibration, pairs)
    tuning = Tuning(japan=calibration, japan_areas=areas, japan_taper=taper, spread=spread, source=_SOURCE)
    print(f"\nOn all years: {calibration}, spread {spread}, taper {taper}.")
    print(f"It took {time.perf_counter() - started:.0f} s.")
    fitted, shipped = ([*each.japan, each.spread, each.japan_taper] for each in (tuning, shipped_tuning()))
    if "--write" in sys.argv:
        TUNING_FILE.write_text(tuning.model_dump_json() + "\n")
    elif not np.allclose(fitted, shipped, atol=0.01):
        shortfalls.append("the shipped tuning is not this one")
    if time.perf_counter() - started > _MOST_SECONDS:
        shortfalls.append(f"it took over {_MOST_SECONDS} s")
    sys.exit("; ".join(shortfalls) or 0)


if __name__ == "__main__":
    main()
