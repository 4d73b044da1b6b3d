"""The outlook's skill, as the tables of docs/outlook.md. With --write, it also renews the shipped tuning."""

import multiprocessing
import sys
import time
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from aftlight.basics.arrays import Floats
from aftlight.catalogs.formats.read import read_catalog
from aftlight.live.shipped import load_region
from aftlight.models.outlooks import learning
from aftlight.models.outlooks.cases import Case, hindcast_cases
from aftlight.models.outlooks.learning import SMOOTHINGS, Samples, choose_regression
from aftlight.models.outlooks.posterior import Fit
from aftlight.models.outlooks.simulation import simulate
from aftlight.models.outlooks.surroundings import Surroundings
from aftlight.models.outlooks.terms import WEEK_DAYS
from aftlight.models.outlooks.tuning import TUNING_FILE, Tuning
from aftlight.models.scoring.outlooks import ScoredOutlook, outlook_record
from aftlight.models.sequences.observed import Observed
from aftlight.models.sequences.records import Quake
from aftlight.research.evaluation.outlooks import score_case
from aftlight.research.evaluation.overlaps import independent_regions
from benchmarks.common import BENCHMARK_REGIONS, MORE_REGIONS

_PATHS = [*BENCHMARK_REGIONS, *MORE_REGIONS]
# Each sequence is also seen as by a poorer network, which is complete from one of these sizes.
_SPARSE_SIZES = (-18, -15, -12, -10, -7)
_WINDOW_DAYS = (0.25, 7, 56)
_SOURCE = "Fitted on the nineteen catalogues of docs/outlook.md, by `python -m benchmarks.outlook --write`."


class Measured(NamedTuple):
    mainshocks: list[Quake]
    complete: Samples
    sparse: Samples
    maps: Floats


class Tested(NamedTuple):
    complete: list[ScoredOutlook]
    sparse: list[ScoredOutlook]
    # Days after the mainshock, the chance of a first strong aftershock in the rest of the window, the
    # outcome.
    windows: list[tuple[float, float, bool]]
    maps: Floats


@cache
def _sequences(region: int) -> list[tuple[Observed, Surroundings, Surroundings, list[Case]]]:
    catalog = read_catalog(_PATHS[region].with_suffix(".csv.gz")).catalog
    return [
        (observed, seen, seen.thinned(_SPARSE_SIZES[number % len(_SPARSE_SIZES)]), cases)
        for number, (observed, seen, cases) in enumerate(hindcast_cases(catalog, load_region(_PATHS[region])))
    ]


def _measure(region: int) -> Measured:
    found = _sequences(region)
    complete = [(seen, case) for _, seen, _, cases in found for case in cases]
    sparse = [(thinned, case) for _, _, thinned, cases in found for case in cases]
    mainshocks = [observed.mainshock for observed, *_ in found]
    return Measured(
        mainshocks, Samples.of(complete, region), Samples.of(sparse, region), learning.map_scores(complete)
    )


def _tune(measured: Sequence[Measured]) -> Tuning:
    bits = np.concatenate([each.maps for each in measured])[:, :, 0].mean(axis=0)
    return Tuning(
        complete=choose_regression(
            Samples.pooled([each.complete for each in measured]), learning.COMPLETE_SPREAD
        ),
        sparse=choose_regression(Samples.pooled([each.sparse for each in measured]), learning.SPARSE_SPREAD),
        smoothing=SMOOTHINGS[int(bits.argmax())],
        source=_SOURCE,
    )


def _window_chance(seen: Surroundings, days: float, tuning: Tuning) -> float:
    fit, left = Fit(seen.until(days), days, days), seen.window_days - days
    return float(
        simulate(fit, tuning.correction(fit), [WEEK_DAYS], np.array([-10]), 400, window_days=left).chances[
            -1, 0
        ]
    )


def _test(region: int, others: Sequence[Measured], maps: Floats) -> Tested:
    tuning = _tune(others)
    tested = Tested([], [], [], maps[:, SMOOTHINGS.index(tuning.smoothing)])
    for observed, seen, thinned, cases in _sequences(region):
        strong = seen.aftershocks.between(0, seen.window_days)
        first_strong = strong.days[strong.size >= -10].min(initial=np.inf)
        for case in cases:
            tested.complete.append(score_case(observed, seen, case, tuning))
            if case.days in learning.MAP_DAYS or case.trigger == "strong":
                tested.sparse.append(score_case(observed, thinned, case, tuning))
            if case.days in _WINDOW_DAYS and case.days < first_strong and observed.end_us <= observed.now_us:
                tested.windows.append(
                    (case.days, _window_chance(seen, case.days, tuning), first_strong < np.inf)
                )
    return tested


def _print_row(name: str, rows: Sequence[ScoredOutlook]) -> None:
    found = outlook_record(rows)
    gain = f"{found.gain:.3f}" + (" ({:.2f} to {:.2f})".format(*found.gain_range) if found.gain_range else "")
    strong = f"{found.strong_expected:,.0f} ÷ {found.strong_observed:,}"
    larger = f"{found.larger_expected:,.0f} ÷ {found.larger_observed:,}"
    print(
        f"| {name} | {found.cases:,} | {gain} | {strong} | {larger} | "
        f"{found.count_above:.1%} | {found.count_below:.1%} |"
    )


def _print(tested: Sequence[Tested]) -> None:
    sets = {"design": tested[: len(BENCHMARK_REGIONS)], "additional": tested[len(BENCHMARK_REGIONS) :]}
    print(
        "| catalogues | cases | gain | strong, expected ÷ observed | larger | count above | below |\n"
        + "|---" * 7
        + "|"
    )
    for name, parts in sets.items():
        rows = [row for each in parts for row in each.complete]
        _print_row(name, rows)
        _print_row("… after a strong aftershock", [row for row in rows if row.trigger == "strong"])
        _print_row("… thinned", [row for each in parts for row in each.sparse])
    for path, each in zip(_PATHS, tested, strict=True):
        _print_row(path.stem, each.complete)
    print(
        "\n| catalogues | maps | bits | in the 80% area | window, expected ÷ "
        "observed: at 6 h | 7 days | 56 days |\n" + "|---" * 7 + "|"
    )
    for name, parts in sets.items():
        maps, windows = (
            np.concatenate([each.maps for each in parts]),
            np.array([row for each in parts for row in each.windows]),
        )
        sums = [
            "{:.0f} ÷ {:.0f}".format(*windows[windows[:, 0] == days, 1:].sum(axis=0)) for days in _WINDOW_DAYS
        ]
        print(
            f"| {name} | {len(maps):,} | {maps[:, 0].mean():.2f} | "
            f"{maps[:, 1].mean():.0%} | {' | '.join(sums)} |"
        )


def main() -> None:
    start, regions = time.perf_counter(), range(len(_PATHS))
    with multiprocessing.Pool() as pool:
        measured = pool.map(_measure, regions, 1)
        independent = independent_regions([each.mainshocks for each in measured])
        folds = [
            (region, [measured[other] for other in independent[region]], measured[region].maps)
            for region in regions
        ]
        _print(pool.starmap(_test, folds, 1))
    print(f"\nEach region was tuned on {min(map(len, independent))} to {max(map(len, independent))} others.")
    if "--write" in sys.argv:
        TUNING_FILE.write_text(_tune(measured).model_dump_json(indent=1) + "\n")
    print(f"The whole took {time.perf_counter() - start:.0f} s.")


if __name__ == "__main__":
    main()
