"""The windows for which a calibrated model may be trusted."""

from aftlight.basics.schema import plain_number
from aftlight.models.calibrated.model import CalibratedModel
from aftlight.models.sequences.cautions import Caution
from aftlight.regions import windows
from aftlight.regions.region import Region

# Those of the catalogues behind the pooled model. A retrained model knows its own region's too.
_POOLED_LAWS = {
    "radius_law": ["christophersen", "kagan", "uhrhammer"],
    "duration_law": ["gardner-knopoff", "uhrhammer"],
}
# Aftlight's own choice: a window within this factor of those laws is near enough.
_MARGIN = 1.3


def outside_fitted_windows(model: CalibratedModel, region: Region, magnitude: float) -> str | None:
    """Say in a sentence if a mainshock's window is well beyond all that the model was fitted on.

    A wider or longer window takes in unrelated earthquakes, which the model's terms allow for only in part.
    """
    own = model.provenance.settings.get("region", {})
    for key, size, what in (
        ("radius_law", windows.radius_km, "radius"),
        ("duration_law", windows.duration_days, "duration"),
    ):
        if own.get(key) == getattr(region, key):
            continue
        fitted = [size(law, magnitude) for law in _POOLED_LAWS[key]]
        asked = size(getattr(region, key), magnitude)
        if not min(fitted) / _MARGIN <= asked <= max(fitted) * _MARGIN:
            way = "low" if asked > max(fitted) else "high"
            return Caution.of("unfitted_window", magnitude=plain_number(magnitude), side=what, way=way).detail
    return None


def region_outside_fitted_windows(model: CalibratedModel | None, region: Region) -> str | None:
    """The same for a region's smallest mainshocks, which are most of its sequences, and for larger ones."""
    if model is None:
        return None
    sizes = (round(region.eras[-1].min_mainshock + step, 1) for step in (0, 1))
    return next(filter(None, (outside_fitted_windows(model, region, each) for each in sizes)), None)
