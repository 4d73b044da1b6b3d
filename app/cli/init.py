"""The command that proposes a region."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from aftlight.errors import InputError
from app.cli.inputs import Reader, warn, with_option_groups
from app.cli.working import show_progress, write_file
from app.foundation.errors import SetupError

if TYPE_CHECKING:
    from aftlight.basics.geo import Box
    from aftlight.catalogs.catalog import Catalog
    from aftlight.regions.region import Feed


def _parse_box(text: str) -> "Box":
    from aftlight.basics.geo import Box

    try:
        west, south, east, north = map(float, text.replace(",", " ").split())
    except ValueError:
        raise InputError("--box: expected four numbers, as west,south,east,north") from None
    is_on_the_globe = -90 <= south < north <= 90 and -180 <= west < 180 and -180 <= east <= west + 360
    if not is_on_the_globe or east == west:
        raise InputError("--box: expected west,south,east,north, in degrees and with south below north")
    return Box(west, east if east > west else east + 360, south, north)


def _download(feed: "Feed", box: "Box", years: int) -> "Catalog":
    from aftlight.basics.times import YEAR, from_us, to_us
    from app.foundation.clock import real_time
    from app.foundation.settings import load_settings
    from app.ingest.agencies.download import download_catalog
    from app.ingest.agencies.http import FeedError
    from app.ingest.agencies.providers import PROVIDERS

    now = real_time()
    start_us = to_us(now) - years * YEAR
    if start_us < (earliest_us := PROVIDERS[feed.provider].earliest_us(to_us(now))):
        start_us, read_years = earliest_us, (to_us(now) - earliest_us) / YEAR
        warn(
            f"{feed.provider} has nothing before {from_us(start_us):%Y-%m-%d}, so {read_years:.1f} years are "
            f"read, and not {years}; for a longer record, give a catalogue file"
        )
    try:
        with show_progress() as progress:
            return download_catalog(feed, box, start_us, load_settings(), now, progress)
    except FeedError as error:
        raise SetupError(f"the feed could not be read: {error}") from error


@with_option_groups
def init(
    reader: Reader,
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="A catalogue. Without one, give --provider and --box.")
    ] = None,
    output: Annotated[Path | None, Option(metavar="REGION.toml", help="Default: standard output.")] = None,
    provider: Annotated[
        str | None, Option(help="The region's feed: usgs, emsc, ingv, geonet, fdsn and others.")
    ] = None,
    url: Annotated[str | None, Option(help="The feed's address, before /fdsnws/event/1/query.")] = None,
    box: Annotated[
        str | None, Option(metavar="W,S,E,N", help="Use only the earthquakes in this box.")
    ] = None,
    years: Annotated[int, Option(min=1, max=60, help="How many years to read from the feed.")] = 20,
    name: Annotated[str | None, Option(help="The region's name. Default: that of the output file.")] = None,
) -> None:
    """Propose a region from its past earthquakes, and say what to expect of its forecasts."""
    from aftlight.regions.region import Feed
    from aftlight.research.proposal.propose import propose_region
    from aftlight.research.proposal.prospects import prospects
    from aftlight.research.proposal.writing import region_file

    feed = None
    if provider or url:
        feed = Feed.parse({"provider": provider or "fdsn", "url": url}, "--provider and --url")
        if feed.is_quick_news:
            raise InputError(f"--provider: {feed.provider} lists only felt earthquakes; use jma")
    area = _parse_box(box) if box else None
    if file and output and output.resolve() == file.resolve():
        raise InputError("--output: that is the catalogue itself")
    if file:
        catalog = reader.read(file)
    elif feed and area:
        catalog = _download(feed, area, years)
    else:
        raise InputError("give a catalogue file, or else --provider and --box")
    if area:
        catalog = catalog[area.contains(catalog.latitude, catalog.longitude)]
    title = name or (output.stem if output else "My region")
    region_id = re.sub(r"[^a-z0-9]+", "-", title.lower()).strip("-")[:64] or "my-region"
    proposal = propose_region(catalog, region_id)
    for note in proposal.notes:
        warn(note)
    with show_progress() as progress:
        verdict = list(prospects(catalog, proposal.region, progress)) if proposal.has_enough_data else []
    text = region_file(proposal, title, feed, verdict)
    if output is None:
        print(text)
    else:
        if output.is_file() and output.read_bytes() not in (text.encode(), b""):
            write_file(kept := output.with_name(f"{output.name}.old"), output.read_bytes())
            warn(f"the earlier {output} is kept as {kept}")
        write_file(output, text)
        print(f"Start the service with: aftlight serve --region {output}")
    said = "\n".join(verdict) or "With so few data, nothing can be said of the forecasts' skill here."
    print(said, file=sys.stdout if output else sys.stderr)
