"""Fails if the calibrated chance at 6 h has lost skill on the design regions, each left out in turn."""

import sys

import numpy as np

from aftlight.basics.arrays import Bools, Floats
from aftlight.models.calibrated.model import logistic
from aftlight.models.calibrated.pooling import fit_pooled
from aftlight.models.calibrated.terms import TERMS
from aftlight.models.scoring.skill import area_under_roc, brier_skill, reliability
from aftlight.research.evaluation.benchmark import Benchmark
from benchmarks.common import BENCHMARK_REGIONS, SHARED


def left_out(benchmark: Benchmark, region: int) -> tuple[Floats, Bools]:
    """The region's chances from a model that never saw it, and its outcomes."""
    cases = benchmark.cases
    fitted = fit_pooled(cases[np.isin(cases.region, benchmark.independent[region])], 6)
    unseen = cases[(cases.region == region) & (cases.hours == 6)]
    designs = [fitted.design(dict(zip(TERMS, values, strict=True))) for values in unseen.values]
    return np.array([logistic(np.dot(each, fitted.coefficients)) for each in designs]), unseen.is_a


def main() -> None:
    benchmark = Benchmark.load(SHARED / "catalogs", more=True)
    regions = [left_out(benchmark, region) for region in range(len(BENCHMARK_REGIONS))]
    chances, is_a = (np.concatenate(each) for each in zip(*regions, strict=True))
    rates = np.concatenate([np.full(len(outcomes), outcomes.mean()) for _, outcomes in regions])
    skill, area = brier_skill(chances, is_a, rates) or 0, area_under_roc(chances, is_a) or 0
    gap = max(abs(each.forecast - each.observed.value) for each in reliability(chances, is_a))
    print(f"Brier skill {skill:.3f}, AUC {area:.3f}, largest gap in a fifth {gap:.3f}")
    if skill < 0.11 or area < 0.73 or gap > 0.06:
        sys.exit("The skill must be at least 0.11, the AUC at least 0.73, and the gap at most 0.06.")


if __name__ == "__main__":
    main()
