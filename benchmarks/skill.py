"""The skill benchmark, as the Markdown tables of docs/skill.md.

With --write, it also renews the shipped calibrated model. It fails if a figure at 6 h is outside its limit,
or if the shipped model is not the fit on these catalogues.
"""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from aftlight.basics.arrays import Bools, Floats
from aftlight.live.shipped import MODELS_FOLDER, load_calibrated
from aftlight.models.calibrated.model import CalibratedModel
from aftlight.models.scoring.scores import proportion
from aftlight.models.scoring.skill import area_under_roc, brier_skill, reliability
from aftlight.regions.region import CutOffs
from aftlight.research.evaluation.benchmark import Benchmark
from aftlight.research.evaluation.hindcast import ScoredForecast
from aftlight.research.published.rebuild import pooled_from
from benchmarks.common import BENCHMARK_REGIONS, SHARED

_DRAWS = 1000
_SHOWN_HOURS = (0, 6, 12, 18, 24, 72, 168)
_LEAST_SKILLS = {"design": 0.125, "additional": 0.04}
_LEAST_DESIGN_AUC = 0.73
_LARGEST_GAP = 0.06
_MOST_WRONG_GREENS = 0.15
_GREEN_BELOW = CutOffs().green_below
_HEAD = (
    "| sequences | type A | Reasenberg-Jones skill | calibrated skill "
    "| Reasenberg-Jones AUC | calibrated AUC |\n" + "|---" * 7 + "|"
)
Scored = Mapping[str, Sequence[ScoredForecast]]


class Table(NamedTuple):
    """A row for each sequence. `usual` is its region's share of type A. A missing P(A) is NaN."""

    is_a: Bools
    usual: Floats
    nestore: Floats
    rates: Floats
    calibrated: Floats
    is_nestore_green: Bools

    @classmethod
    def of(cls, scored: Scored, hours: float) -> "Table":
        rows = []
        for forecasts in scored.values():
            chosen = [each for each in forecasts if each.interval_hours == hours]
            share = sum(each.outcome == "A" for each in chosen) / max(len(chosen), 1)
            for each in chosen:
                is_green = each.light_basis == "nestore" and each.light == "green"
                rows.append(
                    [each.outcome == "A", share, each.p_nestore, each.p_rates, each.p_calibrated, is_green]
                )
        table = np.array(rows, dtype=np.float64).reshape(-1, len(cls._fields))
        is_a, usual, nestore, rates, calibrated, greens = table.T
        return cls(is_a > 0, usual, nestore, rates, calibrated, greens > 0)

    def where(self, rows: Bools) -> "Table":
        chances = self.usual[rows], self.nestore[rows], self.rates[rows], self.calibrated[rows]
        return Table(self.is_a[rows], *chances, self.is_nestore_green[rows])

    def skill(self, chances: Floats) -> str:
        return _with_range(brier_skill, chances, self.is_a, self.usual)


def _with_range(measure: Callable[..., float | None], *columns: Floats | Bools) -> str:
    """The value and its 95% range, from resampling the sequences."""
    if (value := measure(*columns)) is None:
        return "–"
    samples = np.random.default_rng(0).integers(len(columns[0]), size=(_DRAWS, len(columns[0])))
    drawn = [found for rows in samples if (found := measure(*(each[rows] for each in columns))) is not None]
    return "{:.3f} ({:.2f} to {:.2f})".format(value, *np.quantile(drawn, [0.025, 0.975]))


def followed(is_a: Bools) -> str:
    if not len(is_a):
        return "–"
    share = proportion(int(is_a.sum()), len(is_a))
    return f"{is_a.sum()} of {len(is_a):,}, {share.value:.0%} ({share.low:.0%} to {share.high:.0%})"


