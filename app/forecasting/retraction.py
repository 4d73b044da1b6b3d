"""A stored sequence whose mainshock no longer opens one, with the reason."""

import math

from sqlalchemy.orm import Session

from aftlight.basics.geo import km_outside
from aftlight.basics.times import to_us
from aftlight.catalogs.catalog import has_unknown_type, is_earthquake
from aftlight.catalogs.magnitudes import tenths
from aftlight.live.cautions import DATA_SIMULATED, broken_rule
from aftlight.models.sequences.cautions import Caution
from aftlight.models.sequences.mainshocks import KEPT_OUTSIDE_KM, KEPT_SMALLER_TENTHS
from aftlight.models.sequences.records import Quake, Review, Sequence
from aftlight.regions.earthquakes import KEPT_DEEPER_KM
from aftlight.regions.region import Region
from app.forecasting.known import Known
from app.forecasting.saving import stored_sequence
from app.foundation.db.tables import EventRow, SequenceRow
from app.ingest.events.listing import published


def _is_near_the_rule(mainshock: Quake, region: Region) -> bool:
    """Near enough for an announced sequence to be kept, so that the rule cannot be the reason."""
    least = tenths(region.era_at(to_us(mainshock.time)).min_mainshock) - KEPT_SMALLER_TENTHS
    return (
        tenths(mainshock.magnitude) >= least
        and (mainshock.depth_km or 0) <= (region.max_depth_km or math.inf) + KEPT_DEEPER_KM
        and km_outside(region.polygon, mainshock.latitude, mainshock.longitude)
        <= KEPT_OUTSIDE_KM + region.radius_km(max(mainshock.magnitude, region.least_mainshock_tenths / 10))
    )


def _reason(event: EventRow, mainshock: Quake, region: Region, *, was_announced: bool) -> Caution:
    if event.ruling == "withheld":
        return Caution.of("retracted", "set_aside")
    if event.deleted and event.ruling is None:
        return Caution.of("retracted", "deleted")
    if not (is_earthquake(event.event_type) or has_unknown_type(event.event_type)):
        return Caution.of("retracted", "other_type", event_type=event.event_type)
    broken = broken_rule(mainshock, region)
    if broken and not (was_announced and _is_near_the_rule(mainshock, region)):
        return Caution.of("retracted", broken.reason, **broken.values)
    return Caution.of("retracted", "absorbed")


def retracted(session: Session, row: SequenceRow, known: Known) -> Sequence:
    before = stored_sequence(row)
    event = session.get_one(EventRow, (row.region_id, row.mainshock_id))
    mainshock = Quake(**published(event, known.region).model_dump(include=set(Quake.model_fields)))
    reason = _reason(event, mainshock, known.region, was_announced=row.mainshock_id in known.announced)
    return Sequence(
        id=before.id,
        region=before.region,
        state="retracted",
        parent=before.parent,
        mainshock=mainshock,
        target=before.target,
        light=None,
        light_basis=None,
        simulated=before.simulated,
        warnings=(),
        cautions=(DATA_SIMULATED, reason) if before.simulated else (reason,),
        aftershock_count=0,
        decided_by=None,
        next_forecast_at=None,
        notes=known.reviews.get(row.id, Review()).notes,
        forecasts=(),
    )
