"""Turning what a person has at hand into a catalogue, a region, models and a time."""

import logging
import os
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from aftlight.basics.times import as_utc, parse_iso
from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.formats.collect import Collector
from aftlight.catalogs.formats.frames import read_frame
from aftlight.catalogs.formats.obspy_events import read_obspy_catalog
from aftlight.catalogs.formats.options import ReadOptions
from aftlight.catalogs.formats.read import read_catalog
from aftlight.catalogs.formats.reading import Reading
from aftlight.errors import InputError
from aftlight.live.intervals import AnyModel, Models
from aftlight.live.shipped import load_region, region_models
from aftlight.regions.region import Region
from aftlight.regions.sites import Site, checked_sites, read_sites, read_sites_file

RegionLike = str | Path | Region | Mapping[str, Any]
TimeLike = str | date | np.datetime64
_OPTIONS = [each.name for each in fields(ReadOptions) if each.name != "from_feed"]
_SKIPS_SHOWN = 5

# How events were read is news for the user, so it reaches standard error unless logging is set up.
log = logging.getLogger("aftlight.reading")


class CatalogWarning(UserWarning):
    """The events were used, but something about them may mislead."""


@dataclass(frozen=True, eq=False, repr=False)
class ReadCatalog(Catalog):
    """A catalogue that also knows how it was read, and which rows were left out."""

    reading: Reading


def in_python_terms(message: str) -> str:
    """The readers' advice names the command's flags. Add the arguments that stand for them."""
    flags = dict.fromkeys(re.findall(r"(?<![\w-])--([a-z-]+)", message))
    names = [flag.replace("-", "_") + "s" * (flag == "column") for flag in flags]
    examples = {"columns": "{ROLE: HEADING}", "accept_skipped": "True", "swap_coordinates": "True"}
    arguments = [f"{name}={examples.get(name, '...')}" for name in names if name in _OPTIONS]
    return f"{message} (in Python: {', '.join(arguments)})" if arguments else message


def warn(messages: Iterable[str | None]) -> None:
    for message in filter(None, messages):
        # Python shows a warning once for each line of code, but each set of events needs its own.
        warnings.warn_explicit(in_python_terms(message), CatalogWarning, "aftlight", 0, "aftlight")


def _read(events: Any, options: ReadOptions) -> Reading:
    if isinstance(events, str | os.PathLike):
        return read_catalog(Path(events).expanduser(), options)
    collector = Collector(options)
    if isinstance(events, pd.DataFrame) or hasattr(events, "to_dataframe"):
        read_frame(events if isinstance(events, pd.DataFrame) else events.to_dataframe(), collector)
        return collector.finish("a data frame")
    if hasattr(events, "events") and hasattr(events, "resource_id"):
        read_obspy_catalog(events, collector)
        return collector.finish("an ObsPy catalogue")
    raise InputError(
        f"events: give a path, a pandas DataFrame, an ObsPy Catalog or a Catalog, not {type(events).__name__}"
    )


def as_catalog(events: Any, options: Mapping[str, Any]) -> ReadCatalog:
    if unknown := options.keys() - _OPTIONS:
        raise TypeError(f"unknown argument {min(unknown)!r}; those for reading are {', '.join(_OPTIONS)}")
    events = events.catalog if isinstance(events, Reading) else events
    if isinstance(events, Catalog):
        if options:
            raise InputError(f"{min(options)}: the events are a Catalog, so they have been read already")
        reading = getattr(events, "reading", None) or Reading(events.checked().in_time_order(), "a Catalog")
    else:
        try:
            reading = _read(events, ReadOptions(**options))
        except InputError as error:
            raise InputError(in_python_terms(str(error))) from None
        log.warning("%s", "\n".join(map(in_python_terms, reading.describe().splitlines())))
        warn([*reading.notes, _skips_in_words(reading)])
    columns = (getattr(reading.catalog, each.name) for each in fields(Catalog))
    return ReadCatalog(*columns, reading=reading)  # type: ignore[misc]


def _skips_in_words(reading: Reading) -> str | None:
    shown = sorted(reading.skipped, key=lambda row: not row.unreadable)[:_SKIPS_SHOWN]
    if not shown:
        return None
    listed = "; ".join(f"line {row.line}: {row.reason}" for row in shown)
    count = len(reading.skipped)
    return f"skipped {count:,} row{'s' * (count > 1)} ({listed}); read_catalog(...).reading.skipped has all"


def as_region(region: RegionLike) -> Region:
    if isinstance(region, Region):
        return region
    return Region.parse(region, "region") if isinstance(region, Mapping) else load_region(region)


def as_models(region: Region, model: Any) -> Models:
    """`model` replaces the region's own of the same kind. It may be a training's result."""
    model = getattr(model, "model", model)
    if isinstance(model, AnyModel):
        return Models.of([*region_models(region).present, model])
    return model if isinstance(model, Models) else region_models(region, model)


def as_time(moment: TimeLike | None, name: str) -> datetime | None:
    """A time without a zone is taken as UTC. A number is refused, since its unit would be a guess."""
    if moment is None:
        return None
    if isinstance(moment, datetime) and moment is not pd.NaT:
        return as_utc(datetime.combine(moment.date(), moment.timetz()))
    if isinstance(moment, int | float | np.number):
        raise InputError(f"{name}: give a datetime or a text such as 2019-07-06T03:19:53Z, not a number")
    return parse_iso(str(moment), name)


def as_sites(places: Any) -> list[Site]:
    if isinstance(places, str | Path):
        return read_sites_file(places)
    try:
        if hasattr(places, "to_csv"):
            return read_sites(places.to_csv(index=False).encode())
        return checked_sites(places)
    except (InputError, TypeError) as error:
        raise InputError(f"places: {error}") from error
