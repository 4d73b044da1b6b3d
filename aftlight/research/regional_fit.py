"""Retraining for one region, shrinking toward the pooled model."""

import numpy as np

from aftlight.errors import InputError
from aftlight.models.calibrated.cases import Cases
from aftlight.models.calibrated.logistic import curvature, fit_logistic
from aftlight.models.calibrated.model import CalibratedModel, Regression
from aftlight.models.calibrated.terms import TERMS
from aftlight.research.study import Study


def _update(prior: Regression, cases: Cases) -> Regression:
    """The pooled fit is the prior, so a few sequences move it little and many move it far."""
    if not len(cases.hours):
        return prior
    design = np.array([prior.design(dict(zip(TERMS, row, strict=True))) for row in cases.values.tolist()])
    precision = np.linalg.inv(prior.covariance).astype(np.float64)
    fitted = fit_logistic(design, cases.is_a, 1, np.array(prior.coefficients), precision)
    intercept, *slopes = np.round(fitted, 6).tolist()
    terms = {
        name: prior.terms[name].model_copy(update={"coefficient": slope})
        for name, slope in zip(prior.names, slopes, strict=True)
    }
    covariance = np.round(np.linalg.inv(curvature(design, fitted) + precision), 7).tolist()
    fit = {"intercept": intercept, "terms": terms, "covariance": covariance}
    return prior.model_copy(update={**fit, "sequences": len(cases.hours)})


def retrain(study: Study, pooled: CalibratedModel) -> CalibratedModel:
    """Adapt the pooled calibrated model to one region's catalogue.

    The pooled coefficients and their covariance are the normal prior of a new logistic regression. A few
    sequences therefore move the model little, and many move it far.
    """
    if study.catalog is None:
        raise InputError("a calibrated model needs a whole catalogue, not a cluster file")
    cases = Cases.of(study.catalog, study.region)
    if not len(cases.hours):
        raise InputError("the catalogue holds no sequence whose window has ended and whose data are complete")
    opened = cases[cases.hours == 0]
    source = "Retrained with Aftlight, shrunk toward a pooled model"
    return CalibratedModel(
        kind="calibrated",
        name=study.region.id,
        provenance=study.provenance(source, prior=pooled.version),
        scores={"sequences": len(opened.hours), "type_a": int(opened.is_a.sum())},
        intervals=tuple(_update(each, cases[cases.hours == each.hours]) for each in pooled.intervals),
    )
