"""What to expect of a proposed region, from a hindcast of its own catalogue."""

from collections.abc import Iterator

import numpy as np

from aftlight.basics.progress import Progress, silent
from aftlight.basics.times import YEAR
from aftlight.catalogs.catalog import Catalog
from aftlight.live.intervals import Models
from aftlight.live.shipped import load_calibrated
from aftlight.models.outlooks.cases import hindcast_cases
from aftlight.models.outlooks.tuning import shipped_tuning
from aftlight.models.scoring.outlooks import outlook_record
from aftlight.regions.region import Region
from aftlight.research.evaluation.evaluate import sequence_times
from aftlight.research.evaluation.hindcast import hindcast
from aftlight.research.evaluation.outlooks import score_case
from aftlight.research.evaluation.verdict import light_verdicts, outlook_verdict
from aftlight.research.study import Study

# These keep a large catalogue quick.
_MOST_LIGHTS, _MOST_OUTLOOKS = 600, 100


def _sample(names: list[str], most: int) -> list[str]:
    return [names[row] for row in np.linspace(0, len(names) - 1, min(len(names), most)).astype(int).tolist()]


def _nestore(catalog: Catalog, region: Region) -> str:
    study = Study.of(catalog, region)
    counts = study.research.counts
    clusters = f"{counts['type_a']} type A and {counts['type_b']} type B clusters"
    if study.train().usable:
        return (
            f"NESTORE can be trained here, on {clusters}. Test it with `aftlight "
            f"evaluate` before you put it into service."
        )
    return (
        f"NESTORE cannot be trained here, because no feature survives on {clusters}. The lights "
        f"will come from the calibrated chance."
    )


def prospects(catalog: Catalog, region: Region, progress: Progress = silent) -> Iterator[str]:
    """Say how many sequences to expect, which forecasts have skill, and whether NESTORE can be trained."""
    times, era = sequence_times(catalog, region), region.eras[-1]
    era_years = (int(catalog.time_us.max()) - era.start_us) / YEAR
    yearly = sum(each >= era.start_us for each in times.values()) / era_years
    yield (
        f"Expect about {yearly:.{0 if yearly >= 3 else 1}f} sequences a year, from "
        f"mainshocks of M{era.min_mainshock} or more."
    )
    progress("Testing the lights", 0)
    first_only = region.model_copy(update={"intervals_hours": (6.0,)})
    models = Models(calibrated=load_calibrated())
    only = dict.fromkeys(_sample(list(times), _MOST_LIGHTS), models)
    yield from light_verdicts(list(hindcast(catalog, first_only, models, only)), 6)
    progress("Testing the outlook", 0)
    found = hindcast_cases(catalog, region, set(_sample(list(times), _MOST_OUTLOOKS)))
    tuning = shipped_tuning()
    rows = [score_case(observed, seen, case, tuning) for observed, seen, cases in found for case in cases]
    yield outlook_verdict(outlook_record(rows))
    progress("Training NESTORE", 0)
    yield _nestore(catalog, region)
