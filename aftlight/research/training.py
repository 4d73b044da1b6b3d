"""Training any kind of model from a study."""

from typing import Literal

from aftlight.basics.progress import Progress, silent
from aftlight.errors import InputError
from aftlight.live.intervals import AnyModel
from aftlight.live.shipped import load_calibrated
from aftlight.research.regional_fit import retrain
from aftlight.research.study import Recipe, Study

ModelKind = Literal["nestore", "calibrated", "etas"]
UNUSABLE = "no feature survived, so this model gives no P(A) and cannot be put into service"


def train_model(study: Study, kind: ModelKind, recipe: Recipe, progress: Progress = silent) -> AnyModel:
    """For an ETAS model, the study must have been made with ETAS clusters."""
    if kind == "nestore":
        return study.train(recipe, progress)
    if kind == "calibrated":
        return retrain(study, load_calibrated())
    if study.etas is None:
        raise InputError("an ETAS model needs a whole catalogue, studied with the ETAS method")
    return study.etas.model_copy(update={"provenance": study.provenance("Fitted with Aftlight")})
