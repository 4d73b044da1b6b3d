"""What the pages for finding a town, and for one place, show."""

from datetime import datetime

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from aftlight.models.shaking.answers import WEEK
from aftlight.models.shaking.briefing import raised_until
from aftlight.regions.town_search import FoundTown
from aftlight.regions.towns import describe_place
from app.forecasting.regions.status import region_status
from app.forecasting.regions.stored import get_region
from app.forecasting.shaking.reading import all_shaking, answering, place_shaking
from app.foundation.db.tables import SequenceRow
from app.foundation.languages.places import place_in_words
from app.web.dashboard.views import View

_MOST_FOUND = 20
_MAP_KM = 60


def search_page(session: Session, now: datetime, wanted: str, found: list[FoundTown]) -> View:
    """The towns that have a forecast come first."""
    latitudes, longitudes = np.array([each.town[1:3] for each in found]).reshape(-1, 2).T
    is_outside = answering(all_shaking(session, now), latitudes, longitudes) < 0
    rows = np.argsort(is_outside, kind="stable")[:_MOST_FOUND].tolist()
    towns = [(*found[row], bool(is_outside[row])) for row in rows]
    return {"wanted": wanted, "found": towns, "query": {"town": wanted}}


def place_page(session: Session, now: datetime, latitude: float, longitude: float) -> View:
    regions = all_shaking(session, now)
    answer = place_shaking(regions, latitude, longitude)
    view: View = {"answer": answer, "name": place_in_words(describe_place(latitude, longitude))}
    view["query"] = {"latitude": latitude, "longitude": longitude}
    if answer.circumstances is None:
        return view
    region = get_region(session, answer.circumstances.region)
    stored = next(each.stored for each in regions if each.stored and each.settings.id == region.id)
    quakes = [each.earthquake for each in answer.causes]
    of_causes = select(SequenceRow.mainshock_id, SequenceRow.id).filter_by(region_id=region.id)
    of_causes = of_causes.where(SequenceRow.mainshock_id.in_(each.id for each in quakes))
    return view | {
        "regions": {region.id: region_status(session, region, now)},
        "in_doubt": answer.circumstances.doubt is not None,
        "week": answer.periods[WEEK],
        "sequence_ids": {row.mainshock_id: row.id for row in session.execute(of_causes)},
        "raised_until": raised_until(stored.field, quakes[0].time, latitude, longitude) if quakes else None,
        "shaking_map": {
            "url": f"/v1/regions/{region.id}/shaking/{round(latitude)}/{round(longitude)}.geojson",
            "version": stored.version,
            "circle": {"at": [latitude, longitude], "km": _MAP_KM},
            "here": True,
            "causes": [[each.latitude, each.longitude] for each in quakes],
        },
    }