def _print_cells(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|")


def _print_row(name: str, table: Table) -> None:
    both = table.rates, table.calibrated
    areas = (_with_range(area_under_roc, each, table.is_a) for each in both)
    _print_cells(name, len(table.is_a), table.is_a.sum(), *map(table.skill, both), *areas)


def _print_set(name: str, scored: Scored) -> Iterator[str]:
    print(f"\n## The {name} catalogues\n\n| hours", _HEAD)
    for hours in _SHOWN_HOURS:
        _print_row(f"{hours:g}", Table.of(scored, hours))
    table = Table.of(scored, 6)
    if (brier_skill(table.calibrated, table.is_a, table.usual) or 0) < _LEAST_SKILLS[name]:
        yield f"the skill on the {name} catalogues is below {_LEAST_SKILLS[name]}"


def _print_nestore(sets: Mapping[str, Scored]) -> None:
    print("\n## Where NESTORE gives a forecast\n\nAll three skills are on the same sequences.\n")
    _print_cells(
        "catalogues", "hours", "sequences", "share of all", "NESTORE", "Reasenberg-Jones", "calibrated"
    )
    print("|---" * 7 + "|")
    for name, scored in sets.items():
        for hours in (6, 12, 18, 24):
            every = Table.of(scored, hours)
            table = every.where(~np.isnan(every.nestore))
            share = f"{len(table.is_a) / len(every.is_a):.0%}"
            skills = map(table.skill, (table.nestore, table.rates, table.calibrated))
            _print_cells(name, hours, len(table.is_a), share, *skills)


def _print_greens(sets: Mapping[str, Scored]) -> Iterator[str]:
    print("\n## Greens at 6 h that a strong aftershock followed\n")
    _print_cells("catalogues", "NESTORE's own", "NESTORE's, checked", "calibrated")
    print("|---" * 4 + "|")
    for name, scored in sets.items():
        table = Table.of(scored, 6)
        is_low = table.calibrated < _GREEN_BELOW
        checked = table.is_a[table.is_nestore_green & is_low]
        _print_cells(name, *map(followed, (table.is_a[table.is_nestore_green], checked, table.is_a[is_low])))
        if checked.sum() > _MOST_WRONG_GREENS * len(checked):
            yield f"too many checked greens were wrong on the {name} catalogues"


def _print_kinds(benchmark: Benchmark, model: CalibratedModel) -> None:
    print("\n## Sequences that NESTORE cannot take, at 6 h\n")
    skills = "Reasenberg-Jones skill", "calibrated skill"
    _print_cells("kind", "sequences", "type A", "expected", *skills, "greens followed", "green allowed")
    print("|---" * 8 + "|")
    for kind, scored in benchmark.calibrated.items():
        if kind:
            table = Table.of(scored, 6)
            counts = len(table.is_a), table.is_a.sum(), f"{table.calibrated.sum():.0f}"
            greens = followed(table.is_a[table.calibrated < _GREEN_BELOW])
            allowed = "yes" if model.allows_green(kind, _GREEN_BELOW) else "no"
            _print_cells(
                f"`{kind}`", *counts, table.skill(table.rates), table.skill(table.calibrated), greens, allowed
            )


def _print_fifths(table: Table) -> Iterator[str]:
    print("\n## The design catalogues: the calibrated model at 6 h, by fifths\n")
    print("| sequences | forecast | observed |\n|---|---|---|")
    for fifth in reliability(table.calibrated, table.is_a):
        print(f"| {fifth.count} | {fifth.forecast:.3f} | {fifth.observed.value:.3f} |")
        if abs(fifth.forecast - fifth.observed.value) > _LARGEST_GAP:
            yield f"a fifth of the forecasts is off by more than {_LARGEST_GAP}"
    if (area_under_roc(table.calibrated, table.is_a) or 0) < _LEAST_DESIGN_AUC:
        yield f"the AUC is below {_LEAST_DESIGN_AUC}"


def _print_catalogues(every: Scored) -> None:
    print("\n## Each catalogue at 6 h\n\n| catalogue", _HEAD)
    for region, forecasts in every.items():
        _print_row(region, Table.of({region: forecasts}, 6))


def main() -> None:
    def progress(step: str, done: float) -> None:
        print(step, file=sys.stderr)

    benchmark = Benchmark.load(SHARED / "catalogs", progress, more=True)
    every = benchmark.out_of_sample(progress)
    model = pooled_from(benchmark, every)
    if "--write" in sys.argv:
        (MODELS_FOLDER / "pooled.json").write_text(model.model_dump_json(indent=1) + "\n")
    regions = list(every.items())
    design_end = len(BENCHMARK_REGIONS)
    sets = {"design": dict(regions[:design_end]), "additional": dict(regions[design_end:])}
    faults = [fault for name, scored in sets.items() for fault in _print_set(name, scored)]
    _print_nestore(sets)
    faults += _print_greens(sets)
    _print_kinds(benchmark, model)
    faults += _print_fifths(Table.of(sets["design"], 6))
    _print_catalogues(every)
    for fitted, shipped in zip(model.intervals, load_calibrated().intervals, strict=True):
        if fitted.names != shipped.names or not np.allclose(
            fitted.coefficients, shipped.coefficients, atol=1e-3
        ):
            faults.append(f"the shipped model at {fitted.hours:g} h is not the fit")
    sys.exit("; ".join(faults) or None)


if __name__ == "__main__":
    main()
