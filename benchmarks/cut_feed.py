"""Cut the feed at every mainshock of the nine catalogues, and count the greens. Then the price, uncut."""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

from aftlight.catalog import Catalog
from aftlight.formats.read import read_catalog
from aftlight.geo import distance_km, in_polygon
from aftlight.live.intervals import Models
from aftlight.live.sequences import forecast_sequences
from aftlight.region import Region
from aftlight.sequences.evidence import NETWORK_REACH_KM, Evidence, is_national
from aftlight.sequences.records import Sequence
from aftlight.shipped import load_region, region_models
from aftlight.times import HOUR, MINUTE, YEAR, from_us, to_us
from benchmarks.common import SHARED

_AGENCY_DELAY_US = 30 * MINUTE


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
        return any(
            map(_is_green, forecast_sequences(events, region, Models(), at, only=only, evidence=evidence))
        )

    weighed = green_at(7, past, weighed=True) or green_at(169, Catalog.join([past, distant]), weighed=True)
    return green_at(7, past, weighed=False), weighed


def _measure(path: Path) -> tuple[str, int]:
    region, catalog = load_region(path), read_catalog(path.with_suffix(".csv.gz")).catalog
    models, end, evidence = region_models(region), from_us(catalog.time_us[-1]), Evidence.of(catalog)
    sequences = list(forecast_sequences(catalog, region, models, end))
    naive, false_greens = np.sum([_cut(catalog, region, models, each) for each in sequences], axis=0).tolist()
    weighed = {each.id: each for each in forecast_sequences(catalog, region, models, end, evidence=evidence)}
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


def main() -> None:
    print(
        "| catalogue | sequences | cut: greens if silence is believed | cut: greens | uncut: greens at 6 h "
        "| delayed over 30 min | median delay | never given |\n" + "|---" * 8 + "|"
    )
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(_measure, sorted((SHARED / "catalogs").glob("*.toml"))))
    print("\n".join(row for row, _ in rows))
    sys.exit(any(false_greens for _, false_greens in rows))


if __name__ == "__main__":
    main()
