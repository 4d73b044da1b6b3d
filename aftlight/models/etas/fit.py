"""Fitting ETAS by maximum likelihood, smoothing the background again after each step."""

import math

import numpy as np

from aftlight.basics.arrays import Floats
from aftlight.basics.progress import Progress, silent
from aftlight.basics.times import DAY
from aftlight.catalogs.magnitudes import tenths
from aftlight.errors import InputError
from aftlight.models.etas.background import Smoother
from aftlight.models.etas.causes import LITTLE_CLUSTERING, cause_of_stop, flaws_of_data
from aftlight.models.etas.model import EtasModel, FitReport, Parameters
from aftlight.models.etas.pairs import Pairs, from_theta, to_theta
from aftlight.models.etas.rounded_places import rounding_cells, roundings_to_try, spread_in_cells
from aftlight.regions.earthquakes import Earthquakes
from aftlight.regions.region import Region

# The numbers in this file are Aftlight's own choices. The fit begins from these two.
_START = Parameters(k=0.03, alpha=1.5, c_days=0.01, p=1.15, d_km2=15, gamma=1.0, q=1.8)
_START_BACKGROUND_CHANCE = 0.3
_LEAST_EVENTS = 200
_LONGEST_BURN_IN_DAYS = 365
_MOST_ITERATIONS = 100
_MOST_HALVINGS = 12
# Theta is ln k, alpha, ln c, p, ln d, gamma, ln(q − 1), and last the logarithm of the background's scale.
_SCALE = 7
# The step in theta for a slope by finite differences.
_NUDGE = 1e-7
# With a larger standard error in theta, a parameter is not settled.
_LARGEST_ERROR = 2
# The bounds of theta, beyond which the data do not support the model.
_LOWEST = np.array([-14, -1, -14, 0.3, -9, -2, -4])
_HIGHEST = np.array([3, 5, 3, 4, 10, 4, 3])
# A step that promises less log-likelihood than this is a tenth of a standard error or so.
_CONVERGED_GAIN = 0.01
# The pairs are chosen again when the promised gain first falls below each of these.
_PRUNING_GAINS = (5, _CONVERGED_GAIN)
# This share of the typical background is added everywhere, so that no earthquake is impossible.
_LEAST_BACKGROUND_SHARE = 1e-4


class NoConvergenceError(InputError):
    def __init__(self, why: str) -> None:
        super().__init__(
            f"the ETAS fit did not converge: {why}. Check the completeness, or use window clusters"
        )
        self.why = why


class Likelihood:
    """Of the events after the burn-in. `theta` ends with the logarithm of the background's scale."""

    def __init__(
        self, events: Earthquakes, completeness_tenths: int, start_days: float, pruning: float
    ) -> None:
        self._events = events
        self._completeness = completeness_tenths
        self._pruning = pruning
        days = (events.time_us - events.time_us[0]) / DAY
        self.start_days = start_days
        self.span_days = days[-1] - start_days
        self.scored = days >= start_days
        self.smoother = Smoother(events)
        self.set_background(np.full(len(events), _START_BACKGROUND_CHANCE))
        self.prune(_START)

    def set_background(self, chances: Floats) -> None:
        """Smooth the background again, from each event's chance of being background."""
        self.chances = chances * self.scored
        smoothed = self.smoother.at_events(self.chances) / self.span_days
        self.typical_background = float(np.average(smoothed, weights=self.chances))
        self.background = smoothed + _LEAST_BACKGROUND_SHARE * self.typical_background

    def prune(self, parameters: Parameters) -> None:
        """Choose the pairs of events that matter under these parameters."""
        floor = self._pruning * self.typical_background
        self.pairs = Pairs(self._events, self._completeness, parameters, floor)

    def expected(self, theta: Floats) -> float:
        """Give the expected number of events, which is the integral of the rate λ over space and time."""
        triggered = self.pairs.expected_offspring(from_theta(theta), self.start_days)
        return triggered + math.exp(theta[_SCALE]) * float(self.chances.sum())

    def value(self, theta: Floats, rates: Floats) -> float:
        """Give the log-likelihood, Σ ln λ at the events less their expected number."""
        totals = rates[:, 0] + math.exp(theta[_SCALE]) * self.background
        return float(np.log(totals[self.scored]).sum()) - self.expected(theta)

    def slope_and_information(self, theta: Floats, rates: Floats) -> tuple[Floats, Floats]:
        """For a point process, the outer product of the events' scores estimates the Fisher information."""
        background = math.exp(theta[_SCALE]) * self.background
        scores = (np.column_stack([rates, background]) / (rates[:, 0] + background)[:, None])[self.scored]
        here = self.expected(theta)
        identity = np.eye(len(theta))
        changes = np.array([self.expected(theta + nudge) - here for nudge in _NUDGE * identity])
        slope = scores.sum(axis=0) - changes / _NUDGE
        # The small diagonal lets the matrix always be inverted.
        return slope, scores.T @ scores + 1e-6 * identity


def _cause(likelihood: Likelihood, theta: Floats) -> str:
    background_share = float(likelihood.chances[likelihood.scored].mean())
    return cause_of_stop(theta[:_SCALE], _LOWEST, _HIGHEST, background_share)


