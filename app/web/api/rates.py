"""Routes for aftershock rates."""

from functools import lru_cache
from typing import Any, Literal

from fastapi import APIRouter
from sqlalchemy import select

from aftlight.basics.words import say
from aftlight.models.rates.usgs import Circle, usgs_forecast
from app.forecasting.published import IssuedRates
from app.forecasting.reading import current_rates, get_sequence, sequence_row
from app.foundation.db.outlook_tables import LatestOutlookRow
from app.foundation.db.tables import RatesRow
from app.foundation.errors import NotFoundError
from app.web.api.common import Cursor, Limit, Page, TheService, newest_first
from app.web.api.outlooks import the_outlook
from app.web.api.shapes import UsgsForecast

router = APIRouter(prefix="/sequences/{sequence_id}", tags=["Sequences"])
_STATE = {"stale", "simulated"}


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
            say("rates run from 10 minutes after a mainshock until it expires, or is superseded or retracted")
        )
    return CurrentRates(**dict(rates), stale=sequence.stale, simulated=sequence.simulated)


@lru_cache(maxsize=256)
def _rates_form(rates: str, circle: Circle) -> dict[str, Any]:
    """Its fractiles take a tenth of a second or more, so they are worked out once for each table."""
    issued = IssuedRates.model_validate_json(rates)
    return usgs_forecast(issued, issued.issued_at, circle)


@router.get("/forecast.json", response_model=UsgsForecast)
def read_rates_in_usgs_form(
    service: TheService, sequence_id: str, model: Literal["rates", "outlook"] = "rates"
) -> dict[str, Any]:
    """The Reasenberg-Jones table, or the outlook's, in the form of the USGS's aftershock forecast."""
    if model == "outlook":
        with service.transaction() as session:
            outlook = the_outlook(service, session, sequence_id)
            form = session.get_one(LatestOutlookRow, sequence_id).usgs_form
        periods = form["forecast"][len(form["forecast"]) - len(outlook.periods) :]
        doubt = "These figures may be wrong, because the latest data may be missing." * outlook.is_floor
        state = outlook.model_dump(include=_STATE)
        return form | {"forecast": periods, "injectableText": doubt} | state
    rates = read_rates(service, sequence_id)
    with service.transaction() as session:
        row = sequence_row(session, sequence_id)
    state = rates.model_dump(include=_STATE)
    circle = Circle(row.latitude, row.longitude, row.radius_km)
    return _rates_form(rates.model_dump_json(exclude=_STATE), circle) | state


@router.get("/rates/history")
def list_rates(
    service: TheService, sequence_id: str, limit: Limit = 20, cursor: Cursor = None
) -> Page[IssuedRates]:
    """Every table issued, newest first."""
    with service.transaction() as session:
        query = select(RatesRow.document).filter_by(sequence_id=sequence_row(session, sequence_id).id)
        return newest_first(session, query, RatesRow.revision, IssuedRates.model_validate, limit, cursor)
