"""Fitting ETAS by maximum likelihood, smoothing the background again after each step."""

import math

import numpy as np

from aftlight.basics.arrays import Floats
from aftlight.basics.progress import Progress, silent
from aftlight.basics.times import DAY
from aftlight.catalogs.magnitudes import tenths
from aftlight.errors import InputError
from aftlight.models.etas.background import Smoother
from aftlight.models.etas.model import EtasModel, FitReport, Parameters
from aftlight.models.etas.pairs import Pairs, from_theta, to_theta
from aftlight.regions.earthquakes import Earthquakes
from aftlight.regions.region import Region

_START = Parameters(k=0.03, alpha=1.5, c_days=0.01, p=1.15, d_km2=15, gamma=1.0, q=1.8)
_LEAST_EVENTS = 200
_MOST_ITERATIONS = 100
# The bounds of theta, beyond which the data do not support the model.
_LOWEST = np.array([-14, -1, -14, 0.3, -9, -2, -4])
_HIGHEST = np.array([3, 5, 3, 4, 10, 4, 3])
# A step that promises less log-likelihood than this is a tenth of a standard error or so.
_CONVERGED_GAIN = 0.01
_SETTLED_GAIN = 5
_LEAST_BACKGROUND_SHARE = 1e-4


class NoConvergenceError(InputError):
    def __init__(self, why: str) -> None:
        super().__init__(
            f"the ETAS fit did not converge: {why}. Check the completeness, or use window clusters"
        )


class Likelihood:
    """Of the events after the burn-in. `theta` ends with the logarithm of the background's scale."""

    def __init__(
        self, events: Earthquakes, completeness_tenths: int, start_days: float, pruning: float
    ) -> None:
        self._events, self._completeness, self._pruning = events, completeness_tenths, pruning
        days = (events.time_us - events.time_us[0]) / DAY
        self.start_days, self.span_days = start_days, days[-1] - start_days
        self.scored = days >= start_days
        self.smoother = Smoother(events)
        self.set_background(np.full(len(events), 0.3))
        self.prune(_START)

    def set_background(self, chances: Floats) -> None:
        self.chances = chances * self.scored
        smoothed = self.smoother.at_events(self.chances) / self.span_days
        self.typical_background = float(np.average(smoothed, weights=self.chances))
        self.background = smoothed + _LEAST_BACKGROUND_SHARE * self.typical_background

    def prune(self, parameters: Parameters) -> None:
        self.pairs = Pairs(
            self._events, self._completeness, parameters, self._pruning * self.typical_background
        )

    def expected(self, theta: Floats) -> float:
        triggered = self.pairs.expected_offspring(from_theta(theta), self.start_days)
        return triggered + math.exp(theta[7]) * float(self.chances.sum())

    def value(self, theta: Floats, rates: Floats) -> float:
        totals = rates[:, 0] + math.exp(theta[7]) * self.background
        return float(np.log(totals[self.scored]).sum()) - self.expected(theta)

    def slope_and_information(self, theta: Floats, rates: Floats) -> tuple[Floats, Floats]:
        """For a point process, the outer product of the events' scores estimates the Fisher information."""
        background = math.exp(theta[7]) * self.background
        scores = (np.column_stack([rates, background]) / (rates[:, 0] + background)[:, None])[self.scored]
        here = self.expected(theta)
        expected_slope = np.array([self.expected(theta + nudge) - here for nudge in 1e-7 * np.eye(8)]) / 1e-7
        return scores.sum(axis=0) - expected_slope, scores.T @ scores + 1e-6 * np.eye(8)


def _climb(likelihood: Likelihood, theta: Floats, rates: Floats, step: Floats) -> tuple[Floats, Floats]:
    here, step = likelihood.value(theta, rates), step / max(np.abs(step).max(), 1)
    for _ in range(12):
        trial = theta + step
        if ((trial[:7] > _LOWEST) & (trial[:7] < _HIGHEST)).all():
            trial_rates = likelihood.pairs.rates(trial)
            if likelihood.value(trial, trial_rates) >= here - 1e-6:
                return trial, trial_rates
        step = step / 2
    raise NoConvergenceError(f"no step improves on {from_theta(theta)}")


