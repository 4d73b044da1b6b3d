"""The skill benchmark, as the Markdown tables of docs/skill-tables.md. It takes ten minutes."""

import sys
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from aftlight.basics.arrays import Bools, Floats
from aftlight.catalogs.formats.read import read_catalog
from aftlight.live.shipped import load_region, region_models
from aftlight.models.scoring.skill import area_under_roc, brier_skill, reliability
from aftlight.research.evaluation.benchmark import INTERVALS, Benchmark
from aftlight.research.evaluation.hindcast import ScoredForecast, hindcast
from benchmarks.common import BENCHMARK_REGIONS, SHARED

_COLUMNS = ("p_nestore", "p_rates", "p_calibrated")
_DRAWS = 1000
_HEAD = (
    "| sequences | type A | no NESTORE model | NESTORE skill | Reasenberg-Jones skill | calibrated skill "
    "| NESTORE AUC | Reasenberg-Jones AUC | calibrated AUC |\n" + "|---" * 10 + "|"
)
Scored = Mapping[str, Sequence[ScoredForecast]]


def _table(scored: Scored, hours: float) -> tuple[Floats, Bools, Floats, Bools]:
    """Probabilities, outcomes, each region's rate, and where NESTORE had no model and counts at that rate."""
    rows = []
    for forecasts in scored.values():
        chosen = [each for each in forecasts if each.interval_hours == hours]
        rate = np.mean([each.outcome == "A" for each in chosen])
        rows += [[each.outcome == "A", rate, *(getattr(each, name) for name in _COLUMNS)] for each in chosen]
    table = np.array(rows, dtype=np.float64)
    absent = np.isnan(table[:, 2:])
    return np.where(absent, table[:, 1:2], table[:, 2:]), table[:, 0] > 0, table[:, 1], absent[:, 0]


def _with_interval(measure: Callable[..., float | None], *columns: Floats | Bools) -> str:
    """The value and its 95% interval, from resampling the sequences."""
    value = measure(*columns)
    samples = np.random.default_rng(0).integers(len(columns[0]), size=(_DRAWS, len(columns[0])))
    drawn = [found for rows in samples if (found := measure(*(each[rows] for each in columns))) is not None]
    if value is None:
        return "–"
    return "{:.3f} ({:.2f} to {:.2f})".format(value, *np.quantile(drawn, [0.025, 0.975]))


def _print_row(name: str, scored: Scored, hours: float) -> None:
    chances, is_a, rates, absent = _table(scored, hours)
    skills = [_with_interval(brier_skill, column, is_a, rates) for column in chances.T]
    areas = [_with_interval(area_under_roc, column, is_a) for column in chances.T]
    if absent.all():
        skills[0] = areas[0] = "–"
    print(
        "|", " | ".join(map(str, [name, len(is_a), is_a.sum(), f"{absent.mean():.0%}", *skills, *areas])), "|"
    )


def _print_rows(scored: Scored) -> None:
    print("| hours", _HEAD)
    for hours in INTERVALS:
        _print_row(f"{hours:g}", scored, hours)


def print_unseen_country() -> None:
    """Greece had no part in fitting the shipped model, nor in choosing what to try."""
    region = load_region("greece")
    catalog = read_catalog(SHARED / "catalogs/greece_noa_2021_2022.csv.gz").catalog
    rows = [row for row in hindcast(catalog, region, region_models(region)) if row.p_calibrated is not None]
    print("\n## Outside the benchmark: Greece, 2021 and 2022, with the shipped models\n")
    _print_rows({region.id: rows})


def main() -> None:
    def progress(step: str, done: float) -> None:
        print(step, file=sys.stderr)

    every = Benchmark.load(SHARED / "catalogs", more=True).out_of_sample(progress)
    scored, more = (
        dict(list(every.items())[part])
        for part in (slice(len(BENCHMARK_REGIONS)), slice(len(BENCHMARK_REGIONS), None))
    )
    print("# Skill tables\n\nThe output of `python -m benchmarks.skill`.")
    print("[Skill and limits](skill.md) has the method and the credits.")
    print("Brackets hold 95% bootstrap intervals.\n\n## The design catalogues\n")
    _print_rows(scored)
    print("\n## The additional catalogues\n")
    _print_rows(more)
    print(
        "\n## The design catalogues: the calibrated model at 6 h, by fifths\n\n| sequences | "
        "forecast | observed |\n|---|---|---|"
    )
    chances, is_a, _, absent = _table(scored, 6)
    for fifth in reliability(chances[:, 2], is_a):
        print(f"| {fifth.count} | {fifth.forecast:.3f} | {fifth.observed.value:.3f} |")
    print(
        "\n## The design catalogues: low forecasts at 6 h\n\n| forecast | sequences | mean "
        "forecast | type A |\n|---|---|---|---|"
    )
    for name, column, low in (
        ("NESTORE green", 0, ~absent & (chances[:, 0] < 0.4)),
        ("calibrated green", 2, chances[:, 2] < 0.2),
    ):
        print(f"| {name} | {low.sum()} | {chances[low, column].mean():.3f} | {is_a[low].mean():.3f} |")
    print("\n## Each catalogue at 6 h\n\n| catalogue", _HEAD)
    for region, forecasts in every.items():
        _print_row(region, {region: forecasts}, 6)
    print_unseen_country()


if __name__ == "__main__":
    main()
