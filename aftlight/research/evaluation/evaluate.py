"""Testing a region: the papers' scores on the research set, and the hindcast beside them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np
from pydantic import Field

from aftlight.basics.progress import Progress, silent
from aftlight.basics.schema import Document
from aftlight.basics.times import iso, to_us
from aftlight.catalogs.catalog import Catalog
from aftlight.errors import InputError
from aftlight.live.intervals import Models
from aftlight.live.shipped import load_calibrated
from aftlight.models.calibrated.model import CalibratedModel
from aftlight.models.calibrated.scope import region_outside_fitted_windows
from aftlight.models.nestore.features import FeatureName
from aftlight.models.nestore.model import NestoreModel
from aftlight.models.scoring.outlooks import OutlookRecord, outlook_record
from aftlight.models.sequences.mainshocks import find_mainshocks
from aftlight.regions.earthquakes import select_earthquakes
from aftlight.regions.region import Region
from aftlight.research.clusters.cluster import Cluster
from aftlight.research.clusters.predictions import ClusterResult, IntervalScores, predict, score_interval
from aftlight.research.evaluation.behaviour import Behaviour, behaviours
from aftlight.research.evaluation.features import FeatureValues, feature_values
from aftlight.research.evaluation.hindcast import IntervalRecord, ScoredForecast, hindcast, summarise
from aftlight.research.evaluation.splits import (
    Fold,
    SplitName,
    chronological_fold,
    default_split_time,
    stratified_folds,
)
from aftlight.research.evaluation.verdict import light_verdicts, outlook_verdict
from aftlight.research.study import Recipe, Study

TIME_BLOCKS = 5


@dataclass(frozen=True)
class Plan:
    """How to test: by "kfold", "chronological" or "autotest", and with which recipe to train.

    With `model`, that model is tested as it is and nothing is trained. `calibrated` replaces the calibrated
    model that the region names.
    """

    split: SplitName = "kfold"
    folds: int = 3
    split_at: datetime | None = None
    recipe: Recipe = field(default_factory=Recipe)
    model: NestoreModel | None = None
    calibrated: CalibratedModel | None = None


class FoldSummary(Document):
    trained_on: int
    tested_on: int
    outliers: int
    unused_features: dict[FeatureName, str]


class Evaluation(Document):
    region: str
    region_name: str
    simulated: bool
    split: str
    method: str = Field(description="How the research-set scores were made, in words.")
    optimistic: bool = Field(description="The test set may have been trained on.")
    seed: int
    data_sha256: str
    clusters: dict[str, int]
    folds: list[FoldSummary]
    intervals: list[IntervalScores]
    results: list[ClusterResult]
    behaviour: list[Behaviour]
    hindcast_method: str
    hindcast: list[IntervalRecord] = Field(description="What a live service would have done.")
    outlooks: OutlookRecord | None = None
    conclusion: list[str] = Field([], description="What all this shows, in a few sentences.")
    model: NestoreModel | None = Field(None, description="With k folds, the one trained on all the clusters.")
    features: list[FeatureValues] = Field([], description="Of the tested clusters, against that model.")
    polygon: tuple[tuple[float, float], ...] | None = None


def sequence_times(catalog: Catalog, region: Region) -> dict[str, int]:
    earthquakes = select_earthquakes(catalog, region)
    mainshocks = find_mainshocks(earthquakes, region)
    return {each.sequence_id: int(earthquakes.time_us[each.row]) for each in mainshocks}


def models_by_time_block(
    times: dict[str, int], clusters: Sequence[Cluster], region: Region, recipe: Recipe
) -> dict[str, Models]:
    """For each sequence, a model trained on the clusters outside its fifth of the sequences."""
    if not times:
        return {}
    edges = np.quantile(list(times.values()), np.arange(1, TIME_BLOCKS) / TIME_BLOCKS)
    models = [
        Models(recipe.fit([each for each in clusters if edges.searchsorted(each.time_us) != block], region))
        for block in range(TIME_BLOCKS)
    ]
    return {name: models[edges.searchsorted(time_us)] for name, time_us in times.items()}


def _divide(study: Study, plan: Plan) -> tuple[list[Fold], str]:
    clusters = study.research.clusters
    if plan.split_at:
        trained = "The given model" if plan.model else "Trained on earlier clusters, and"
        method = f"{trained} tested on the clusters from {iso(plan.split_at, 'seconds')} on."
        return [chronological_fold(clusters, plan.split_at)], method
    if plan.model:
        method = f"Model {plan.model.version}, as given. It may have been trained on these clusters."
        return [([], clusters)], method
    if plan.split == "autotest":
        return [(clusters, clusters)], "Autotest: tested on the training set itself, which is optimistic."
    folds = stratified_folds(clusters, plan.folds, study.seed)
    return folds, f"Stratified {plan.folds}-fold; each cluster is scored by a model that never saw it."


def _hindcast(study: Study, plan: Plan, first_model: NestoreModel) -> tuple[list[ScoredForecast], str]:
    if study.catalog is None:
        return [], "None: a cluster file does not hold the whole catalogue."
    times = sequence_times(study.catalog, study.region)
    if plan.split_at or plan.model or plan.split == "autotest":
        tested = [name for name in times if not plan.split_at or times[name] >= to_us(plan.split_at)]
        only, method = dict.fromkeys(tested, Models(first_model)), "the same model and period"
    else:
        only = models_by_time_block(times, study.research.clusters, study.region, plan.recipe)
        method = f"each of {TIME_BLOCKS} time blocks forecast by a model trained on the others"
    only = {name: replace(models, calibrated=plan.calibrated) for name, models in only.items()}
    rows = list(hindcast(study.catalog, study.region, Models(), only))
    return rows, (
        f"Every sequence that the live rule opens, with {method}. The calibrated model and the outlook are "
        "used as they are, so their scores are optimistic if they were fitted on these earthquakes."
    )


def _outlooks(study: Study, plan: Plan, progress: Progress) -> OutlookRecord | None:
    if study.catalog is None:
        return None
    # Imported only now, as it loads a compiler.
    from aftlight.research.evaluation.outlooks import hindcast_outlooks

    return outlook_record(list(hindcast_outlooks(study.catalog, study.region, progress, since=plan.split_at)))


def _nestore_verdict(
    model: NestoreModel, results: Sequence[ClusterResult], scores: Sequence[IntervalScores]
) -> str:
    type_a = sum(each.type == "A" for each in results)
    type_b = len(results) - type_a
    tested = f"{len(results)} clusters of the research set were tested: {type_a} type A and {type_b} type B."
    first = next((each for each in scores if "P(A)" in each.scores), None)
    if first is None:
        return f"{tested} NESTORE gave them no forecast, because no feature survived training."
    found = first.scores["P(A)"]
    verdict = (
        f"{tested} At {first.hours:g} h, NESTORE found {found.hits} of the {found.hits + found.misses} "
        f"type A that it forecast, and gave a false alarm for {found.false_alarms} of "
        f"{found.false_alarms + found.correct_negatives} type B."
    )
    if not model.usable:
        verdict += " Trained on all of them, it keeps no feature, so it cannot be put into service."
    return verdict


def evaluate(study: Study, plan: Plan, progress: Progress = silent) -> Evaluation:
    """Test NESTORE on a study's research set, and hindcast its whole catalogue.

    For each interval, the result has the papers' scores of P(A), of the vote and of each feature, with 95%
    intervals (Gentili, Brondi and Di Giovambattista 2023; Caravella and Gentili 2026). The research set is
    chosen with hindsight, so the hindcast beside it is the better guide to a live service.
    """
    region = study.region
    if plan.split == "chronological":
        plan = replace(plan, split_at=plan.split_at or default_split_time(study.research.clusters))
    elif plan.split_at:
        raise InputError("a split time goes only with the chronological split")
    if plan.calibrated is None and region.calibrated_model:
        plan = replace(plan, calibrated=load_calibrated(region.calibrated_model))
    folds, method = _divide(study, plan)
    models, results, summaries = [], [], []
    for done, (training, test) in enumerate(folds):
        progress("Testing", done / len(folds))
        models.append(model := plan.model or plan.recipe.fit(training, region))
        results += [predict(cluster, model, region.intervals_hours) for cluster in test]
        summaries.append(
            FoldSummary(
                trained_on=0 if plan.model else len(training),
                tested_on=len(test),
                outliers=len(model.outliers),
                unused_features=model.unused_features,
            )
        )
    progress("Hindcasting", 0)
    rows, hindcast_method = _hindcast(study, plan, models[0])
    outlooks, tested = _outlooks(study, plan, progress), [each for _, test in folds for each in test]
    whole = models[0] if len(models) == 1 else plan.recipe.fit(study.research.clusters, region)
    intervals = [score_interval(results, hours) for hours in region.intervals_hours]
    conclusion = [
        *(light_verdicts(rows, region.intervals_hours[0]) if study.catalog else ()),
        region_outside_fitted_windows(plan.calibrated, region),
        outlook_verdict(outlooks) if outlooks else None,
        _nestore_verdict(whole, results, intervals),
    ]
    return Evaluation(
        region=region.id,
        region_name=region.title,
        simulated=region.simulated,
        split="given model" if plan.model else plan.split,
        method=method,
        optimistic=plan.split == "autotest" or plan.model is not None,
        seed=study.seed,
        data_sha256=study.data_sha256,
        clusters=study.research.counts,
        folds=summaries,
        intervals=intervals,
        results=sorted(results, key=lambda result: result.mainshock_time),
        behaviour=behaviours(tested, region),
        hindcast_method=hindcast_method,
        hindcast=summarise(rows),
        outlooks=outlooks,
        conclusion=list(filter(None, conclusion)),
        model=whole,
        features=feature_values(tested, whole, region),
        polygon=region.polygon,
    )
