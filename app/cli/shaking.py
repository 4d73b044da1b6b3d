"""The command that gives the chance of shaking at places."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from aftlight.basics.times import iso
from app.cli.forecast import moment_in
from app.cli.inputs import File, Reader, RegionName, warn, with_option_groups


@with_option_groups
def shaking(
    reader: Reader,
    file: File,
    region_name: RegionName,
    at: Annotated[
        list[str] | None, Option(metavar="TIME", help="It may be repeated. Default: the last event's time.")
    ] = None,
    places: Annotated[
        Path | None, Option(help="A CSV file with name,latitude,longitude. Default: the region's towns.")
    ] = None,
    days: Annotated[float, Option(help="The length of the period.")] = 7,
) -> None:
    """Print the chance of intensity V, VI and VII or more at places, beside the usual chance."""
    from aftlight.basics.schema import five_figures, plain_number
    from aftlight.catalogs.formats.export import write_table
    from aftlight.live.shaking import ShakingRow, ShakingTable
    from aftlight.live.shaking_words import LIMITS
    from aftlight.live.shipped import load_region
    from aftlight.regions.sites import read_sites_file

    region = load_region(region_name)
    sites = read_sites_file(places) if places else None
    catalog = reader.read(file, region)
    times: list[str | None] = [*at] if at else [None]
    moments = [moment_in(catalog, file, each) for each in times]
    written = {each: iso(each) for each in moments}
    table = ShakingTable(catalog, region, sites, days)
    rows = (
        (*row[:3], written[row.issued_at], plain_number(days), *map(five_figures, row[5:]))
        for row in table.rows(moments)
    )
    write_table(sys.stdout, ShakingRow._fields, rows)
    for each in table.warnings:
        warn(each)
    print(LIMITS, file=sys.stderr)
