"""Logistic regression with a normal prior."""

import numpy as np

from aftlight.arrays import Bools, Floats


def probabilities(design: Floats, coefficients: Floats) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(design @ coefficients / 2))


def curvature(design: Floats, coefficients: Floats, weights: Floats | float = 1) -> Floats:
    """The Fisher information."""
    chances = probabilities(design, coefficients)
    return np.asarray((design.T * (weights * chances * (1 - chances))) @ design)


def fit_logistic(
    design: Floats, is_a: Bools, weights: Floats | float, mean: Floats, precision: Floats
) -> Floats:
    """The posterior mode by Newton's method, with steps kept short so that it cannot overshoot."""
    coefficients = mean.copy()
    for _ in range(100):
        slope = design.T @ (weights * (is_a - probabilities(design, coefficients))) - precision @ (
            coefficients - mean
        )
        step = np.linalg.solve(curvature(design, coefficients, weights) + precision, slope)
        coefficients += step / max(np.abs(step).max(), 1)
        if np.abs(step).max() < 1e-4:
            return coefficients
    raise ArithmeticError("the logistic regression did not converge")
