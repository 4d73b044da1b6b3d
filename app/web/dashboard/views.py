"""What each page shows."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np
from sqlalchemy import select, tuple_
from sqlalchemy.orm import Session

from aftlight.basics.geo import distance_km, unwrap
from aftlight.basics.times import to_us
from aftlight.basics.words import joined, say
from aftlight.live.summary import percent
from aftlight.models.sequences.records import Quake
from aftlight.models.shaking.briefing import Scenarios, reach_km
from aftlight.regions.earthquakes import select_earthquakes
from aftlight.regions.region import Region
from aftlight.regions.towns import towns_near
from app.forecasting import reading
from app.forecasting.footprints import Footprint
from app.forecasting.outlooks.reading import current_outlook, week_chances
from app.forecasting.published import PublishedSequence
from app.forecasting.reading import SequenceFilter
from app.forecasting.regions.model_versions import load_models
from app.forecasting.regions.status import region_status
from app.forecasting.regions.stored import get_region, watched_regions
from app.forecasting.regions.track_record import track_record
from app.forecasting.shaking.briefings import latest_briefing
from app.forecasting.shaking.reading import region_shaking
from app.foundation.db.admin_tables import JobRow
from app.foundation.db.outlook_tables import LatestOutlookRow
from app.foundation.db.tables import EventRow
from app.foundation.errors import NotFoundError
from app.foundation.languages.places import place_in_words
from app.ingest.events.load import load_catalog
from app.web.dashboard.chance import chance_of
from app.web.dashboard.charts import MagnitudeChart, ProbabilityChart, WeekChart
from app.web.dashboard.concern import by_concern, by_relevance, current_ones, may_lack_data, once_each, signal
from app.web.dashboard.landmarks import spread_out
from app.web.dashboard.news import news

View = dict[str, Any]
_MOST_DOTS = 1500
_MOST_OLDER = 40
_MOST_NEWS = 3
_MOST_CHILDREN = 5
_MOST_TOWNS = 500


def _places(session: Session, sequences: Sequence[PublishedSequence]) -> dict[str, str]:
    """A sequence that an earlier release stored has no place of its own, so its agency's is looked up."""
    keys = [(each.region, each.mainshock.id) for each in sequences]
    is_wanted = tuple_(EventRow.region_id, EventRow.id).in_(keys)
    query = select(EventRow.region_id, EventRow.id, EventRow.place).where(is_wanted)
    places = {(region, name): place for region, name, place in session.execute(query)}
    return {
        each.id: place_in_words(each.place or places.get(key, ""))
        for each, key in zip(sequences, keys, strict=True)
    }


def _outlines(regions: Sequence[Region]) -> list[View]:
    return [
        {"name": each.title, "outline": [point[::-1] for point in unwrap(each.polygon)]}
        for each in regions
        if each.polygon
    ]


def _marker(sequence: PublishedSequence, now: datetime) -> View:
    main, shown = sequence.mainshock, signal(sequence)
    parts = [f"M{main.magnitude}", shown.word]
    if not sequence.led_by and (chance := chance_of(sequence, now)):
        headline = chance.headline
        parts += [say("M{m}+ in the next week", m=headline.min_magnitude), percent(headline.chance)]
        parts += [say("Out of date")] if chance.is_old else [say("May be wrong")] if chance.doubt else []
    label = joined(parts, " · ")
    return {"id": sequence.id, "at": [main.latitude, main.longitude], "kind": shown.kind, "label": label}


def overview(session: Session, now: datetime) -> View:
    regions = {each.id: region_status(session, each, now) for each in watched_regions(session)}
    rows = reading.list_sequences(session, now, SequenceFilter(open_only=True), None)
    watched = (each for row in rows if (each := row.parsed()).region in regions)
    sequences = sorted(watched, key=lambda each: by_concern(each, now))
    sequences = once_each(sequences, {name: each.settings for name, each in regions.items()})
    current = current_ones(sequences, now)
    names = {each.id for each in current}
    older = [each for each in sequences if each.id not in names and each.state != "superseded"]
    shown = [*current, *older[:_MOST_OLDER]]
    return {
        "regions": regions,
        "current": current,
        "in_doubt": any(map(may_lack_data, current)),
        "led": [each for each in sequences if each.led_by and each.state != "superseded"],
        "older": older[:_MOST_OLDER],
        "older_count": len(older),
        "places": _places(session, shown),
        "map": {
            "regions": _outlines([each.settings for each in regions.values()]),
            "markers": [_marker(each, now) | {"minor": each.id not in names} for each in shown],
        },
    }


def _largest_aftershocks(session: Session, region: Region, sequence: PublishedSequence) -> list[Quake]:
    main = sequence.mainshock
    window = Footprint.of(region, to_us(main.time), main.latitude, main.longitude, main.magnitude)
    events = select_earthquakes(load_catalog(session, region.id, window.condition), region)
    away_km = distance_km(main.latitude, main.longitude, events.latitude, events.longitude)
    left_out = np.isin(events.id, [main.id, *sequence.excluded_events])
    events = events[(away_km <= sequence.target.radius_km) & ~left_out]
    return [Quake.at(events, row) for row in np.argsort(events.tenths, kind="stable")[-_MOST_DOTS:].tolist()]


def _related(session: Session, now: datetime, sequence_id: str | None) -> PublishedSequence | None:
    """A parent may be older than anything that is stored."""
    with suppress(NotFoundError):
        return reading.get_sequence(session, now, sequence_id).parsed() if sequence_id else None
    return None


