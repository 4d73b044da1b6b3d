"""The one forecasting path, shared by the worker, `forecast` and `hindcast`."""

from collections.abc import Iterator, Mapping
from datetime import datetime

from aftlight.catalog import Catalog
from aftlight.coverage import Coverage
from aftlight.earthquakes import select_earthquakes
from aftlight.live.cautions import STALE, cautions
from aftlight.live.intervals import Models, interval_forecasts
from aftlight.live.mainshocks import Mainshock, find_mainshocks
from aftlight.live.observed import Observed
from aftlight.live.records import Review, Sequence, State
from aftlight.region import Region
from aftlight.times import from_us, to_us


def forecast_sequences(
    catalog: Catalog,
    region: Region,
    models: Models,
    at: datetime,
    *,
    coverage: Coverage | None = None,
    only: Mapping[str, Models] | None = None,
    reviews: Mapping[str, Review] | None = None,
) -> Iterator[Sequence]:
    """The region's sequences as they stood at a time, oldest first.

    `coverage` says when the catalogue is known to be whole; by default, from its first event to `at`.
    `only` restricts the work to some sequence ids, each with the models to use for it.
    `reviews` has what analysts have done, by sequence id.
    """
    now_us = to_us(at)
    earthquakes = select_earthquakes(catalog, region).until(now_us)
    if not len(earthquakes):
        return
    if coverage is None:
        coverage = Coverage.of([(int(catalog.time_us.min()), now_us)])
    for mainshock in find_mainshocks(earthquakes, region):
        chosen = models if only is None else only.get(mainshock.sequence_id)
        if chosen is not None:
            review = (reviews or {}).get(mainshock.sequence_id) or Review()
            yield _describe(
                mainshock, Observed(earthquakes, mainshock.row, region, coverage, now_us, review), chosen
            )


def _state(observed: Observed, has_forecast: bool) -> State:
    if observed.successor:
        return "superseded"
    if observed.first_strong:
        return "confirmed"
    if observed.read_through_us >= observed.end_us:
        return "expired"
    return "active" if has_forecast else "pending"


def _describe(mainshock: Mainshock, observed: Observed, models: Models) -> Sequence:
    region = observed.region
    forecasts = interval_forecasts(observed, models)
    state = _state(observed, bool(forecasts))
    stale = (
        observed.read_through_us < observed.end_us
        and observed.now_us - observed.read_through_us > region.stale_after_us
    )
    warnings = tuple(cautions(observed, state, mainshock.parent_id is not None, forecasts))
    latest = forecasts[-1] if forecasts else None
    # A green that events have overtaken, or that missing data may have, would read as an all-clear.
    if latest and latest.light == "green" and (stale or observed.first_strong):
        latest = None
    waiting = [] if observed.first_strong else observed.intervals_hours[len(forecasts) :]
    return Sequence(
        id=mainshock.sequence_id,
        region=region.id,
        state=state,
        parent=mainshock.parent_id,
        mainshock=observed.mainshock,
        target=observed.target,
        light=latest.light if latest else None,
        light_basis=latest.light_basis if latest else None,
        stale=stale,
        simulated=region.simulated,
        warnings=(STALE, *warnings) if stale else warnings,
        aftershock_count=len(observed.aftershocks),
        decided_by=observed.successor or observed.first_strong,
        next_forecast_at=from_us(observed.interval_end_us(waiting[0])) if waiting else None,
        excluded_events=observed.review.excluded,
        notes=observed.review.notes,
        forecasts=tuple(forecasts),
    )
