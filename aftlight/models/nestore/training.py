"""Training: choosing each feature's intervals and thresholds, and recording the shares."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from aftlight.basics.progress import Progress, silent
from aftlight.models.nestore.classify import EQUAL_WITHIN
from aftlight.models.nestore.confusion import Confusion
from aftlight.models.nestore.features import FeatureName
from aftlight.models.nestore.model import IntervalModel, NestoreModel, Threshold
from aftlight.models.nestore.repenese import find_outliers
from aftlight.models.nestore.samples import Example, are_type_a, feature_values, region_features, taking_part
from aftlight.models.nestore.stump import fit_stump, leave_one_out
from aftlight.regions.region import Region

# NESTORE's rule: an interval with fewer is not trained.
_LEAST_CLUSTERS = 9
_LEAST_TYPE_A = 2
_LOW_SHARE = "step 5: the share of type A above its threshold is 0.5 or less at every interval left"


class Cut(NamedTuple):
    threshold: float
    measured_at_hours: float


# For each interval, each feature's cut.
Cuts = Mapping[float, Mapping[FeatureName, Cut]]


class UnusedFeatureError(Exception):
    """Its message is the rule that stopped the feature."""


def _shortfall(test: Confusion) -> str | None:
    """The first test of a good interval that fails."""
    for name, score in (("recall", test.recall), ("precision", test.precision), ("accuracy", test.accuracy)):
        if not score > 0.5:
            return f"{name} not above 0.5"
    if not test.informedness > 0:
        return "informedness not above 0"
    return "accuracy below that of always answering B" if test.hits < test.false_alarms else None


def _choose_cuts(feature: FeatureName, members: Mapping[float, Sequence[Example]]) -> dict[float, Cut]:
    """Choose a feature's threshold at each interval (Gentili, Brondi and Di Giovambattista 2023).

    An interval is good when leave-one-out precision, recall and accuracy are above 0.5, informedness is
    above 0, and accuracy is at least that of always answering B. Thresholds are fitted from the first good
    interval to the most informed one. Later intervals inherit that one's threshold and values. An interval
    is dropped if its false positive rate exceeds its recall. Last, no threshold may be above that of the
    next interval.
    """
    samples = {}
    for hours, clusters in members.items():
        values = feature_values(clusters, feature, hours)
        if values is not None:
            samples[hours] = values, are_type_a(clusters)
    if not samples:
        raise UnusedFeatureError("it is undefined at every interval that has enough clusters")
    tests = {hours: leave_one_out(*sample) for hours, sample in samples.items()}
    good = [hours for hours, test in tests.items() if _shortfall(test) is None]
    if not good:
        failures = Counter(map(_shortfall, tests.values())).most_common()
        counted = "; ".join(f"{reason} at {count} of {len(tests)}" for reason, count in failures)
        raise UnusedFeatureError(f"step 1: no good interval in leave-one-out ({counted})")
    best = max(good, key=lambda hours: round(tests[hours].informedness, 9))
    cuts = {}
    for hours in (hours for hours in samples if hours >= good[0]):
        measured = min(hours, best)
        test = tests[hours]
        if hours > best:
            inherited = feature_values(members[hours], feature, best)
            if inherited is not None:
                test = leave_one_out(inherited, are_type_a(members[hours]))
        threshold = fit_stump(*samples[measured]).cut
        if threshold is not None and not test.false_positive_rate > test.recall:
            cuts[hours] = Cut(threshold, measured)
    if not cuts:
        raise UnusedFeatureError("step 2: the stump finds no cut on the whole set")
    for later, earlier in pairwise(hours for hours in reversed(samples) if hours <= best):
        if earlier in cuts and later in cuts:
            cuts[earlier] = Cut(min(cuts[earlier].threshold, cuts[later].threshold), earlier)
    return cuts


def record_shares(clusters: Sequence[Example], cuts: Cuts) -> tuple[IntervalModel, ...]:
    """Record the share of type A below and above each threshold, and the A and B counts at each interval.

    These are the numbers from which P(A) is made (Gentili, Brondi and Di Giovambattista 2023). A feature is
    dropped at an interval where the share above its threshold is 0.5 or less.
    """
    intervals = []
    for hours, features in cuts.items():
        members = taking_part(clusters, hours)
        is_a = are_type_a(members)
        kept = {}
        for feature, cut in features.items():
            values = feature_values(members, feature, cut.measured_at_hours)
            # With no type B cluster, P(A) has no meaning.
            if values is None or is_a.all():
                continue
            above = values >= cut.threshold - EQUAL_WITHIN
            if 2 * is_a[above].sum() > above.sum():
                kept[feature] = Threshold(
                    threshold=round(cut.threshold, 10),
                    p_below=None if above.all() else float(is_a[~above].mean()),
                    p_above=float(is_a[above].mean()),
                    measured_at_hours=cut.measured_at_hours,
                )
        n_a = int(is_a.sum())
        intervals.append(IntervalModel(hours=hours, n_a=n_a, n_b=len(members) - n_a, features=kept))
    return tuple(intervals)


def cuts_of(intervals: Sequence[IntervalModel]) -> Cuts:
    """Take a model's thresholds without its shares."""
    return {
        interval.hours: {
            name: Cut(rule.threshold, rule.measured_at_hours) for name, rule in interval.features.items()
        }
        for interval in intervals
    }


