"""The command that checks a region's feeds."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from aftlight.errors import InputError


def check(
    region_name: Annotated[
        str | None, Option("--region", help="A shipped region's id, or a region file.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    record: Annotated[
        Path | None, Option(metavar="DIR", help="Save the answers here, with no secrets.")
    ] = None,
    replay: Annotated[
        Path | None, Option(metavar="DIR", help="Check saved answers, and ask no feed.")
    ] = None,
    timeout: Annotated[float, Option(min=0.1, max=600, help="Seconds to wait for each answer.")] = 15,
) -> None:
    """Ask each of a region's feeds once, and say what was found. It needs no database."""
    from aftlight.live.shipped import load_region, region_models
    from app.foundation.clock import real_time
    from app.foundation.settings import load_settings
    from app.ingest.checking.examine import check_region
    from app.ingest.checking.exchanges import Line
    from app.ingest.checking.recording import load_recording, prepare_folder, save_recording
    from app.ingest.checking.report import in_words

    if region_name and not replay:
        region = load_region(region_name)
        # The service would not start without its models.
        region_models(region)
        lines, now = [Line() for _ in region.feeds], real_time()
    elif replay and not region_name:
        region, lines, now = load_recording(replay)
    else:
        raise InputError("give either --region or --replay")
    if record:
        prepare_folder(record)
    found = check_region(region, lines, load_settings(feed_timeout_seconds=timeout), now)
    print(found.model_dump_json(indent=1) if as_json else in_words(found))
    if record:
        save_recording(record, region, found, lines)
        print(f"The answers are saved in {record}.", file=sys.stderr)
    if not found.can_work:
        raise Exit(1)
