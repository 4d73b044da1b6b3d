"""The figure of one running sequence."""

import numpy as np
from matplotlib.figure import Figure

from aftlight.basics.times import iso
from aftlight.models.nestore.classify import GREEN_BELOW, RED_ABOVE
from aftlight.models.sequences.records import Sequence
from aftlight.research.reports.page import new_figure


def sequence_figure(sequence: Sequence) -> Figure:
    """Draw a sequence's P(A) and calibrated chance at each interval so far, over NESTORE's three colours."""
    figure, forecasts, main = new_figure(8, 4.6), sequence.forecasts, sequence.mainshock
    axes, steps = figure.subplots(), np.arange(len(forecasts))
    for low, high, colour, name in (
        (0, GREEN_BELOW, "#e7f3ea", "green"),
        (GREEN_BELOW, RED_ABOVE, "#fdf4d8", "yellow"),
        (RED_ABOVE, 1, "#fbeae8", "red"),
    ):
        axes.axhspan(low, high, color=colour)
        beside = axes.get_yaxis_transform()
        axes.text(1.01, (low + high) / 2, f"NESTORE\n{name}", transform=beside, va="center", fontsize=9)
    for column, style, colour, name in (
        ("p_nestore", "s--", "black", "NESTORE's P(A)"),
        ("p_calibrated", "o-", "#1d5f99", "Calibrated chance"),
    ):
        values = np.array([getattr(each, column) for each in forecasts], float)
        if not np.isnan(values).all():
            axes.plot(steps, values, style, color=colour, label=name, clip_on=False)
    lows = np.array([each.calibration.low if each.calibration else np.nan for each in forecasts])
    highs = np.array([each.calibration.high if each.calibration else np.nan for each in forecasts])
    axes.fill_between(steps, lows, highs, color="#1d5f99", alpha=0.15, label="Its 95% range")
    axes.set_xticks(steps, [f"{each.interval_hours:g}\n{each.light or 'no light'}" for each in forecasts])
    axes.set(xlabel="Hours after the mainshock, and the light", xlim=(-0.5, len(forecasts) - 0.5))
    axes.set(ylabel=f"Chance of M{sequence.target.min_magnitude} or more", ylim=(0, 1))
    mainshock = f"M{main.magnitude} of {iso(main.time, 'minutes')}"
    axes.set_title(f"{'Simulated ' * sequence.simulated}{mainshock}: {sequence.state}")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
