"""Scoring outlooks against what happened in the week after each."""

from collections.abc import Sequence
from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from aftlight.basics.arrays import Bools, Floats
from aftlight.basics.schema import Document
from aftlight.basics.words import grouped, joined, say

Trigger = Literal["schedule", "strong"]
# Aftlight's own choices: the gain's range comes from so many resamples, of at least so many sequences.
_DRAWS = 500
_LEAST_SEQUENCES = 5
# It keeps the loss finite when something happens that was given no chance.
_LEAST_CHANCE = 1e-6


class ScoredOutlook(NamedTuple):
    """Strong means at least Mm − 1, and larger at least Mm. The count is of those from Mm − 2."""

    mainshock_time: datetime
    magnitude: float
    issued_at: datetime
    trigger: Trigger
    p_strong: float
    p_larger: float
    count_low: int
    count_high: int
    strong: bool
    larger: bool
    # None where the catalogue is not complete from Mm − 2.
    count: int | None  # type: ignore[assignment]
    p_rates: float


class OutlookRecord(Document):
    cases: int
    sequences: int
    gain: float | None = Field(
        description=(
            "1 − the log loss of the week's chance of Mm − 1 ÷ that of Reasenberg-Jones. Above 0 is better."
        )
    )
    gain_range: tuple[float, float] | None = Field(description="95%, from resampling whole sequences.")
    strong_expected: float
    strong_observed: int
    larger_expected: float
    larger_observed: int
    count_above: float | None = Field(description="The share of weeks with a count above the 95% range.")
    count_below: float | None

    def in_words(self) -> str:
        if self.gain is None:
            return say("No outlook has a known outcome yet.")
        counts = say(
            "Of {a} outlooks for {b} sequences, {c} were followed by a strong earthquake within a week, "
            "where {n} were expected.",
            a=grouped(self.cases),
            b=grouped(self.sequences),
            c=grouped(self.strong_observed),
            n=f"{self.strong_expected:,.1f}",
        )
        n = f"{self.gain:.2f}"
        gain = say("The gain over Reasenberg-Jones is {n}, from too few sequences to judge.", n=n)
        if self.gain_range:
            low, high = (f"{each:.2f}" for each in self.gain_range)
            gain = say(
                "The gain over Reasenberg-Jones is {n} ({p}: {a} to {b}).", n=n, p="95%", a=low, b=high
            )
        return joined([counts, gain])


def _log_losses(chances: Floats, happened: Bools) -> Floats:
    return np.asarray(-np.log(np.where(happened, chances, 1 - chances).clip(_LEAST_CHANCE)))


def outlook_record(rows: Sequence[ScoredOutlook]) -> OutlookRecord:
    """Sum up scored outlooks.

    The log loss is −Σ ln(the chance given to what happened). The gain is 1 − the outlook's log loss ÷ that of
    Reasenberg-Jones. The weeks of one sequence overlap, so the gain's range resamples whole sequences.
    """
    strong = np.array([row.strong for row in rows], dtype=bool)
    chances = np.array([(row.p_strong, row.p_rates) for row in rows]).reshape(-1, 2).T
    times, sequence = np.unique([row.mainshock_time.timestamp() for row in rows], return_inverse=True)
    own, rates = (np.bincount(sequence, _log_losses(each, strong)) for each in chances)
    gain_range = None
    if len(times) >= _LEAST_SEQUENCES:
        drawn = np.random.default_rng(0).integers(len(times), size=(_DRAWS, len(times)))
        low, high = np.quantile(1 - own[drawn].sum(axis=1) / rates[drawn].sum(axis=1), [0.025, 0.975])
        gain_range = round(low, 4), round(high, 4)
    outside = [
        (row.count > row.count_high, row.count < row.count_low) for row in rows if row.count is not None
    ]
    above, below = np.mean(outside, axis=0).round(4).tolist() if outside else (None, None)
    return OutlookRecord(
        cases=len(rows),
        sequences=len(times),
        gain=round(1 - own.sum() / rates.sum(), 4) if rates.sum() else None,
        gain_range=gain_range,
        strong_expected=round(chances[0].sum(), 2),
        strong_observed=int(strong.sum()),
        larger_expected=round(sum(row.p_larger for row in rows), 2),
        larger_observed=sum(row.larger for row in rows),
        count_above=above,
        count_below=below,
    )
