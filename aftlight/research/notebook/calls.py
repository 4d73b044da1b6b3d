"""The top-level functions. Each does what the command of the same name does."""

from datetime import datetime
from typing import Any

from aftlight.catalogs.catalog import Catalog
from aftlight.errors import InputError
from aftlight.live.outlooks import open_outlooks
from aftlight.live.sequences import forecast_sequences
from aftlight.live.shaking import ShakingTable
from aftlight.models.calibrated.scope import region_outside_fitted_windows
from aftlight.models.sequences.evidence import Evidence
from aftlight.regions.fit import catalog_warnings, forecast_moment
from aftlight.regions.region import Region
from aftlight.research.evaluation import evaluate as testing
from aftlight.research.evaluation import hindcast as past
from aftlight.research.evaluation.splits import SplitName
from aftlight.research.notebook.inputs import (
    ReadCatalog,
    RegionLike,
    TimeLike,
    as_catalog,
    as_models,
    as_region,
    as_sites,
    as_time,
    warn,
)
from aftlight.research.notebook.live_results import Forecasts, Outlooks
from aftlight.research.notebook.past_results import Hindcast, Testing, Training
from aftlight.research.notebook.shaking_result import Shaking
from aftlight.research.study import Recipe, Study
from aftlight.research.training import ModelKind, train_model


def read_catalog(events: Any, **options: Any) -> ReadCatalog:
    """Read events from a path, a pandas DataFrame, an ObsPy or pyCSEP catalogue, or a `Catalog`.

    The result is in time order, with times in UTC and depths in km. Its `reading` says how it was read and
    which rows were skipped. The options settle what the events leave in doubt: `columns`, `time_zone`,
    `date_order`, `depth_unit`, `swap_coordinates`, `encoding`, `sheet`, `accept_skipped`, `earthquake_type`
    and `latest`. The other top-level functions take the same events and options. Events that cannot be
    read, or whose units or ranges are wrong, raise InputError.
    """
    return as_catalog(events, options)


def _prepare(events: Any, region: RegionLike, options: dict[str, Any]) -> tuple[Catalog, Region]:
    chosen = as_region(region)
    catalog = as_catalog(events, options)
    if not len(catalog):
        raise InputError("events: there are none")
    warn(catalog_warnings(catalog, chosen))
    return catalog, chosen


def _study(catalog: Catalog, region: Region, seed: int) -> Study:
    study = Study.of(catalog, region, seed=seed)
    warn(study.warnings)
    return study


def _moment(catalog: Catalog, at: TimeLike | None) -> datetime:
    moment, warning = forecast_moment(catalog, as_time(at, "at"))
    warn([warning and f"the catalogue {warning}"])
    return moment


def forecast(
    events: Any, region: RegionLike, at: TimeLike | None = None, *, model: Any = None, **options: Any
) -> Forecasts:
    """Forecast every sequence of a region as it stood at the time `at`, by default that of the last event.

    A forecast is the chance of an earthquake of at least Mm − 1 in the sequence's window, where Mm is the
    mainshock's magnitude. It comes from NESTORE (Gentili, Brondi and Di Giovambattista 2023) and from the
    calibrated model. A green is given only where the events show that the network was recording.

    `region` is a shipped region's id, a region file or a `Region`. `model` replaces the region's model of
    the same kind. It is a shipped model's name, a file, a model or the result of `train`.
    """
    catalog, chosen = _prepare(events, region, options)
    models, moment = as_models(chosen, model), _moment(catalog, at)
    warn([region_outside_fitted_windows(models.calibrated, chosen)])
    found = forecast_sequences(catalog, chosen, models, moment, evidence=Evidence.of(catalog), outlooks=True)
    return Forecasts(chosen, moment, tuple(found))


