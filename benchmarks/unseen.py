"""The shipped models on sequences that had no part in fitting them, nor in choosing what to try.

Each catalogue gets the region that `init` proposes. A sequence is left out if a catalogue of the other
benchmarks follows the same earthquake. It fails unless the outlook and the calibrated chance both have skill.
"""

import sys
from collections import defaultdict
from datetime import date

from aftlight.catalogs.formats.read import read_catalog
from aftlight.live.intervals import Models
from aftlight.live.shipped import load_calibrated
from aftlight.models.outlooks.cases import sequence_cases
from aftlight.models.outlooks.tuning import shipped_tuning
from aftlight.models.scoring.skill import brier_skill
from aftlight.models.sequences.records import Quake
from aftlight.research.evaluation.hindcast import hindcast
from aftlight.research.evaluation.overlaps import are_one_earthquake
from aftlight.research.evaluation.parts import catalog_part, past_sequences, world_parts
from aftlight.research.proposal.propose import propose_region
from benchmarks.common import BENCHMARK_REGIONS, MORE_REGIONS, SHARED
from benchmarks.outlook import HEAD, Row, print_row, score_rows
from benchmarks.skill import Table, followed

_CATALOGS = (
    "greece_noa_2021_2022",
    "japan_comcat_m45",
    "nz_canterbury_m3_2010_2014",
    "nz_geonet_m3_2001_2004",
    "nz_geonet_m3_2014_2017",
)


def _fitted_on() -> dict[date, list[Quake]]:
    by_day = defaultdict(list)
    for part in (*map(catalog_part, [*BENCHMARK_REGIONS, *MORE_REGIONS]), *world_parts(SHARED)):
        for _, each in part.followed:
            by_day[each.mainshock.time.date()].append(each.mainshock)
    return by_day


def main() -> None:
    seen = _fitted_on()
    outlooks: list[Row] = []
    lights = {}
    for name in _CATALOGS:
        catalog = read_catalog(SHARED / f"catalogs/{name}.csv.gz").catalog
        region = propose_region(catalog).region.model_copy(update={"intervals_hours": (6.0,)})
        unseen = {
            mainshock.sequence_id: each
            for mainshock, each in past_sequences(catalog, region)
            if not mainshock.beyond_method
            and not any(
                are_one_earthquake(each.mainshock, other) for other in seen[each.mainshock.time.date()]
            )
        }
        outlooks += score_rows([sequence_cases(each) for each in unseen.values()], shipped_tuning())
        models = Models(calibrated=load_calibrated())
        lights[name] = list(hindcast(catalog, region, models, dict.fromkeys(unseen, models)))
    print("| catalogues", HEAD)
    gain = print_row("unseen", outlooks).gain
    table = Table.of(lights, 6)
    rows = (row for each in lights.values() for row in each if row.interval_hours)
    greens = table.is_a[[row.light == "green" for row in rows]]
    print(f"\nAt 6 h, {table.is_a.sum()} of {len(table.is_a)} sequences were type A.")
    print(f"The calibrated chance expected {table.calibrated.sum():.0f}.")
    print(f"Its skill is {table.skill(table.calibrated)}.")
    print(f"That of Reasenberg-Jones is {table.skill(table.rates)}.")
    print(f"Greens followed: {followed(greens)}.")
    if min(gain or 0, brier_skill(table.calibrated, table.is_a, table.usual) or 0) <= 0:
        sys.exit("a model has no skill on the unseen sequences")


if __name__ == "__main__":
    main()
