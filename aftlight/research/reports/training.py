"""Figures of a test's clusters, their features, and what training chose."""

import numpy as np
from matplotlib.figure import Figure

from aftlight.models.nestore.features import FEATURES
from aftlight.models.nestore.model import NestoreModel
from aftlight.research.clusters.predictions import ClusterResult
from aftlight.research.evaluation.evaluate import Evaluation
from aftlight.research.reports.maps import draw_map
from aftlight.research.reports.page import TYPE_COLOURS, new_figure

_BY_TYPE = {"Type A": ("^", TYPE_COLOURS["A"]), "Type B": ("o", TYPE_COLOURS["B"])}
_BY_ERROR = {
    "Right": ("o", "#7d8b98"),
    "Missed type A": ("X", TYPE_COLOURS["A"]),
    "False alarm": ("s", "#e69500"),
    "No forecast": (".", "#17212b"),
}
_OUTLINED_ON_TOP = {"edgecolors": "white", "linewidths": 0.4, "zorder": 4}


def _first_answer(result: ClusterResult) -> str:
    call = next((each.calls["P(A)"] for each in result.predictions if "P(A)" in each.calls), None)
    if call == result.type:
        return "Right"
    return {None: "No forecast", "B": "Missed type A", "A": "False alarm"}[call]


def cluster_map_figure(evaluation: Evaluation) -> Figure | None:
    """Map the tested clusters by their type, and by whether their first P(A) was right."""
    results = [each for each in evaluation.results if each.latitude is not None]
    if not results:
        return None
    figure = new_figure(10, 5.6)
    north, east, sizes = np.array([(each.latitude, each.longitude, each.magnitude) for each in results]).T
    panels = (
        ("By type", _BY_TYPE, [f"Type {each.type}" for each in results]),
        ("By the first P(A)", _BY_ERROR, [_first_answer(each) for each in results]),
    )
    for axes, (title, styles, kinds) in zip(figure.subplots(1, 2), panels, strict=True):
        across, areas = draw_map(axes, north, east, evaluation.polygon), 22 * 1.7 ** (sizes - sizes.min())
        for kind, (marker, colour) in styles.items():
            rows = np.array(kinds) == kind
            axes.scatter(across[rows], north[rows], areas[rows], colour, marker=marker, **_OUTLINED_ON_TOP)
            axes.plot([], [], marker, color=colour, label=f"{kind} ({rows.sum()})")
        axes.set_title(title)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2, frameon=False)
    return figure


def feature_figure(evaluation: Evaluation) -> Figure | None:
    """Draw each feature's values for the two types, with its threshold where the model has one."""
    if not evaluation.features:
        return None
    lines = -(-len(evaluation.features) // 3)
    figure, random = new_figure(10, 1.9 * lines + 0.3), np.random.default_rng(0)
    for position, feature in enumerate(evaluation.features, 1):
        axes = figure.add_subplot(lines, 3, position)
        for row, kind, values in ((1, "A", feature.type_a), (0, "B", feature.type_b)):
            heights = row + random.uniform(-0.25, 0.25, len(values))
            axes.plot(values, heights, ".", color=TYPE_COLOURS[kind], alpha=0.6)
        verdict = "unused" if feature.threshold is None else f"threshold {feature.threshold:.3g}"
        if feature.threshold is not None:
            axes.axvline(feature.threshold, color="black", linestyle="--", linewidth=1)
        positive = [each for each in (*feature.type_a, *feature.type_b) if each > 0] or [1]
        least = 10 ** np.ceil(np.log10(max(min(positive), max(positive) / 1000)))
        axes.set_xscale("symlog", linthresh=least)
        axes.set_xlim(-least / 5, max(*positive, least) * 1.5)
        axes.set(yticks=[0, 1], yticklabels=["Type B", "Type A"], ylim=(-0.5, 1.5))
        axes.set_title(f"{feature.name} at {feature.hours:g} h: {verdict}", fontsize=10)
    return figure


def training_figure(model: NestoreModel) -> Figure | None:
    """Draw what training chose: each feature's threshold, and the share of type A on each side of it."""
    names = [name for name in FEATURES if any(name in each.features for each in model.intervals)]
    if not names:
        return None
    figure, steps = new_figure(10, 1.5 * len(names) + 0.9), np.arange(len(model.intervals))
    panels = figure.subplots(len(names), 2, sharex=True, squeeze=False)
    for name, (left, right) in zip(names, panels, strict=True):
        rules = [each.features.get(name) for each in model.intervals]
        rows = [(each.threshold, each.p_above, each.p_below) if each else (None,) * 3 for each in rules]
        thresholds, p_above, p_below = np.array(rows, float).T
        left.plot(steps, thresholds, "o-", color="black", markersize=4)
        left.set(ylabel=name, ylim=(0, 1.25 * np.nanmax(thresholds) or 1))
        right.plot(steps, p_above, "^-", color=TYPE_COLOURS["A"], label="At or above the threshold")
        right.plot(steps, p_below, "v-", color=TYPE_COLOURS["B"], label="Below it")
        right.set_ylim(-0.08, 1.08)
    panels[0, 0].set_title("Threshold")
    panels[0, 1].set_title("Share of type A")
    for axes in panels[-1]:
        axes.set_xticks(steps, [f"{each.hours:g}" for each in model.intervals])
        axes.set_xlabel("Hours after the mainshock")
    handles, labels = panels[0, 1].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower right", ncols=2, frameon=False)
    figure.suptitle(f"Outliers that were left out of training: {len(model.outliers)}", fontsize=10)
    return figure
