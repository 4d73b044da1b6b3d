"""The outlook's skill, as the tables of docs/outlook.md. With --write, it also renews the shipped tuning.

It fails if a gain or a count is outside its limit. In square brackets stands plain ETAS, on the same cases.
"""

import multiprocessing
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from aftlight.basics.arrays import Floats
from aftlight.models.outlooks import learning
from aftlight.models.outlooks.cases import Case
from aftlight.models.outlooks.learning import SMOOTHINGS, LeftOut, Samples
from aftlight.models.outlooks.posterior import Fit
from aftlight.models.outlooks.surroundings import Surroundings
from aftlight.models.outlooks.tuning import TUNING_FILE, Tuning, without_correction
from aftlight.models.scoring.outlooks import OutlookRecord, ScoredOutlook, outlook_record
from aftlight.models.sequences.observed import Observed
from aftlight.research.evaluation.outlooks import score_fit
from aftlight.research.evaluation.parts import (
    WORLD,
    Part,
    catalog_part,
    independent_parts,
    tuned_on,
    world_parts,
)
from benchmarks.common import BENCHMARK_REGIONS, MORE_REGIONS, SHARED
from benchmarks.outlook_periods import Periods, print_periods, score_periods

_CATALOGS = 500
_SOURCE = "Fitted on the catalogues of docs/outlook.md, by `python -m benchmarks.outlook --write`."
_LEAST_GAINS = {"design": 0.122, "additional": 0.127, WORLD: 0.11}
_RATIO_LIMITS = (0.75, 1.3)
HEAD = "| cases | gain | strong | larger | count above | below |\n" + "|---" * 7 + "|"


class Row(NamedTuple):
    tuned: ScoredOutlook
    plain: ScoredOutlook
    depth_km: float
    regime: str | None


_WORLD_ROWS: dict[str, Callable[[Row], bool]] = {
    "to 40 km deep": lambda row: row.depth_km <= 40,
    "40 to 70 km": lambda row: 40 < row.depth_km <= 70,
    "below 70 km": lambda row: row.depth_km > 70,
    "shallow, on oceanic boundaries": lambda row: row.depth_km <= 40 and row.regime == "ANSR-OCEANBD",
    "shallow, in `ANSR-DEEPCON`": lambda row: row.depth_km <= 40 and row.regime == "ANSR-DEEPCON",
}


class Tested(NamedTuple):
    rows: list[Row]
    thinned: list[Row]
    periods: list[Periods]
    maps: Floats


@cache
def _parts() -> list[Part]:
    return [*map(catalog_part, [*BENCHMARK_REGIONS, *MORE_REGIONS]), *world_parts(SHARED)]


def _measure(number: int) -> tuple[Samples, Floats]:
    part = _parts()[number]
    # The world's places are too rough to choose the map's smoothing.
    mapped = [] if part.name == WORLD else part.sequences
    return part.samples(number), learning.map_scores(
        (seen, case) for _, seen, cases in mapped for case in cases
    )


def _tune(measured: Sequence[tuple[Samples, Floats]]) -> Tuning:
    samples, maps = zip(*measured, strict=True)
    smoothing = SMOOTHINGS[int(np.concatenate(maps)[:, :, 0].mean(axis=0).argmax())]
    return tuned_on(samples).model_copy(update={"smoothing": smoothing, "source": _SOURCE})


def score_rows(
    sequences: Sequence[tuple[Observed, Surroundings, list[Case]]], tuning: Tuning
) -> Iterator[Row]:
    tunings = tuning, without_correction(tuning)
    for observed, seen, cases in sequences:
        for case in cases:
            fit = Fit(seen.until(case.days), case.days, case.days)
            tuned, plain = (score_fit(observed, fit, case, each, _CATALOGS) for each in tunings)
            yield Row(tuned, plain, seen.depth_km or 0, seen.regime)


def _test(number: int, others: Sequence[tuple[Samples, Floats]], maps: Floats) -> Tested:
    part = _parts()[number]
    tuning = _tune(others)
    return Tested(
        list(score_rows(part.sequences, tuning)),
        list(score_rows(part.thinned, tuning)),
        list(score_periods(part.sequences, [tuning, without_correction(tuning)])),
        maps[:, SMOOTHINGS.index(tuning.smoothing)],
    )


