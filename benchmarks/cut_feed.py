"""Cut the feed at every mainshock, and count the greens. Then the price, uncut.

First the whole network is cut, and then only the stations near the mainshock. With `--more`, only the second
is done, on the catalogues that set none of the rule's limits.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aftlight.basics.arrays import Bools
from aftlight.basics.geo import distance_km, in_polygon
from aftlight.basics.times import DAY, HOUR, MINUTE, YEAR, from_us, to_us
from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.formats.read import read_catalog
from aftlight.catalogs.magnitudes import tenths
from aftlight.live.greens import judge_greens
from aftlight.live.intervals import Forecaster, Models
from aftlight.live.objections import unproven_quiet
from aftlight.live.sequences import forecast_sequences
from aftlight.live.shipped import load_region, region_models
from aftlight.models.sequences.evidence import NETWORK_REACH_KM, WIDE_MARGIN_EVENTS, Evidence, is_national
from aftlight.models.sequences.mainshocks import find_mainshocks
from aftlight.models.sequences.observed import HISTORY_US, Observed, observe_sequences
from aftlight.models.sequences.recording import RATE_EVENTS, RATE_SPAN_US
from aftlight.models.sequences.records import Review, Sequence
from aftlight.regions.earthquakes import Earthquakes, select_earthquakes
from aftlight.regions.region import Region
from benchmarks.common import BENCHMARK_REGIONS, MORE_REGIONS

_AGENCY_DELAY_US = 30 * MINUTE
_NO_LOCAL_RULE = Review(waived=("implausibly_silent",))
# The fixed rule to compare with: no green if Mm is this far above the completeness and these hours are empty.
_FIXED_FROM_TENTHS, _FIXED_HOURS = 35, 6
# The network is heard for this long afterwards, so that no green is spared by a mere wait for evidence.
_HEARD_FOR_US = 7 * DAY


class LocalCut(NamedTuple):
    """Nothing is listed within `km` or the sequence's circle, from some minutes after the mainshock."""

    km: int
    minutes: int
    judged_hours: int


_MAIN_CUT = LocalCut(50, 0, 7)
_LOCAL_CUTS = (
    LocalCut(0, 0, 7),
    LocalCut(100, 0, 7),
    *(LocalCut(50, minutes, hours) for minutes in (0, 10, 60) for hours in (7, 25, 169)),
    *(LocalCut(50, 180, hours) for hours in (25, 169)),
)
# The stations stop only when the green has been judged.
_UNCUT = tuple(LocalCut(0, 60 * hours, hours) for hours in (7, 25, 169))
_RULES = ("fixed", "local", "warned", "rival")
# By cut, by whether a strong aftershock really followed, and by rule.
Greens = Counter[tuple[LocalCut, bool, str]]


def _is_green(sequence: Sequence) -> bool:
    return "green" in (sequence.light, *(each.light for each in sequence.forecasts))


def _cut(catalog: Catalog, region: Region, models: Models, sequence: Sequence) -> tuple[bool, bool]:
    """Whether it is green with no later event taken as quiet, and whether it is with the evidence weighed."""
    main, start_us = sequence.mainshock, to_us(sequence.mainshock.time)
    past = catalog[(catalog.time_us > start_us - 15 * YEAR) & (catalog.time_us <= start_us)]
    later = catalog[(catalog.time_us > start_us) & (catalog.time_us <= start_us + 169 * HOUR)]
    km = distance_km(main.latitude, main.longitude, later.latitude, later.longitude)
    elsewhere = ~in_polygon(region.polygon, later.latitude, later.longitude)
    distant = later[
        (km > sequence.target.radius_km) & (elsewhere if is_national(region) else km > NETWORK_REACH_KM)
    ]

    def green_at(hours: int, events: Catalog, *, weighed: bool) -> bool:
        evidence = replace(Evidence.of(events), patience_us=_AGENCY_DELAY_US) if weighed else None
        at, only = from_us(start_us + hours * HOUR), {sequence.id: models}
        reviews = {sequence.id: _NO_LOCAL_RULE}
        found = forecast_sequences(
            events, region, Models(), at, only=only, reviews=reviews, evidence=evidence
        )
        return any(map(_is_green, found))

    weighed = green_at(7, past, weighed=True) or green_at(169, Catalog.join([past, distant]), weighed=True)
    return green_at(7, past, weighed=False), weighed


