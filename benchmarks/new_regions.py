"""`aftlight init` and then a hindcast on each of the nineteen catalogues, with their region files ignored."""

import tempfile
from pathlib import Path

import numpy as np

from aftlight.basics.arrays import Floats
from aftlight.live.intervals import Models
from aftlight.live.shipped import load_calibrated, load_region
from aftlight.models.calibrated.model import CalibratedModel
from aftlight.models.calibrated.pooling import fit_pooled
from aftlight.models.scoring.skill import brier_skill
from aftlight.research.evaluation.benchmark import Benchmark
from aftlight.research.evaluation.hindcast import hindcast
from benchmarks.common import AFTLIGHT, BENCHMARK_REGIONS, MORE_REGIONS, SHARED, whole_process


def _skill(table: Floats, column: int) -> str:
    found = brier_skill(table[:, column], table[:, 0] > 0, table[:, 1])
    return "–" if found is None else f"{found:.3f}"


def _cells(table: Floats) -> str:
    said = (f"{table[:, column].mean():.2f} | {_skill(table, column)}" for column in (2, 3))
    return f"{len(table):,} | {table[:, 0].mean():.2f} | {' | '.join(said)}"


def main() -> None:
    benchmark, tables = Benchmark.load(SHARED / "catalogs", more=True), []
    print(
        "| catalogue | events | init | completeness | sequences | type A | shipped: mean "
        "| skill | unseen: mean | skill |\n" + "|---" * 10 + "|"
    )
    for index, path in enumerate([*BENCHMARK_REGIONS, *MORE_REGIONS]):
        with tempfile.TemporaryDirectory() as folder:
            cost = whole_process(
                AFTLIGHT, "init", path.with_suffix(".csv.gz"), "--output", output := Path(folder) / "new.toml"
            )
            region = load_region(output).model_copy(update={"intervals_hours": (6.0,)})
        others = benchmark.cases[np.isin(benchmark.cases.region, benchmark.independent[index])]
        unseen = CalibratedModel(kind="calibrated", intervals=(fit_pooled(others, 0), fit_pooled(others, 6)))
        shipped_rows, unseen_rows = (
            [
                row
                for row in hindcast(benchmark.catalogs[index], region, Models(calibrated=model))
                if row.interval_hours and row.p_calibrated is not None
            ]
            for model in (load_calibrated(), unseen)
        )
        is_a = [row.outcome == "A" for row in shipped_rows]
        chances = ([row.p_calibrated for row in rows] for rows in (shipped_rows, unseen_rows))
        tables.append(table := np.array([is_a, [np.mean(is_a)] * len(is_a), *chances], dtype=np.float64).T)
        eras = ", ".join(str(era.completeness) for era in region.eras)
        print(
            f"| {path.stem} | {len(benchmark.catalogs[index]):,} | {cost.seconds:.0f} "
            f"s | {eras} | {_cells(table)} |",
            flush=True,
        )
    print(f"| all | | | | {_cells(np.vstack(tables))} |")


if __name__ == "__main__":
    main()
