"""The commands that give outlooks to other tools."""

import sys
from typing import TYPE_CHECKING, Annotated

from typer import Option

from aftlight.basics.times import iso
from aftlight.errors import InputError
from app.cli.forecast import At, moment_in
from app.cli.inputs import File, Reader, RegionName, warn, with_option_groups
from app.cli.working import show_progress

if TYPE_CHECKING:
    from aftlight.catalogs.catalog import Catalog
    from aftlight.regions.region import Region


def print_outlook_hindcast(catalog: "Catalog", region: "Region") -> None:
    from aftlight.catalogs.formats.export import write_table
    from aftlight.models.scoring.outlooks import ScoredOutlook, outlook_record
    from aftlight.research.evaluation.outlooks import hindcast_outlooks

    with show_progress() as progress:
        rows = list(hindcast_outlooks(catalog, region, progress))
    cells = []
    for row in rows:
        issue = (iso(row.mainshock_time, "seconds"), row.magnitude, iso(row.issued_at, "seconds"))
        cells.append((*issue, *row[3:8], int(row.strong), int(row.larger), row.count))
    write_table(sys.stdout, ScoredOutlook._fields[:-1], cells)
    print(outlook_record(rows).in_words(), file=sys.stderr)


@with_option_groups
def simulate(
    reader: Reader,
    file: File,
    region_name: RegionName,
    at: At = None,
    sequence: Annotated[
        str | None,
        Option(metavar="ID", help="A sequence or its mainshock. Default: the one most active at that time."),
    ] = None,
    days: Annotated[float, Option(min=0.01, max=366, help="The length of each catalogue.")] = 7,
    catalogs: Annotated[int, Option(min=1, max=1_000_000)] = 10_000,
    min_magnitude: Annotated[
        float | None, Option(min=-1, max=9, help="Default: the least that triggers others.")
    ] = None,
) -> None:
    """Print a sequence's simulated future catalogues, in CSEP's format."""
    from aftlight.live.outlooks import open_outlooks
    from aftlight.live.shipped import load_region
    from aftlight.models.outlooks.catalogs import simulate_catalogs

    region = load_region(region_name)
    catalog = reader.read(file, region)
    moment = moment_in(catalog, file, at)
    issues = open_outlooks(catalog, region, moment)
    wanted = [name for name, issue in issues.items() if sequence in (None, name, issue.observed.mainshock.id)]
    if not wanted:
        which = f"no open sequence is {sequence!r}" if issues else "no sequence is open"
        raise InputError(f"{which} at {iso(moment)}" + (f"; those are {', '.join(issues)}" if issues else ""))
    name = wanted[0]
    simulated = simulate_catalogs(issues[name], days, catalogs, min_magnitude)
    simulated.write_csep(sys.stdout)
    observed = issues[name].observed
    print(
        f"Simulated {catalogs:,} catalogues of {days:g} days from {iso(moment)}, "
        f"within {observed.radius_km:.0f} km "
        f"of the M{observed.mainshock.magnitude} ({name}). They hold {len(simulated.catalog):,} events.",
        file=sys.stderr,
    )
    if simulated.warning:
        warn(simulated.warning)