def _measure(path: Path) -> tuple[str, int]:
    """The rules for the whole network must hold alone, so the one for local silence is waived."""
    region, catalog = load_region(path), read_catalog(path.with_suffix(".csv.gz")).catalog
    models, end, evidence = region_models(region), from_us(catalog.time_us[-1]), Evidence.of(catalog)
    only = {each.sequence_id: models for each in find_mainshocks(select_earthquakes(catalog, region), region)}
    sequences = list(forecast_sequences(catalog, region, models, end, only=only))
    naive, false_greens = np.sum([_cut(catalog, region, models, each) for each in sequences], axis=0).tolist()
    reviews = dict.fromkeys(only, _NO_LOCAL_RULE)
    found = forecast_sequences(catalog, region, models, end, only=only, reviews=reviews, evidence=evidence)
    weighed = {each.id: each for each in found}
    waits_us, withheld = [], Counter[str]()
    greens = [each for each in sequences if each.forecasts and each.forecasts[0].light == "green"]
    for sequence in greens:
        if reason := weighed[sequence.id].forecasts[0].green_withheld:
            withheld[reason] += 1
            continue
        main = sequence.mainshock
        span = to_us(main.time), to_us(sequence.target.until)
        times = evidence.recording_around(region, (main.latitude, main.longitude), span).times_us
        end_us = to_us(sequence.forecasts[0].interval_end)
        waits_us.append(int(times[times.searchsorted(end_us, side="right")]) - end_us)
    never = ", ".join(f"{count} `{reason}`" for reason, count in withheld.most_common()) or "0"
    delayed = f"{np.mean(np.array(waits_us) > _AGENCY_DELAY_US):.0%}" if waits_us else "–"
    median = f"{np.median(waits_us) / HOUR:.1f} h" if waits_us else "–"
    cells = (path.stem, len(sequences), naive, false_greens, len(greens), delayed, median, never)
    return f"| {' | '.join(map(str, cells))} |", false_greens


def _cut_locally(whole: Observed, shown: Catalog, cut: LocalCut) -> Observed:
    main, start_us = whole.mainshock, whole.start_us
    now_us, stop_us = start_us + cut.judged_hours * HOUR, start_us + cut.minutes * MINUTE

    def is_listed(events: Catalog | Earthquakes) -> Bools:
        listed, later = np.ones(len(events), dtype=bool), events.time_us > stop_us
        km = distance_km(main.latitude, main.longitude, events.latitude[later], events.longitude[later])
        listed[later] = km > max(cut.km, whole.radius_km)
        return listed

    oldest = whole.earthquakes.count_until(start_us - HISTORY_US - 1)
    quakes = whole.earthquakes[oldest : whole.earthquakes.count_until(now_us)]
    first, last = shown.time_us.searchsorted([start_us - RATE_SPAN_US, now_us + _HEARD_FOR_US]).tolist()
    margin = 6 * RATE_EVENTS if is_national(whole.region) else WIDE_MARGIN_EVENTS
    shown = shown[max(first - margin, 0) : last + RATE_EVENTS]
    return Observed(
        quakes[is_listed(quakes)],
        whole.row - oldest,
        whole.region,
        whole.coverage,
        now_us,
        Review(),
        evidence=Evidence(shown[is_listed(shown)]),
    )


