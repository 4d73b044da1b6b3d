"""Each shipped model, from the data folder (which holds `reference` and `catalogs`)."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from aftlight.basics.model_file import Provenance
from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.formats.read import read_catalog
from aftlight.live.intervals import AnyModel
from aftlight.live.shipped import load_region
from aftlight.models.calibrated.model import CalibratedModel
from aftlight.models.nestore.model import IntervalModel, NestoreModel
from aftlight.models.nestore.training import Cuts, train_on_thresholds
from aftlight.research.evaluation.benchmark import Benchmark
from aftlight.research.evaluation.hindcast import ScoredForecast
from aftlight.research.matlab.model import read_matlab_model
from aftlight.research.published import tables
from aftlight.research.study import Study


def _catalog(data: Path, name: str) -> Catalog:
    return read_catalog(data / "catalogs" / f"{name}.csv.gz").catalog


def _digest(studies: Sequence[Study]) -> str:
    return hashlib.sha256("".join(study.data_sha256 for study in studies).encode()).hexdigest()


def _lacking(intervals: Sequence[IntervalModel], cuts: Cuts) -> str:
    """Name the published features whose shares, on our clusters, do not pass the method's rule."""
    hours: dict[str, list[str]] = defaultdict(list)
    for interval in intervals:
        for name in cuts[interval.hours]:
            hours[name] += [f"{interval.hours:g}"] * (name not in interval.features)
    lacking = "; ".join(f"{name} at {', '.join(found)} h" for name, found in hours.items() if found)
    sentence = f" These published features do not pass on those clusters, and are left out: {lacking}."
    return sentence if lacking else ""


def california(data: Path) -> NestoreModel:
    provenance = Provenance(
        source="Gentili, Brondi and Di Giovambattista 2023, doi:10.1785/0220220327",
        magnitude_scale="ANSS preferred",
        thresholds="Published; trained on southern California, 1981 to 2019.",
        shares="Published, with the counts.",
    )
    model = read_matlab_model(data / "reference/nestore-v1")
    return NestoreModel(name="california", provenance=provenance, intervals=model.intervals)


def greece(data: Path) -> NestoreModel:
    provenance = Provenance(
        source="Anyfadi, Gentili, Brondi and Vallianatos 2023, doi:10.3390/e25050797",
        magnitude_scale="AUTH ML",
        completeness=2.5,
        thresholds="Published. Vm at 12 h is deduced as 0.35: the printed 0.035 is no midpoint of tenths.",
        shares="Published. The counts at 12 and 18 h are deduced from them.",
    )
    return NestoreModel(name="greece", provenance=provenance, intervals=tables.GREECE)


def new_zealand(data: Path) -> NestoreModel:
    region = load_region("new-zealand")
    names = (
        "nz_geonet_m3_2001_2004",
        "nz_canterbury_m3_2010_2014",
        "nz_geonet_m3_2014_2017",
        "nz_geonet_m3_2019_2026",
    )
    studies = [Study.of(_catalog(data, name), region) for name in names]
    clusters = [cluster for study in studies for cluster in study.research.clusters]
    estimated = train_on_thresholds(clusters, tables.NEW_ZEALAND_CUTS)
    deduced = tables.NEW_ZEALAND_AT_18_H
    intervals = tuple(deduced if each.hours == deduced.hours else each for each in estimated.intervals)
    provenance = Provenance(
        source="Caravella and Gentili 2026, Forecasting 8, 16",
        credit="GeoNet (GNS Science) and its sponsors",
        magnitude_scale="GeoNet ML",
        completeness=3.0,
        thresholds="Published.",
        shares=(
            "At 18 h, deduced from the paper's Gini table. At other intervals, estimated on the published "
            f"thresholds from only {len(clusters)} window clusters in {', '.join(names)}."
            + _lacking(intervals, tables.NEW_ZEALAND_CUTS)
        ),
        data_sha256=_digest(studies),
    )
    return NestoreModel(name="new-zealand", provenance=provenance, intervals=intervals)


def japan(data: Path) -> NestoreModel:
    study = Study.of(_catalog(data, "japan_jma_m4"), load_region(data / "catalogs/japan_jma_m4.toml"))
    clusters = study.research.clusters
    estimated = train_on_thresholds(clusters, tables.JAPAN_CUTS)
    provenance = Provenance(
        source="Gentili, Chiappetta, Petrillo, Brondi and Zhuang 2025, Geoscience Frontiers 16, 102016",
        credit="Japan Meteorological Agency",
        magnitude_scale="JMA",
        completeness=4.0,
        thresholds="Published, for 6 to 18 h. S is used from its best interval, as no first one is given.",
        shares=(
            f"Estimated on the published thresholds from {len(clusters)} window clusters of M6 or more in "
            "japan_jma_m4, offshore ones included. The paper uses ETAS clusters. The shares depend "
            "strongly on the choice of clusters, so they may be optimistic."
            + _lacking(estimated.intervals, tables.JAPAN_CUTS)
        ),
        data_sha256=study.data_sha256,
    )
    return estimated.model_copy(update={"name": "japan", "provenance": provenance})


def italy(data: Path) -> NestoreModel:
    model = Study.of(_catalog(data, "italy_horus"), load_region("italy")).train()
    origin = {
        "source": "Trained with Aftlight on italy_horus, 1985 to 2019. Nothing in it is published.",
        "credit": "INGV HORUS (Lolli and others 2020)",
    }
    return model.model_copy(update={"provenance": model.provenance.model_copy(update=origin)})


def pooled(data: Path) -> CalibratedModel:
    benchmark = Benchmark.load(data / "catalogs", more=True)
    return pooled_from(benchmark, benchmark.out_of_sample())


def pooled_from(benchmark: Benchmark, by_region: Mapping[str, Sequence[ScoredForecast]]) -> CalibratedModel:
    scored = [row for rows in by_region.values() for row in rows]
    provenance = Provenance(
        source=f"Trained with Aftlight on {', '.join(dict.fromkeys(part.name for part in benchmark.parts))}",
        credit=(
            "NCEDC, SCEDC, USGS ComCat, INGV HORUS, Japan Meteorological Agency, GeoNet, PHIVOLCS, "
            "ISC, GEM, Geoscience Australia, EMCA, Swiss Seismological Service, CWA"
        ),
        magnitude_scale="Each catalogue's own; the terms use only differences from the mainshock's",
        shares=(
            "Every number is estimated. The lights' records are from leaving each region out "
            "in turn, with those that overlap it."
        ),
        data_sha256=_digest(benchmark.studies),
    )
    return benchmark.pooled_model(scored).model_copy(update={"name": "pooled", "provenance": provenance})


BUILDERS: dict[str, Callable[[Path], AnyModel]] = {
    "california": california,
    "greece": greece,
    "new-zealand": new_zealand,
    "japan": japan,
    "italy": italy,
    "pooled": pooled,
}