def _climb(likelihood: Likelihood, theta: Floats, rates: Floats, step: Floats) -> tuple[Floats, Floats]:
    """Take a step in theta, halving it until it is within the bounds and the likelihood does not fall."""
    here = likelihood.value(theta, rates)
    step = step / max(np.abs(step).max(), 1)
    for _ in range(_MOST_HALVINGS):
        trial = theta + step
        if ((trial[:_SCALE] > _LOWEST) & (trial[:_SCALE] < _HIGHEST)).all():
            trial_rates = likelihood.pairs.rates(trial)
            if likelihood.value(trial, trial_rates) >= here - 1e-6:
                return trial, trial_rates
        step = step / 2
    raise NoConvergenceError(_cause(likelihood, theta))


def _maximise(likelihood: Likelihood, progress: Progress) -> tuple[Floats, Floats, int]:
    theta = np.append(to_theta(_START), 0)
    rates = likelihood.pairs.rates(theta)
    repruned = 0
    for iteration in range(1, _MOST_ITERATIONS + 1):
        progress("Fitting ETAS", 1 - 0.9**iteration)
        slope, information = likelihood.slope_and_information(theta, rates)
        step = np.linalg.solve(information, slope).astype(np.float64)
        gain = slope @ step / 2
        if repruned < len(_PRUNING_GAINS) and gain < _PRUNING_GAINS[repruned]:
            # The pairs were chosen for earlier parameters.
            likelihood.prune(from_theta(theta))
            rates = likelihood.pairs.rates(theta)
            repruned += 1
            continue
        if gain < _CONVERGED_GAIN:
            return theta, information, iteration
        theta, rates = _climb(likelihood, theta, rates, step)
        background = math.exp(theta[_SCALE]) * likelihood.background
        likelihood.set_background(background / (background + rates[:, 0]))
        theta[_SCALE] = 0
    cause = _cause(likelihood, theta)
    raise NoConvergenceError(f"it was still moving after {_MOST_ITERATIONS} iterations; {cause}")


def _settle(likelihood: Likelihood, progress: Progress) -> tuple[Floats, Floats, int]:
    """Give the best theta, its standard errors and the number of iterations."""
    try:
        theta, information, iterations = _maximise(likelihood, progress)
        variances = np.diag(np.linalg.inv(information))[:_SCALE]
    except np.linalg.LinAlgError:
        raise NoConvergenceError(LITTLE_CLUSTERING) from None
    if not ((variances > 0) & (variances <= _LARGEST_ERROR**2)).all():
        raise NoConvergenceError(LITTLE_CLUSTERING)
    return theta, np.sqrt(variances), iterations


def fit_etas(earthquakes: Earthquakes, region: Region, progress: Progress = silent) -> EtasModel:
    """Fit space-time ETAS to a catalogue by maximum likelihood (Zhuang, Ogata and Vere-Jones 2002).

    The log-likelihood is Σ ln λ at the earthquakes, less the integral of λ over space and time. The rate λ,
    per day and km², is a smooth background plus the term of `Parameters` for each earlier earthquake. After
    each step of Fisher scoring, the background is smoothed again from each earthquake's chance of being
    background. Places that were rounded to a grid are first spread within their cells, and the report says
    so. A fit that does not converge raises NoConvergenceError, which names the cause.
    """
    settings = region.etas
    completeness = settings.completeness
    if completeness is None:
        completeness = max(era.completeness for era in region.eras)
    is_fitted = earthquakes.tenths >= tenths(completeness)
    events = earthquakes[is_fitted]
    span_days = float(np.ptp(events.time_us)) / DAY if len(events) else 0
    burn_in_days = settings.burn_in_days
    if burn_in_days is None:
        burn_in_days = min(_LONGEST_BURN_IN_DAYS, span_days / 10)
    scored = 0
    if len(events):
        burn_in_days = max(burn_in_days, (region.eras[0].start_us - events.time_us[0]) / DAY)
        scored = len(events) - events.count_until(events.time_us[0] + round(burn_in_days * DAY))
    if scored < _LEAST_EVENTS:
        raise InputError(
            f"ETAS needs {_LEAST_EVENTS} earthquakes from M{completeness} after the burn-in, not {scored}"
        )
    for rounded in roundings_to_try(events, rounding_cells(earthquakes)[is_fitted]):
        # The whole catalogue is spread, so that the clusters get the same places as the fit.
        events = spread_in_cells(earthquakes, rounded)[is_fitted]
        likelihood = Likelihood(events, tenths(completeness), burn_in_days, settings.pruning)
        try:
            theta, errors, iterations = _settle(likelihood, progress)
            break
        except NoConvergenceError as error:
            causes = [*flaws_of_data(events, rounded), error.why]
    else:
        raise NoConvergenceError("; ".join(causes))
    found = from_theta(theta)
    pairs = likelihood.pairs
    smoother = likelihood.smoother
    # The error of a logarithm is a relative one.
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
            rounded_places=rounded,
        ),
    )