def outlook(events: Any, region: RegionLike, at: TimeLike | None = None, **options: Any) -> Outlooks:
    """Give the outlook of every sequence that is open at the time `at`, the most active one first.

    An outlook has the chance and the 95% range of the count of earthquakes in the sequence's circle, for
    the next day, week, month and year. It comes from simulations of a Bayesian ETAS model.
    """
    catalog, chosen = _prepare(events, region, options)
    moment = _moment(catalog, at)
    return Outlooks(chosen, moment, open_outlooks(catalog, chosen, moment))


def shaking(
    events: Any,
    region: RegionLike,
    at: TimeLike | list[TimeLike] | None = None,
    *,
    places: Any = None,
    days: float = 7,
    **options: Any,
) -> Shaking:
    """Give the chance of intensity V, VI and VII or more at some places, in the `days` after each time `at`.

    Beside each chance is the usual one. It comes from a field of expected earthquakes, with the intensity
    equation of Allen, Wald and Worden (2012). Soil and buildings are not modelled.

    `places` is a CSV file or a DataFrame with the columns name, latitude and longitude, or a list of such
    rows. The default is the region's towns. A place outside the region has no chance, and gets a warning.
    """
    catalog, chosen = _prepare(events, region, options)
    moments = [_moment(catalog, each) for each in (at if isinstance(at, list | tuple) else [at])]
    table = ShakingTable(catalog, chosen, None if places is None else as_sites(places), days)
    rows = tuple(table.rows(moments))
    warn(table.warnings)
    return Shaking(chosen, rows)


def hindcast(events: Any, region: RegionLike, *, model: Any = None, **options: Any) -> Hindcast:
    """Give the forecasts that a live service would have made on a past catalogue, with their outcomes.

    A model that was trained on the same events looks better here than it is. `evaluate` avoids that.
    """
    catalog, chosen = _prepare(events, region, options)
    models = as_models(chosen, model)
    warn([region_outside_fitted_windows(models.calibrated, chosen)])
    return Hindcast(chosen, tuple(past.hindcast(catalog, chosen, models)))


def train(
    events: Any,
    region: RegionLike,
    *,
    kind: ModelKind = "nestore",
    repenese: bool = True,
    seed: int = 0,
    **options: Any,
) -> Training:
    """Train a "nestore", "calibrated" or "etas" model on a past catalogue.

    With `repenese`, NESTORE's outliers are removed first (Gentili and others 2025).
    """
    if kind not in ("nestore", "calibrated", "etas"):
        raise InputError(f"kind: {kind!r} is not nestore, calibrated or etas")
    catalog, chosen = _prepare(events, region, options)
    if kind == "etas":
        chosen = chosen.model_copy(update={"cluster_method": "etas"})
    study = _study(catalog, chosen, seed)
    result = Training(study, train_model(study, kind, Recipe(repenese)))
    warn([result.flaw])
    return result


def evaluate(
    events: Any,
    region: RegionLike,
    *,
    split: SplitName = "kfold",
    folds: int = 3,
    split_at: TimeLike | None = None,
    model: Any = None,
    repenese: bool = True,
    seed: int = 0,
    **options: Any,
) -> Testing:
    """Test the method on a past catalogue, by a "kfold", "chronological" or "autotest" split.

    The result has the papers' scores on the research set (Gentili, Brondi and Di Giovambattista 2023), the
    skill of a hindcast, and a conclusion in words. With `model`, that model is tested as it is.
    """
    if split not in ("kfold", "chronological", "autotest"):
        raise InputError(f"split: {split!r} is not kfold, chronological or autotest")
    if not 2 <= folds <= 100:
        raise InputError(f"folds: {folds} is not from 2 to 100")
    catalog, chosen = _prepare(events, region, options)
    unmodelled = chosen.model_copy(update=dict.fromkeys(("model", "calibrated_model", "etas_model")))
    given = as_models(unmodelled, model)
    moment = as_time(split_at, "split_at")
    plan = testing.Plan(split, folds, moment, Recipe(repenese), given.nestore, given.calibrated)
    evaluation = testing.evaluate(_study(catalog, chosen, seed), plan)
    warn([evaluation.method if evaluation.optimistic else None])
    return Testing(evaluation)
