"""Managing the lists of sites that subscribers want to hear of."""

from collections.abc import Sequence

from pydantic import Field
from sqlalchemy.orm import Session

from aftlight.basics.schema import Document
from aftlight.errors import InputError
from aftlight.models.shaking.intensity import Level
from aftlight.regions.sites import Site
from app.alerts.subscriptions import subscription_row
from app.foundation.access.audit import Actor
from app.foundation.db.shaking_tables import SiteListRow
from app.foundation.errors import NotFoundError

MOST_SITES = 10_000


class SiteLimit(Document):
    intensity: Level = "VI"
    chance: float = Field(0.05, ge=1e-5, le=0.95, description="Of at least that intensity, in the next week.")


def site_list(session: Session, subscription_id: int) -> SiteListRow:
    row = session.get(SiteListRow, subscription_row(session, subscription_id).id)
    if row is None:
        raise NotFoundError(f"webhook {subscription_id} has no places")
    return row


def save_sites(actor: Actor, subscription_id: int, limit: SiteLimit, sites: Sequence[Site]) -> SiteListRow:
    """A site that stays in the list is not announced again. The audit log gets no site's name or place."""
    sites = list(dict.fromkeys(sites))
    if not 0 < len(sites) <= MOST_SITES:
        raise InputError(f"places: there are {len(sites):,}, and a list must have 1 to {MOST_SITES:,}")
    session = actor.session
    row = session.get(SiteListRow, subscription_row(session, subscription_id).id, with_for_update=True)
    is_same_question = row is not None and row.intensity == limit.intensity
    raised = {Site(*row.sites[at]) for at in row.raised} if row and is_same_question else set()
    row = row or SiteListRow(subscription_id=subscription_id)
    row.intensity = limit.intensity
    row.chance = limit.chance
    row.sites = list(sites)
    row.raised = [at for at, each in enumerate(sites) if each in raised]
    row.checked = None
    session.add(row)
    actor.record("webhook.places", subscription_id, **limit.as_json(), count=len(sites))
    return row


def delete_sites(actor: Actor, subscription_id: int) -> None:
    actor.session.delete(site_list(actor.session, subscription_id))
    actor.record("webhook.places", subscription_id, count=0)