def _rules_that_give_green(observed: Observed, models: Models) -> list[str]:
    due = [hours for hours in observed.intervals_hours if observed.interval_end_us(hours) <= observed.now_us]
    if not due or observed.first_strong or observed.is_over or observed.is_stale:
        return []
    # The calibrated light needs none of the earlier intervals.
    forecast = Forecaster(observed, Models(calibrated=models.calibrated)).at(due[-1])

    def is_green(judged: Observed) -> bool:
        shown = judge_greens(judged, [forecast]).shown
        return shown is not None and shown.light == "green"

    if not is_green(replace(observed, review=_NO_LOCAL_RULE)):
        return []
    is_large = observed.tenths - tenths(observed.completeness) >= _FIXED_FROM_TENTHS
    starts_silent = not observed.aftershocks.count_until(observed.interval_end_us(_FIXED_HOURS))
    gives = {"fixed": not (is_large and starts_silent), "local": is_green(observed)}
    gives["warned"] = gives["local"] and unproven_quiet(observed) is not None
    gives["rival"] = len(observed.aftershocks) > 0
    return [rule for rule in _RULES if gives[rule]]


def _measure_locally(path: Path) -> Greens:
    region, catalog = load_region(path), read_catalog(path.with_suffix(".csv.gz")).catalog
    models, shown, greens = region_models(region), Evidence.of(catalog).shown, Greens()
    mainshocks = {each.sequence_id for each in find_mainshocks(select_earthquakes(catalog, region), region)}
    for mainshock, whole in observe_sequences(catalog, region, from_us(catalog.time_us[-1])):
        for cut in (*_LOCAL_CUTS, *_UNCUT) if mainshock.sequence_id in mainshocks else ():
            rules = _rules_that_give_green(_cut_locally(whole, shown, cut), models)
            greens.update((cut, whole.first_strong is not None, rule) for rule in rules)
    return greens


def _print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |")


def _print_heading(*cells: str) -> None:
    print()
    _print_row(*cells)
    print("|---" * len(cells) + "|")


def _by_rule(greens: Greens, cut: LocalCut, *followed: bool) -> str:
    rules = (rule for rule in _RULES if rule != "warned")
    return " / ".join(str(sum(greens[cut, each, rule] for each in followed)) for rule in rules)


def _report_local(by_catalog: dict[str, Greens]) -> bool:
    """Whether every cut has lost half of the greens that a strong aftershock followed."""
    total = sum(by_catalog.values(), Greens())
    print("\nEach cell gives the greens by the fixed rule / by Aftlight's / by the rule of one aftershock.")
    _print_heading("catalogue", "cut: greens", "cut: false greens", "uncut: true greens")
    for name, greens in by_catalog.items():
        cells = _by_rule(greens, _MAIN_CUT, True, False), _by_rule(greens, _MAIN_CUT, True)
        _print_row(name, *cells, _by_rule(greens, _UNCUT[0], False))
    _print_heading("cut within", "from", "judged at", "greens", "false greens", "Aftlight's with the warning")
    for cut in _LOCAL_CUTS:
        where = f"{cut.km} km" if cut.km else "the circle", f"{cut.minutes} min", f"{cut.judged_hours} h"
        counts = _by_rule(total, cut, True, False), _by_rule(total, cut, True), total[cut, True, "warned"]
        _print_row(*where, *counts)
    _print_heading("uncut, judged at", "true greens", "Aftlight's with the warning")
    for cut in _UNCUT:
        _print_row(f"{cut.judged_hours} h", _by_rule(total, cut, False), total[cut, False, "warned"])
    return all(2 * total[cut, True, "local"] <= total[cut, True, "fixed"] for cut in _LOCAL_CUTS)


def _report_network(rows: list[tuple[str, int]]) -> bool:
    """Whether no green is left."""
    print(
        "| catalogue | sequences | cut: greens if silence is believed | cut: greens | uncut: greens at 6 h "
        "| delayed over 30 min | median delay | never given |\n" + "|---" * 8 + "|"
    )
    print("\n".join(row for row, _ in rows))
    return not any(false_greens for _, false_greens in rows)


def main() -> None:
    is_unseen = "--more" in sys.argv
    paths = MORE_REGIONS if is_unseen else BENCHMARK_REGIONS
    with ProcessPoolExecutor() as pool:
        network_holds = is_unseen or _report_network(list(pool.map(_measure, paths)))
        by_catalog = dict(zip((path.stem for path in paths), pool.map(_measure_locally, paths), strict=True))
    is_halved = _report_local(by_catalog)
    sys.exit(not (network_holds and is_halved))


if __name__ == "__main__":
    main()
