"""The figure of a regression between two magnitude scales."""

import numpy as np
from matplotlib.figure import Figure

from aftlight.basics.arrays import Floats
from aftlight.catalogs.regression import Regression, resampled_lines
from aftlight.research.reports.page import new_figure

_RED = "#b3261e"


def regression_figure(x: Floats, y: Floats, fit: Regression, names: tuple[str, str] = ("x", "y")) -> Figure:
    """Draw the pairs with the fitted line and its 95% range, and the residuals below them."""
    source, target = (name.replace("$", r"\$") for name in names)
    figure, span = new_figure(7, 7), np.linspace(x.min(), x.max(), 30)
    above, below = figure.subplots(2, 1, sharex=True, height_ratios=[2.2, 1])
    dots = {"color": "#56718a", "alpha": max(min(30 / len(x) ** 0.7, 0.8), 0.08), "rasterized": len(x) > 2000}
    above.plot(x, y, ".", **dots)
    lines = resampled_lines(x, y)
    low, high = np.quantile(lines[:, :1] * span + lines[:, 1:], [0.025, 0.975], axis=0)
    above.fill_between(span, low, high, color=_RED, alpha=0.25, linewidth=0, label="The line's 95% range")
    formula = (
        f"{target} = ({fit.slope:.3f} ± {fit.slope_error:.3f}) {source} + "
        f"({fit.intercept:.3f} ± {fit.intercept_error:.3f})"
    )
    above.plot(span, fit.slope * span + fit.intercept, color=_RED, label=formula)
    above.plot(span, span, ":", color="black", label="Equal magnitudes")
    above.set(ylabel=target, title=f"Orthogonal regression on {fit.pairs:,} pairs")
    above.legend(frameon=False, loc="upper left")
    below.plot(x, y - fit.slope * x - fit.intercept, ".", **dots)
    below.axhline(0, color=_RED)
    below.set(xlabel=source, ylabel="Residual")
    below.set_title(f"The residuals' standard deviation is {fit.residual_deviation:.2f}", fontsize=10)
    return figure
