"""Logistic regression with a normal prior."""

import numpy as np
from scipy.special import expit

from aftlight.basics.arrays import Bools, Floats

# Aftlight's own limits on Newton's method.
_MOST_ITERATIONS = 100
_CONVERGED_STEP = 1e-4


def probabilities(design: Floats, coefficients: Floats) -> Floats:
    """Give the logistic probability, 1 ÷ (1 + exp(−x·β)), for each row x of the design."""
    return np.asarray(expit(design @ coefficients))


def curvature(design: Floats, coefficients: Floats, weights: Floats | float = 1) -> Floats:
    """Give the Fisher information of the coefficients, Σ w p (1 − p) x xᵀ over the rows x of the design."""
    chances = probabilities(design, coefficients)
    return np.asarray((design.T * (weights * chances * (1 - chances))) @ design)


def fit_logistic(
    design: Floats, is_a: Bools, weights: Floats | float, mean: Floats, precision: Floats
) -> Floats:
    """Fit a logistic regression with a normal prior on its coefficients β.

    The result maximises Σ w (y ln p + (1 − y) ln(1 − p)) − (β − mean)ᵀ precision (β − mean) ÷ 2, where y is
    1 for type A. It is found by Newton's method, with steps kept short so that they cannot overshoot.
    """
    coefficients = mean.copy()
    for _ in range(_MOST_ITERATIONS):
        residuals = is_a - probabilities(design, coefficients)
        slope = design.T @ (weights * residuals) - precision @ (coefficients - mean)
        step = np.linalg.solve(curvature(design, coefficients, weights) + precision, slope)
        coefficients += step / max(np.abs(step).max(), 1)
        if np.abs(step).max() < _CONVERGED_STEP:
            return coefficients
    raise ArithmeticError("the logistic regression did not converge")