def _dropped(cuts: Cuts, intervals: Sequence[IntervalModel]) -> dict[FeatureName, str]:
    used = {feature for interval in intervals for feature in interval.features}
    return {feature: _LOW_SHARE for features in cuts.values() for feature in features if feature not in used}


def train_on_thresholds(clusters: Sequence[Example], cuts: Cuts) -> NestoreModel:
    """Keep given thresholds, and estimate only the shares and the counts."""
    intervals = record_shares(clusters, cuts)
    return NestoreModel(intervals=intervals, unused_features=_dropped(cuts, intervals))


def train(
    clusters: Sequence[Example], region: Region, *, repenese: bool = True, progress: Progress = silent
) -> NestoreModel:
    """Train NESTORE on clusters of known type (Gentili, Brondi and Di Giovambattista 2023).

    Training uses each interval that has at least 9 clusters, 2 of them type A. It chooses a threshold for
    each feature and records the share of type A on either side. With `repenese`, outliers are left out
    while the thresholds are chosen, and put back for the shares (Gentili and others 2025).

    On many catalogues no feature survives. That is a result and not an error: the model's `unused_features`
    gives the rule that stopped each one.
    """
    outliers = find_outliers(clusters, region) if repenese else []
    inliers = [cluster for cluster in clusters if cluster not in outliers]
    members = {}
    for hours in region.intervals_hours:
        group = taking_part(inliers, hours)
        if len(group) >= _LEAST_CLUSTERS and are_type_a(group).sum() >= _LEAST_TYPE_A:
            members[hours] = group
    features = region_features(region)
    cuts: dict[float, dict[FeatureName, Cut]] = {hours: {} for hours in members}
    unused = {}
    for done, feature in enumerate(features):
        progress("Training", done / len(features))
        if not members:
            unused[feature] = f"no interval has {_LEAST_CLUSTERS} clusters with {_LEAST_TYPE_A} of type A"
            continue
        try:
            for hours, cut in _choose_cuts(feature, members).items():
                cuts[hours][feature] = cut
        except UnusedFeatureError as reason:
            unused[feature] = str(reason)
    intervals = record_shares(inliers, cuts)
    if outliers:
        intervals = record_shares(clusters, cuts_of(intervals))
    return NestoreModel(
        intervals=intervals,
        outliers=tuple(cluster.label for cluster in outliers),
        unused_features=unused | _dropped(cuts, intervals),
    )