def print_row(name: str, rows: Sequence[Row]) -> OutlookRecord:
    tuned = outlook_record([each.tuned for each in rows])
    plain = outlook_record([each.plain for each in rows])
    gain_range = " ({:.2f} to {:.2f})".format(*tuned.gain_range) if tuned.gain_range else ""
    cells = [
        f"{tuned.gain:.3f}{gain_range} [{plain.gain:.3f}]",
        f"{tuned.strong_expected:,.0f} [{plain.strong_expected:,.0f}] ÷ {tuned.strong_observed:,}",
        f"{tuned.larger_expected:,.0f} [{plain.larger_expected:,.0f}] ÷ {tuned.larger_observed:,}",
        f"{tuned.count_above or 0:.1%} [{plain.count_above or 0:.1%}]",
        f"{tuned.count_below or 0:.1%} [{plain.count_below or 0:.1%}]",
    ]
    print(f"| {name} | {tuned.cases:,} | {' | '.join(cells)} |")
    return tuned


def _print_weeks(sets: dict[str, Sequence[Tested]]) -> Iterator[str]:
    """Print the table, and give what is outside its limit."""
    print("| catalogues", HEAD)
    for name, parts in sets.items():
        rows = [row for each in parts for row in each.rows]
        if (print_row(name, rows).gain or 0) < _LEAST_GAINS[name]:
            yield f"the gain on {name} is below {_LEAST_GAINS[name]}"
        print_row("… after a strong aftershock", [row for row in rows if row.tuned.trigger == "strong"])
        if thinned := [row for each in parts for row in each.thinned]:
            print_row("… thinned", thinned)
    for name, is_in in _WORLD_ROWS.items():
        found = print_row(f"… {name}", [row for each in sets[WORLD] for row in each.rows if is_in(row)])
        if not _RATIO_LIMITS[0] <= found.strong_expected / found.strong_observed <= _RATIO_LIMITS[1]:
            yield f"the world's count is too far off, {name}"


def _print_details(tested: Sequence[Tested], samples: Samples) -> None:
    print("\n| catalogue", HEAD)
    for part, each in zip(_parts(), tested, strict=True):
        print_row(part.name, each.rows)
    maps = np.concatenate([each.maps for each in tested])
    bits, held = maps.mean(axis=0)
    print(f"\nThe {len(maps):,} maps gain {bits:.2f} bits, and their 80% areas hold {held:.0%}.")
    left_out = LeftOut(samples, learning.COMPLETE_SPREAD)
    savings = left_out.savings(*left_out.choose())
    print(
        "Log loss that each term saves:", ", ".join(f"{name} {value:.1f}" for name, value in savings.items())
    )


def main() -> None:
    start = time.perf_counter()
    numbers = range(len(_parts()))
    independent = independent_parts(_parts())
    with multiprocessing.get_context("fork").Pool() as pool:
        measured = pool.map(_measure, numbers, 1)
        if "--write" in sys.argv:
            TUNING_FILE.write_text(_tune(measured).model_dump_json(indent=1) + "\n")
        folds = [(at, [measured[other] for other in independent[at]], measured[at][1]) for at in numbers]
        tested = pool.starmap(_test, folds, 1)
    design_end = len(BENCHMARK_REGIONS)
    world_start = design_end + len(MORE_REGIONS)
    sets: dict[str, Sequence[Tested]] = {
        "design": tested[:design_end],
        "additional": tested[design_end:world_start],
        WORLD: tested[world_start:],
    }
    faults = [*_print_weeks(sets), *print_periods([row for each in tested for row in each.periods])]
    _print_details(tested, Samples.pooled([samples for samples, _ in measured]))
    print(f"Each part was tuned on {min(map(len, independent))} to {max(map(len, independent))} others.")
    print(f"The whole took {time.perf_counter() - start:.0f} s.")
    sys.exit("; ".join(faults) or None)


if __name__ == "__main__":
    main()
