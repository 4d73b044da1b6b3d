"""What a hindcast shows, in a few plain sentences."""

from collections.abc import Iterator, Sequence

import numpy as np

from aftlight.models.scoring.outlooks import OutlookRecord
from aftlight.models.scoring.skill import brier_skill
from aftlight.research.evaluation.hindcast import ScoredForecast, chances_and_outcomes

_DRAWS = 500
_LEAST_OF_EACH_TYPE = 5
_NOTABLE_GAP = 0.1
_OF_SKILL = ("has skill here", "does worse than giving the usual rate", "cannot be told from the usual rate")


def _judged(low: float, high: float, better: str, worse: str, unsure: str) -> str:
    return better if low > 0 else worse if high < 0 else unsure


def _skill(name: str, rows: Sequence[ScoredForecast], column: str) -> str:
    chances, is_a = chances_and_outcomes(rows, column)
    count = len(chances)
    if min(is_a.sum(), (~is_a).sum()) < _LEAST_OF_EACH_TYPE:
        return f"{name} forecast {count} sequences, {is_a.sum()} of them type A. That is too few to judge it."
    drawn = np.random.default_rng(0).integers(count, size=(_DRAWS, count))
    skills = [found for each in drawn if (found := brier_skill(chances[each], is_a[each])) is not None]
    low, high = np.quantile(skills, [0.025, 0.975])
    verdict = (
        f"{name} {_judged(low, high, *_OF_SKILL)}: its Brier skill on {count:,} sequences is "
        f"{brier_skill(chances, is_a):.2f} (95%: {low:.2f} to {high:.2f}). "
        f"It said {chances.mean():.0%} on average, and {is_a.mean():.0%} happened."
    )
    if abs(chances.mean() - is_a.mean()) > _NOTABLE_GAP:
        verdict += f" It is too {'high' if chances.mean() > is_a.mean() else 'low'} on average."
    return verdict


def light_verdicts(rows: Sequence[ScoredForecast], hours: float) -> Iterator[str]:
    """Judge the forecasts of one interval. Skill is claimed only where its whole 95% range is above zero."""
    rows = [row for row in rows if row.interval_hours == hours]
    if unlit := sum(row.p_calibrated is None and row.p_nestore is None for row in rows):
        yield (f"{unlit:,} of {len(rows):,} sequences get no light, because no model suits them.")
    yield _skill(f"At {hours:g} h, the calibrated chance", rows, "p_calibrated")
    if any(row.p_nestore is not None for row in rows):
        yield _skill("NESTORE's P(A)", rows, "p_nestore")
    if greens := [row.outcome == "A" for row in rows if row.light == "green"]:
        yield f"A strong aftershock followed {sum(greens)} of the {len(greens)} green lights at {hours:g} h."


def outlook_verdict(record: OutlookRecord) -> str:
    if record.gain_range is None:
        return f"The outlook forecast {record.sequences} sequences. That is too few to judge it."
    verdict = _judged(*record.gain_range, "is better than", "is worse than", "cannot be told from")
    return f"The week's outlook {verdict} Reasenberg-Jones here. {record.in_words()}"
