"""Routes for aftershock rates."""

from typing import Any

from fastapi import APIRouter
from sqlalchemy import select

from aftlight.rates.usgs import usgs_forecast
from app.api.common import Cursor, Limit, Page, TheService, newest_first
from app.db.tables import RatesRow
from app.errors import NotFoundError
from app.forecasting.published import IssuedRates
from app.forecasting.reading import current_rates, get_sequence, sequence_row

router = APIRouter(prefix="/sequences/{sequence_id}", tags=["Sequences"])


class CurrentRates(IssuedRates):
    stale: bool
    simulated: bool


@router.get("/rates")
def read_rates(service: TheService, sequence_id: str) -> CurrentRates:
    """The chance and number of aftershocks over the next day, week, month and year."""
    with service.transaction() as session:
        sequence = get_sequence(session, service.clock(), sequence_id).parsed()
        rates = current_rates(session, sequence)
    if rates is None:
        raise NotFoundError(
            "rates run from 10 minutes after a mainshock until it expires, or is superseded or retracted"
        )
    return CurrentRates(**dict(rates), stale=sequence.stale, simulated=sequence.simulated)


@router.get("/forecast.json")
def read_rates_in_usgs_form(service: TheService, sequence_id: str) -> dict[str, Any]:
    """The same table in the form of the USGS's aftershock forecast."""
    rates = read_rates(service, sequence_id)
    return usgs_forecast(rates, rates.issued_at) | {"stale": rates.stale, "simulated": rates.simulated}


@router.get("/rates/history")
def list_rates(
    service: TheService, sequence_id: str, limit: Limit = 20, cursor: Cursor = None
) -> Page[IssuedRates]:
    """Every table issued, newest first."""
    with service.transaction() as session:
        query = select(RatesRow).filter_by(sequence_id=sequence_row(session, sequence_id).id)
        return newest_first(
            session,
            query,
            RatesRow.revision,
            lambda row: IssuedRates.model_validate(row.document),
            limit,
            cursor,
        )