def _maximise(likelihood: Likelihood, progress: Progress) -> tuple[Floats, Floats, int]:
    theta = np.append(to_theta(_START), 0)
    rates, repruned = likelihood.pairs.rates(theta), 0
    for iteration in range(1, _MOST_ITERATIONS + 1):
        progress("Fitting ETAS", 1 - 0.9**iteration)
        slope, information = likelihood.slope_and_information(theta, rates)
        step = np.linalg.solve(information, slope).astype(np.float64)
        gain = slope @ step / 2
        if repruned < 2 and gain < (_SETTLED_GAIN, _CONVERGED_GAIN)[repruned]:
            # The pairs were chosen for earlier parameters.
            likelihood.prune(from_theta(theta))
            rates, repruned = likelihood.pairs.rates(theta), repruned + 1
            continue
        if gain < _CONVERGED_GAIN:
            return theta, information, iteration
        theta, rates = _climb(likelihood, theta, rates, step)
        background = math.exp(theta[7]) * likelihood.background
        likelihood.set_background(background / (background + rates[:, 0]))
        theta[7] = 0
    raise NoConvergenceError(
        f"it was still moving after {_MOST_ITERATIONS} iterations, at {from_theta(theta)}"
    )


def fit_etas(earthquakes: Earthquakes, region: Region, progress: Progress = silent) -> EtasModel:
    """Fit space-time ETAS to a catalogue by maximum likelihood (Zhuang, Ogata and Vere-Jones 2002).

    The log-likelihood is Σ ln λ at the earthquakes, less the integral of λ over space and time. The rate λ,
    per day and km², is a smooth background plus the term of `Parameters` for each earlier earthquake. After
    each step of Fisher scoring, the background is smoothed again from each earthquake's chance of being
    background. A fit that does not converge raises NoConvergenceError.
    """
    settings = region.etas
    completeness = (
        max(era.completeness for era in region.eras)
        if settings.completeness is None
        else settings.completeness
    )
    events = earthquakes[earthquakes.tenths >= tenths(completeness)]
    span_days = float(np.ptp(events.time_us)) / DAY if len(events) else 0
    burn_in_days = min(365, span_days / 10) if settings.burn_in_days is None else settings.burn_in_days
    if len(events):
        burn_in_days = max(burn_in_days, (region.eras[0].start_us - events.time_us[0]) / DAY)
    scored = (
        len(events) - events.count_until(events.time_us[0] + round(burn_in_days * DAY)) if len(events) else 0
    )
    if scored < _LEAST_EVENTS:
        raise InputError(
            f"ETAS needs {_LEAST_EVENTS} earthquakes from M{completeness} after the burn-in, not {scored}"
        )
    likelihood = Likelihood(events, tenths(completeness), burn_in_days, settings.pruning)
    theta, information, iterations = _maximise(likelihood, progress)
    found, pairs, smoother = from_theta(theta), likelihood.pairs, likelihood.smoother
    errors = np.sqrt(np.diag(np.linalg.inv(information)))[:7]
    if errors.max() > 2:
        raise NoConvergenceError("the catalogue has too little clustering to settle the parameters")
    errors *= [found.k, 1, found.c_days, 1, found.d_km2, 1, found.q - 1]
    kept, whole = (pairs.expected_offspring(found, burn_in_days, kept_only=only) for only in (True, False))
    daily = smoother.in_cells(likelihood.chances) / likelihood.span_days
    kernels = np.column_stack(
        [smoother.latitude.round(3), smoother.longitude.round(3), smoother.width_km.round(1), daily.round(9)]
    )
    return EtasModel(
        kind="etas",
        name=region.id,
        completeness=completeness,
        parameters=found,
        least_background=_LEAST_BACKGROUND_SHARE * likelihood.typical_background,
        background=kernels[kernels[:, 3] > 0].tolist(),
        fit=FitReport(
            events=scored,
            burn_in_days=burn_in_days,
            iterations=iterations,
            log_likelihood=likelihood.value(theta, pairs.rates(theta)),
            background_share=likelihood.chances.sum() / scored,
            branching_ratio=found.productivity(pairs.level / 10).mean()
            * found.decay_between(0, span_days).item(),
            standard_errors=dict(zip(Parameters.model_fields, errors.tolist(), strict=True)),
            pairs=len(pairs.targets),
            pruned_below=pairs.floor,
            pruned_share=1 - kept / whole,
        ),
    )
