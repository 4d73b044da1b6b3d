"""Signs that a catalogue does not suit the region that it is used for."""

from collections.abc import Iterator
from datetime import datetime

from aftlight.basics.geo import in_polygon
from aftlight.basics.times import from_us, iso
from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.completeness import catalog_floor
from aftlight.catalogs.conversion_notes import conversion_notes
from aftlight.catalogs.magnitudes import tenths
from aftlight.regions.earthquakes import region_tenths
from aftlight.regions.region import Region


def floor_above_completeness(catalog: Catalog, region: Region) -> float | None:
    """The catalogue's smallest magnitude, where it was evidently cut above what the region counts on."""
    if (floor := catalog_floor(region_tenths(catalog, region))) is None:
        return None
    era = region.era_at(int(catalog.time_us.max()))
    return floor if tenths(floor) > tenths(max(era.completeness, era.min_mainshock - 2)) else None


def catalog_warnings(catalog: Catalog, region: Region) -> Iterator[str]:
    """Give a sentence for each sign that a catalogue does not suit the region."""
    if len(catalog) and not in_polygon(region.polygon, catalog.latitude, catalog.longitude).any():
        swapped = in_polygon(region.polygon, catalog.longitude, catalog.latitude).any()
        hint = "; latitude and longitude look swapped, which --swap-coordinates undoes" if swapped else ""
        yield f"no event lies in region {region.id}{hint}"
    yield from conversion_notes(catalog, region.magnitude)
    if (floor := floor_above_completeness(catalog, region)) is not None:
        yield (
            f"it holds nothing below M{floor}, which is above the region's completeness; "
            f"NESTORE is not used for mainshocks below M{floor + 2:.1f}"
        )


def forecast_moment(catalog: Catalog, at: datetime | None) -> tuple[datetime, str | None]:
    """Give the time to forecast at, by default the last event's, and a warning if it is after that."""
    last = from_us(catalog.time_us.max())
    if at is None or at <= last:
        return at or last, None
    return at, f"ends at {iso(last)}; earthquakes after that are missing, so forecasts may be too low"


# The name under which it was first released.
misfits = catalog_warnings