def _shaking(session: Session, now: datetime, region_id: str, path: str, *, is_doubted: bool = False) -> View:
    try:
        stored, region = region_shaking(session, now, region_id)
    except NotFoundError:
        return {"circumstances": None}
    return {
        "circumstances": region.circumstances(stored, is_doubted=is_doubted),
        "shaking_map": {"url": f"/v1/{path}/shaking.geojson", "version": stored.version},
    }


def _briefing(session: Session, now: datetime, sequence: PublishedSequence) -> View:
    if not sequence.is_open_at(now):
        return {"briefed": None}
    outlook = sequence.outlook_brief
    is_doubted = may_lack_data(sequence) or bool(outlook and outlook.is_floor)
    view = _shaking(session, now, sequence.region, f"sequences/{sequence.id}", is_doubted=is_doubted)
    briefing = latest_briefing(session, sequence.id)
    if view["circumstances"]:
        main = sequence.mainshock
        view["shaking_map"]["circle"] = {"at": [main.latitude, main.longitude], "km": reach_km(sequence)}
        towns = sorted(briefing.towns if briefing else (), key=lambda each: -each.population)
        view["shaking_map"]["towns"] = [(each.name, each.latitude, each.longitude) for each in towns]
    # The scenarios come from the outlook itself, so that they always agree with the headline.
    is_headline = outlook and sequence.headline and sequence.headline.basis == "outlook"
    scenarios = Scenarios.of(outlook) if outlook and is_headline else None
    return view | {"briefed": sequence, "briefing": briefing, "scenarios": scenarios}


def sequence_page(session: Session, now: datetime, sequence_id: str) -> View:
    sequence = reading.get_sequence(session, now, sequence_id).parsed()
    region, main = get_region(session, sequence.region), sequence.mainshock
    revisions = reading.list_forecasts(session, sequence_id, every_revision=True)
    forecasts = reading.standing_forecasts(revisions)
    aftershocks = _largest_aftershocks(session, region.settings, sequence)
    hours = (min(now, sequence.target.until) - main.time).total_seconds() / 3600
    intervals = sorted({0, *region.settings.intervals_hours, *(each.interval_hours for each in forecasts)})
    outlook = current_outlook(session, sequence, now)
    areas = session.get_one(LatestOutlookRow, sequence_id).areas if outlook else []
    usual = outlook.usual_week_strong if outlook else None
    towns = towns_near(main.latitude, main.longitude, 1.15 * sequence.target.radius_km, _MOST_TOWNS)
    table = outlook or reading.current_rates(session, sequence)
    lead = _related(session, now, sequence.led_by)
    rows = reading.list_sequences(session, now, SequenceFilter(region=region.id, parent=sequence.id), None)
    children = sorted((row.parsed() for row in rows), key=lambda each: by_relevance(each, now))
    their_mainshocks = [each.mainshock for each in children if each.state != "retracted"]
    return {
        "sequence": sequence,
        "lead": lead,
        "chance": chance_of(sequence, now, lead),
        "outlook": outlook,
        "table": table,
        **_briefing(session, now, lead or sequence),
        "periods": [each for each in table.periods if each.end > now] if table else [],
        "week_chart": WeekChart(main, week_chances(session, sequence_id), aftershocks, usual),
        "in_doubt": may_lack_data(sequence),
        "place": _places(session, [sequence])[sequence.id],
        "regions": {region.id: region_status(session, region, now)},
        "latest": forecasts[-1] if forecasts else None,
        "with_features": next((each for each in reversed(forecasts) if each.features), None),
        "revisions": revisions[::-1],
        "parent": _related(session, now, sequence.parent),
        "children": children[:_MOST_CHILDREN],
        "happened": news(sequence, their_mainshocks)[:_MOST_NEWS],
        "children_count": len(children),
        "magnitude_chart": MagnitudeChart(main, aftershocks, hours),
        "probability_chart": ProbabilityChart(intervals, forecasts),
        "map": {
            "regions": [],
            "circle": {"at": [main.latitude, main.longitude], "km": sequence.target.radius_km},
            "areas": areas,
            "towns": [each[:3] for each in spread_out(towns, sequence.target.radius_km)],
            "dots": [
                [each.latitude, each.longitude, round(each.magnitude - main.magnitude, 1)]
                for each in aftershocks
            ],
        },
    }


def latest_test(session: Session, region_id: str) -> JobRow | None:
    query = select(JobRow).filter_by(region_id=region_id, kind="testing", state="succeeded")
    return session.scalar(query.order_by(JobRow.id.desc()).limit(1))


def region_page(session: Session, now: datetime, region_id: str) -> View:
    region = get_region(session, region_id)
    rows = reading.list_sequences(session, now, SequenceFilter(region=region_id), 10)
    recent = [row.parsed() for row in rows]
    shaking = _shaking(session, now, region_id, f"regions/{region_id}")
    if shaking["circumstances"]:
        shaking["shaking_map"]["regions"] = _outlines([region.settings])
    return {
        "regions": {region.id: region_status(session, region, now)},
        "models": load_models(session, region_id, region.row.active_models),
        "test": latest_test(session, region_id),
        "record": track_record(session, region_id, now),
        "recent": recent,
        "places": _places(session, recent),
        "map": {"regions": _outlines([region.settings]), "markers": [_marker(each, now) for each in recent]},
        **shaking,
    }
