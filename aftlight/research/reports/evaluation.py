"""The test report."""

from collections.abc import Iterable

import numpy as np
from matplotlib.figure import Figure

from aftlight.models.nestore.classify import GREEN_BELOW, RED_ABOVE
from aftlight.research.clusters.predictions import PREDICTORS
from aftlight.research.clusters.research import RULES
from aftlight.research.evaluation.evaluate import Evaluation
from aftlight.research.evaluation.hindcast import IntervalRecord
from aftlight.research.reports.page import TYPE_COLOURS, new_figure, render
from aftlight.research.reports.training import cluster_map_figure, feature_figure, training_figure

_MARKERS = "*DosvP^X<>ph"
_EMPHASIS_OF_P_A = {"color": "black", "markersize": 15}


def roc_and_precision_figure(evaluation: Evaluation) -> Figure | None:
    """A row for each interval that has scores, with one point for each predictor."""
    scored = [each for each in evaluation.intervals if any(found.recall for found in each.scores.values())]
    if not scored:
        return None
    figure = new_figure(9, 3.2 * len(scored))
    panels = figure.subplots(len(scored), 2, squeeze=False)
    for interval, (roc, precision) in zip(scored, panels, strict=True):
        roc.plot([0, 1], [0, 1], "--", color="grey")
        roc.text(0.72, 0.62, "chance", color="grey", fontsize=8)
        share_of_a = interval.n_a / (interval.n_a + interval.n_b)
        precision.axhline(share_of_a, linestyle="--", color="grey", label="chance")
        for index, name in enumerate(PREDICTORS):
            scores = interval.scores.get(name)
            if scores and scores.recall and scores.false_positive_rate:
                emphasis = {"color": f"C{index}", "markersize": 8} if index else _EMPHASIS_OF_P_A
                style = {"marker": _MARKERS[index], "linestyle": "", "fillstyle": "none", **emphasis}
                roc.plot(scores.false_positive_rate.value, scores.recall.value, **style)
                share = scores.precision.value if scores.precision else np.nan
                precision.plot(scores.recall.value, share, label=name, **style)
        limits = {"xlim": (-0.05, 1.05), "ylim": (-0.05, 1.05)}
        when = f"at {interval.hours:g} h"
        roc.set(title=f"ROC {when}", xlabel="False positive rate", ylabel="Recall", **limits)
        precision.set(title=f"Precision {when}", xlabel="Recall", ylabel="Precision", **limits)
        precision.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)
    return figure


def probability_figure(evaluation: Evaluation) -> Figure:
    """Draw P(A) against the time since the mainshock for each tested cluster, as a matplotlib figure."""
    figure = new_figure(10, 4.2)
    hours = [interval.hours for interval in evaluation.intervals]
    for kind, axes in zip("AB", figure.subplots(1, 2, sharey=True), strict=True):
        axes.axhspan(GREEN_BELOW, RED_ABOVE, color="#f6e7b2", label="Yellow")
        axes.plot([], [], ".-", color=TYPE_COLOURS[kind], label="A cluster")
        axes.plot([], [], "x--", color="black", linewidth=1, label="Wrong at every interval")
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.18), ncols=3, frameon=False, fontsize=8)
        for result in (each for each in evaluation.results if each.type == kind):
            answered = [each for each in result.predictions if each.p_a is not None]
            steps = [hours.index(each.hours) for each in answered]
            p_a = [each.p_a for each in answered]
            if answered and result.always_wrong:
                axes.plot(steps, p_a, "x--", color="black", linewidth=1)
            elif answered:
                axes.plot(steps, p_a, ".-", color=TYPE_COLOURS[kind], alpha=0.45)
        axes.set_xticks(range(len(hours)), [f"{each:g}" for each in hours])
        axes.set(title=f"Type {kind}", xlabel="Hours after the mainshock", ylabel="P(A)", ylim=(-0.03, 1.03))
    return figure


def behaviour_figure(evaluation: Evaluation) -> Figure | None:
    if not evaluation.behaviour:
        return None
    figure = new_figure(9, 3)
    duration, count, moment = figure.subplots(1, 3, sharey=True)
    for each in evaluation.behaviour:
        style = {"color": TYPE_COLOURS[each.type], "label": f"Type {each.type}"}
        duration.ecdf(each.duration_shares, **style)
        count.ecdf(each.counts, **style)
        moment.ecdf(each.moment_ratios, **style)
    for axes, linear_below in ((duration, 1), (count, 1), (moment, 0.001)):
        axes.set_xscale("symlog", linthresh=linear_below)
        axes.set_xlim(left=0)
    duration.set(xlabel="Duration ÷ window", ylabel="Share of clusters at or below")
    count.set(xlabel="Aftershocks of Mm − 2 or more")
    moment.set(xlabel="Their moment ÷ the mainshock's")
    duration.legend(frameon=False)
    return figure


def reliability_figure(evaluation: Evaluation) -> Figure | None:
    """Draw the hindcast's first interval: what each forecast said, against what happened."""
    return hindcast_figure(evaluation.hindcast)


def hindcast_figure(records: Iterable[IntervalRecord]) -> Figure | None:
    record = next((each for each in records if each.hours), None)
    if record is None:
        return None
    figure = new_figure(4.6, 4.4)
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], "--", color="grey", label="A perfect match")
    curves = (("Calibrated chance", record.calibrated, "o-"), ("NESTORE's P(A)", record.nestore, "s:"))
    for name, skill, style in curves:
        if bins := skill.reliability:
            said = [each.forecast for each in bins]
            happened = np.array([each.observed.value for each in bins])
            ranges = np.array([(each.observed.low, each.observed.high) for each in bins])
            axes.errorbar(said, happened, np.abs(ranges.T - happened), fmt=style, label=name, elinewidth=0.7)
    axes.set(xlim=(-0.03, 1.03), xlabel=f"Forecast at {record.hours:g} h")
    axes.set(ylim=(-0.03, 1.03), ylabel="Share that had a strong aftershock")
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    return figure


def evaluation_figures(evaluation: Evaluation) -> dict[str, Figure]:
    """Give every figure of the report that has something to show, by a name for its file."""
    has_scores = any(each.scores for each in evaluation.intervals)
    figures = {
        "reliability": reliability_figure(evaluation),
        "map": cluster_map_figure(evaluation),
        "probabilities": probability_figure(evaluation) if has_scores else None,
        "features": feature_figure(evaluation),
        "training": training_figure(evaluation.model) if evaluation.model else None,
        "roc": roc_and_precision_figure(evaluation),
        "behaviour": behaviour_figure(evaluation),
    }
    return {name: figure for name, figure in figures.items() if figure}


def evaluation_report(evaluation: Evaluation, figures: dict[str, Figure] | None = None) -> str:
    hindcast = {record.hours: record for record in evaluation.hindcast}
    figures = figures or evaluation_figures(evaluation)
    return render("evaluation.html", test=evaluation, rules=RULES, hindcast=hindcast, figures=figures)
