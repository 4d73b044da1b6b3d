"""The web application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial
from typing import Any

from fastapi import APIRouter, Depends, FastAPI
from fastapi.routing import APIRoute
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline
from starlette.routing import BaseRoute

from app.foundation.db.quick import QuickReads
from app.foundation.running.service import Service
from app.web.answer_cache import AnswerCache
from app.web.api import (
    changes,
    events,
    operations,
    outlooks,
    push,
    rates,
    regions,
    review,
    sequences,
    shaking,
)
from app.web.api.access import bearer, may_read
from app.web.api.admin import drills, jobs, keys, models, places, webhooks
from app.web.api.admin import regions as admin_regions
from app.web.api.limits import Limits
from app.web.api.problems import PROBLEM_RESPONSES, explain_errors
from app.web.dashboard import routes as dashboard
from app.web.description import TITLE, describe
from app.web.desk import analysts, signing_in, subscribers
from app.web.desk import drills as desk_drills
from app.web.desk import regions as desk_regions
from app.web.desk.pages import RefusedError
from app.web.headers import CommonHeaders
from app.web.place_answers import PlaceAnswers


def _operation_id(route: APIRoute) -> str:
    return route.name


@asynccontextmanager
async def _lifespan(api: FastAPI) -> AsyncIterator[None]:
    yield
    await api.state.quick.close()


@cache
def _routes(*, is_public: bool) -> tuple[BaseRoute, ...]:
    """They are slow to build and hold no state, so the applications of one process share them."""
    routes = APIRouter(generate_unique_id_function=_operation_id)
    # A router of its own would have each request look through its routes twice.
    include_in_v1 = partial(routes.include_router, prefix="/v1", responses=PROBLEM_RESPONSES)
    # Naming the scheme gives the API pages their Authorize button for reading.
    reading = [Depends(may_read)] if is_public else [Depends(may_read), Depends(bearer)]
    for module in (sequences, outlooks, shaking, rates, events, regions, changes):
        include_in_v1(module.router, dependencies=reading)
    for module in (push, review):
        include_in_v1(module.router)
    for module in (admin_regions, jobs, models, webhooks, places, drills, keys):
        include_in_v1(module.router, prefix="/v1/admin")
    routes.include_router(operations.router)
    for module in (signing_in, analysts, subscribers, desk_drills, desk_regions):
        routes.include_router(module.router, prefix="/desk", include_in_schema=False)
    routes.include_router(dashboard.router)
    routes.include_router(dashboard.keyless_router)
    return tuple(routes.routes)


@cache
def _description(*, is_public: bool) -> dict[str, Any]:
    return describe(_routes(is_public=is_public))


def create_api(service: Service) -> FastAPI:
    api = FastAPIOffline(
        title=TITLE,
        lifespan=_lifespan,
        redoc_url=None,
        # Swagger UI would otherwise send the description to an outside validator.
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=_operation_id,
    )
    api.state.service, api.state.quick = service, QuickReads(service.engine)
    explain_errors(api)
    api.add_exception_handler(RefusedError, lambda request, refusal: refusal.args[0])
    api.router.routes += _routes(is_public=service.settings.public_read)
    api.mount("/static/leaflet", StaticFiles(packages=[("xstatic.pkg.leaflet", "data")]))
    api.mount("/static", StaticFiles(packages=[("app.web.dashboard", "static")]))
    api.openapi = partial(_description, is_public=service.settings.public_read)  # type: ignore[method-assign]
    # A request passes these from the last to the first.
    api.add_middleware(AnswerCache, service=service, quick=api.state.quick)
    api.add_middleware(PlaceAnswers, service=service, quick=api.state.quick)
    api.add_middleware(Limits, settings=service.settings)
    api.add_middleware(CommonHeaders, settings=service.settings)
    return api
