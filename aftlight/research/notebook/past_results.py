"""The results of `hindcast`, `train` and `evaluate`."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from aftlight.errors import InputError
from aftlight.live.intervals import AnyModel
from aftlight.models.nestore.model import NestoreModel
from aftlight.regions.region import Region
from aftlight.research.evaluation.evaluate import Evaluation
from aftlight.research.evaluation.hindcast import IntervalRecord, ScoredForecast, summarise
from aftlight.research.evaluation.verdict import light_verdicts
from aftlight.research.notebook.display import TIME, Result, table
from aftlight.research.study import Study
from aftlight.research.training import UNUSABLE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COUNTS = ("hits", "misses", "false_alarms", "correct_negatives")
_SCORES = ("recall", "false_positive_rate", "precision", "accuracy", "informedness")


def _skill_table(records: Iterable[IntervalRecord]) -> pd.DataFrame:
    rows = (
        (each.hours, name, skill.count, skill.brier_skill, skill.auc)
        for each in records
        for name, skill in (("nestore", each.nestore), ("calibrated", each.calibrated), ("rates", each.rates))
        if skill.count
    )
    types = {"interval_hours": float, "model": object, "forecasts": int, "brier_skill": float, "auc": float}
    return table(rows, types)


def _drawn(figure: "Figure | None", lacking: str) -> "Figure":
    if figure is None:
        raise InputError(f"there is nothing to draw, because there are no {lacking}")
    return figure


@dataclass(frozen=True, repr=False)
class Hindcast(Result):
    """Past forecasts. The outcome is "A" if an earthquake of at least Mm − 1 followed in the window."""

    region: Region
    rows: tuple[ScoredForecast, ...]

    def to_dataframe(self) -> pd.DataFrame:
        """Give a row for each sequence and interval, with its outcome."""
        numbers = ("magnitude", "interval_hours", "p_nestore", "p_calibrated", "p_rates")
        types = {name: float if name in numbers else object for name in ScoredForecast._fields}
        return table(self.rows, {**types, "mainshock_time": TIME})

    def skill(self) -> pd.DataFrame:
        """Give each model's Brier skill and its area under the ROC curve, at each interval."""
        return _skill_table(summarise(self.rows))

    def figure(self) -> "Figure":
        """Draw what the forecasts of the first interval said, against what happened."""
        from aftlight.research.reports.evaluation import hindcast_figure

        return _drawn(hindcast_figure(summarise(self.rows)), "forecasts")

    def _parts(self) -> Iterator[str | pd.DataFrame]:
        count = len({row.mainshock_time for row in self.rows})
        yield f"Hindcast of {count:,} sequence{'s' * (count != 1)} in {self.region.title}"
        if self.rows:
            yield from light_verdicts(self.rows, self.region.intervals_hours[0])
            yield "A model that was trained on these events looks better here than it is."
            yield self.skill()


@dataclass(frozen=True, repr=False)
class Training(Result):
    """A trained model, with the study that it came from."""

    study: Study
    model: AnyModel

    @property
    def flaw(self) -> str | None:
        return UNUSABLE if isinstance(self.model, NestoreModel) and not self.model.usable else None

    def save(self, path: str | Path) -> None:
        """Write the model file, which a region file, the commands and the service all accept."""
        Path(path).write_text(self.model.model_dump_json(indent=1) + "\n", encoding="utf-8")

    def to_dataframe(self) -> pd.DataFrame:
        """Give NESTORE's threshold for each interval and feature, or another model's numbers by name."""
        if not isinstance(self.model, NestoreModel):
            content = self.model.model_dump(exclude={"format", "provenance", "scores"})
            return table(_numbers(content), {"name": object, "value": float})
        rows = (
            (each.hours, each.n_a, each.n_b, name, cut.threshold, cut.p_below, cut.p_above)
            for each in self.model.intervals
            for name, cut in each.features.items()
        )
        cuts = dict.fromkeys(("threshold", "p_below", "p_above"), float)
        return table(rows, {"interval_hours": float, "n_a": int, "n_b": int, "feature": object, **cuts})

    def figure(self) -> "Figure":
        """Draw each of NESTORE's thresholds, and the share of type A on each side of it."""
        from aftlight.research.reports.training import training_figure

        figure = training_figure(self.model) if isinstance(self.model, NestoreModel) else None
        return _drawn(figure, "thresholds")

    def _parts(self) -> Iterator[str | pd.DataFrame]:
        yield f"Model {self.model.version} ({self.model.kind}) for {self.study.region.title}"
        yield from self.study.research.explain().splitlines()
        yield self.flaw or self.to_dataframe()


def _numbers(content: object, name: str = "") -> Iterator[tuple[str, float]]:
    if isinstance(content, int | float):
        yield name, content
    elif isinstance(content, dict | list | tuple):
        for key, part in content.items() if isinstance(content, dict) else enumerate(content):
            yield from _numbers(part, f"{name}.{key}".lstrip("."))


@dataclass(frozen=True, repr=False)
class Testing(Result):
    """A test of the method. `evaluation` has everything that the command prints as JSON."""

    evaluation: Evaluation

    @property
    def conclusion(self) -> list[str]:
        return self.evaluation.conclusion

    def to_dataframe(self) -> pd.DataFrame:
        """Give the papers' scores for each interval and predictor, each with its 95% range."""
        parts = [(name, part) for name in _SCORES for part in ("value", "low", "high")]
        rows = []
        for each in self.evaluation.intervals:
            for predictor, scores in each.scores.items():
                counts = [getattr(scores, name) for name in _COUNTS]
                values = [getattr(getattr(scores, name), part, None) for name, part in parts]
                rows.append((each.hours, predictor, *counts, *values))
        types = {"interval_hours": float, "predictor": object, **dict.fromkeys(_COUNTS, int)}
        estimates = {f"{name}_{part}".removesuffix("_value"): float for name, part in parts}
        return table(rows, types | estimates)

    def skill(self) -> pd.DataFrame:
        """Give each model's skill in the hindcast, which is the better guide to a live service."""
        return _skill_table(self.evaluation.hindcast)

    def figures(self) -> dict[str, "Figure"]:
        """Give every figure of the report that has something to show, by name."""
        from aftlight.research.reports.evaluation import evaluation_figures

        return evaluation_figures(self.evaluation)

    def figure(self) -> "Figure":
        """Draw P(A) against the time since the mainshock, for each tested cluster."""
        from aftlight.research.reports.evaluation import probability_figure

        return probability_figure(self.evaluation)

    def _parts(self) -> Iterator[str | pd.DataFrame]:
        yield f"Test of {self.evaluation.region_name}"
        yield from self.conclusion
        yield f"NESTORE's P(A) on the research set. {self.evaluation.method}"
        scores = self.to_dataframe()
        yield scores.loc[scores["predictor"] == "P(A)", ["interval_hours", *_COUNTS, *_SCORES]]
