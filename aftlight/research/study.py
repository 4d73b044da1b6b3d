"""A catalogue studied with hindsight in one region: its clusters, and models trained on them."""

from collections.abc import Sequence
from dataclasses import dataclass

from aftlight.basics.model_file import Provenance
from aftlight.basics.progress import Progress, silent
from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.completeness import catalog_floor
from aftlight.models.etas.model import EtasModel
from aftlight.models.nestore.model import NestoreModel
from aftlight.models.nestore.training import cuts_of, train, train_on_thresholds
from aftlight.regions.earthquakes import select_earthquakes
from aftlight.regions.region import Region
from aftlight.research.clusters.cluster import Cluster
from aftlight.research.clusters.predictions import predict, score_interval
from aftlight.research.clusters.research import ResearchSet, research_set
from aftlight.research.clusters.window import window_clusters


@dataclass(frozen=True)
class Recipe:
    """How to train. With `thresholds`, that model's are kept and only the shares are estimated."""

    repenese: bool = True
    thresholds: NestoreModel | None = None

    def fit(self, clusters: Sequence[Cluster], region: Region, progress: Progress = silent) -> NestoreModel:
        if self.thresholds:
            return train_on_thresholds(clusters, cuts_of(self.thresholds.intervals))
        return train(clusters, region, repenese=self.repenese, progress=progress)


@dataclass(frozen=True)
class Study:
    """A past catalogue, divided into clusters with hindsight. It is the starting point for training and
    testing.
    """

    region: Region
    research: ResearchSet
    data_sha256: str
    # None where the clusters came ready made, so that there is nothing to hindcast.
    catalog: Catalog | None = None
    seed: int = 0
    etas: EtasModel | None = None

    @classmethod
    def of(cls, catalog: Catalog, region: Region, *, seed: int = 0, progress: Progress = silent) -> "Study":
        """Find a catalogue's clusters, and choose the research set among them.

        The region says whether clusters come from windows (Gentili, Brondi and Di Giovambattista 2023) or
        from ETAS (Gentili and others 2025). `seed` fixes the random draws of ETAS and of later k-fold
        tests.
        """
        progress("Finding clusters", 0)
        earthquakes = select_earthquakes(catalog, region)
        region = region.complete_only_from(catalog_floor(earthquakes.tenths))
        if region.cluster_method == "etas":
            # Imported only now, as it loads a compiler.
            from aftlight.models.etas.fit import fit_etas
            from aftlight.research.clusters.etas import etas_clusters

            etas = fit_etas(earthquakes, region, progress)
            found = etas_clusters(earthquakes, region, etas, seed)
        else:
            etas, found = None, window_clusters(earthquakes, region)
        research = research_set(found, region, int(catalog.time_us.max(initial=0)))
        return cls(region, research, earthquakes.digest(), catalog, seed, etas)

    @property
    def warnings(self) -> list[str]:
        """What the user should be told of how the catalogue was treated."""
        return [self.etas.fit.warning] if self.etas and self.etas.fit.warning else []

    def provenance(self, source: str, **settings: object) -> Provenance:
        left_out = {"feeds", "model", "calibrated_model", "etas_model"}
        return Provenance(
            source=source,
            magnitude_scale=self.region.magnitude.scale,
            completeness=self.region.eras[-1].completeness,
            data_sha256=self.data_sha256,
            settings={"region": self.region.model_dump(mode="json", exclude=left_out), **settings},
            seed=self.seed,
        )

    def train(self, recipe: Recipe | None = None, progress: Progress = silent) -> NestoreModel:
        """Train a NESTORE model on the research set.

        The default recipe removes outliers with REPENESE first. The model records a hash of its data, its
        settings and its autotest scores. Those scores are optimistic, because they come from the training
        set itself.
        """
        recipe, clusters = recipe or Recipe(), self.research.clusters
        model = recipe.fit(clusters, self.region, progress)
        hours = [interval.hours for interval in model.intervals]
        results = [predict(cluster, model, hours) for cluster in clusters]
        autotest = {f"{each:g}": score_interval(results, each).scores.get("P(A)") for each in hours}
        fixed = recipe.thresholds
        origin = {
            "thresholds": f"Fixed, from model {fixed.version}" if fixed else "Estimated",
            "shares": f"Estimated from {len(clusters)} clusters",
        }
        provenance = self.provenance("Trained with Aftlight", repenese=recipe.repenese and not fixed)
        provenance = provenance.model_copy(update=origin)
        scores = {
            "clusters": self.research.counts,
            "autotest_optimistic": {name: found.as_json() for name, found in autotest.items() if found},
        }
        return model.model_copy(update={"name": self.region.id, "provenance": provenance, "scores": scores})
