"""Telling subscribers when the chance of shaking at their sites has risen, and when it has eased.

None of this is recorded with the changes, since those are public.
"""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from aftlight.basics.arrays import Bools, Floats, Ints
from aftlight.basics.schema import five_figures
from aftlight.live.shaking_words import LIMITS
from aftlight.models.outlooks.terms import WEEK_DAYS
from aftlight.models.shaking.intensity import LEVELS
from app.alerts.announce import new_message_id, origin, payload
from app.alerts.delivery import queue_delivery
from app.alerts.news import SITE_TYPES, AlertType
from app.forecasting.shaking.reading import RegionShaking, all_shaking, answering
from app.foundation.db.alert_tables import DeliveryRow, SubscriptionRow
from app.foundation.db.shaking_tables import SiteListRow
from app.foundation.running.service import Service

# A site has eased once its chance is under this share of the limit, and nothing has been told for this long.
EASED_BELOW_SHARE = 0.5
_EASED_AFTER = timedelta(days=1)
MESSAGES_KEPT = 100


class SiteChances(NamedTuple):
    """For each site of a list. The chances are NaN where no region answers."""

    region: Ints
    now: Floats
    usual: Floats
    may_be_low: Bools


def regions_for(subscription: SubscriptionRow, regions: Sequence[RegionShaking]) -> list[RegionShaking]:
    return [each for each in regions if subscription.covers(each.settings.id)]


def site_places(row: SiteListRow) -> Floats:
    """A row of latitudes, and one of longitudes."""
    return np.array([each[1:] for each in row.sites]).T


def _chances(row: SiteListRow, regions: Sequence[RegionShaking]) -> SiteChances:
    latitudes, longitudes = site_places(row)
    positions = answering(regions, latitudes, longitudes)
    now, usual = np.full((2, len(positions)), math.nan)
    may_be_low = np.ones(len(positions), dtype=bool)
    for position, region in enumerate(regions):
        own = positions == position
        if region.stored and own.any():
            places = latitudes[own], longitudes[own]
            chances = region.stored.field.chances(*places, [WEEK_DAYS])
            now[own], usual[own] = (each[:, 0, LEVELS.index(row.intensity)] for each in chances)
            may_be_low[own] = region.stale or region.outdated or region.stored.is_doubted(*places)
    return SiteChances(positions, now, usual, may_be_low)


class _Watch(NamedTuple):
    session: Session
    subscription: SubscriptionRow
    row: SiteListRow
    regions: Sequence[RegionShaking]
    now: datetime

    def check(self) -> None:
        row = self.row
        found = _chances(row, self.regions)
        was_raised = np.isin(np.arange(len(row.sites)), row.raised)
        risen = ~was_raised & (found.now >= row.chance)
        may_ease = not risen.any() and (row.told_at is None or self.now - row.told_at >= _EASED_AFTER)
        eased = was_raised & (found.now < EASED_BELOW_SHARE * row.chance) & ~found.may_be_low & may_ease
        row.raised = np.flatnonzero((was_raised | risen) & ~eased).tolist()
        if risen.any() or eased.any():
            self._tell(
                "places.raised" if risen.any() else "places.eased", np.flatnonzero(risen | eased), found
            )

    def _tell(self, kind: AlertType, positions: Ints, found: SiteChances) -> None:
        """The highest chance comes first, and its region gives the message's language and scale."""
        row, session = self.row, self.session
        positions = positions[np.argsort(-found.now[positions], kind="stable")]
        first = self.regions[found.region[positions[0]]].settings
        places = [
            {
                **dict(zip(("name", "latitude", "longitude"), row.sites[at], strict=True)),
                "region": self.regions[found.region[at]].settings.id,
                "chance": five_figures(found.now[at]),
                "usual_chance": None if math.isnan(found.usual[at]) else five_figures(found.usual[at]),
            }
            for at in positions.tolist()
        ]
        data = {
            "region": first.id,
            **origin(session, first, f"desk/subscriptions/{row.subscription_id}"),
            "equation": first.shaking.equation,
            "intensity": row.intensity,
            "chance": row.chance,
            "days": WEEK_DAYS,
            "stale": bool(found.may_be_low[positions].any()),
            "limits": LIMITS,
            "raised_count": len(row.raised),
            "places": places,
        }
        queue_delivery(session, self.subscription, new_message_id(), kind, payload(kind, self.now, data))
        row.told_at = self.now
        self._forget_oldest()

    def _forget_oldest(self) -> None:
        own = (DeliveryRow.subscription_id == self.subscription.id) & DeliveryRow.type.in_(SITE_TYPES)
        newest = select(DeliveryRow.id).where(own).order_by(DeliveryRow.id.desc()).limit(MESSAGES_KEPT)
        is_old = (DeliveryRow.state != "pending") & DeliveryRow.id.not_in(newest)
        self.session.execute(delete(DeliveryRow).where(own, is_old))


def watch_sites(service: Service) -> None:
    """Compare each list with any field that it has not seen. One message tells of all its sites."""
    now = service.clock()
    lists = select(SubscriptionRow, SiteListRow).join(SiteListRow).where(SubscriptionRow.enabled)
    with service.transaction() as session:
        if session.scalar(select(lists.exists())) is False:
            return
        regions = all_shaking(session, now)
        versions = " ".join(each.stored.version for each in regions if each.stored)
        unchecked = lists.where(SiteListRow.checked.is_distinct_from(versions))
        numbers = session.scalars(unchecked.with_only_columns(SiteListRow.subscription_id)).all()
    for number in numbers:
        with service.transaction() as session:
            query = unchecked.where(SubscriptionRow.id == number).with_for_update(of=SiteListRow)
            for subscription, row in session.execute(query).all():
                _Watch(session, subscription, row, regions_for(subscription, regions), now).check()
                row.checked = versions
