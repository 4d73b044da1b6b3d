"""The web application."""

import importlib.metadata

from fastapi import APIRouter, FastAPI
from fastapi_offline import FastAPIOffline

from app.api import events, push, regions, sequences
from app.api.admin import jobs, keys, models
from app.api.admin import regions as admin_regions
from app.api.problems import PROBLEM_RESPONSES, explain_errors
from app.service import Service

DESCRIPTION = """Forecasts of whether a strong earthquake will be followed by another nearly as large.
These are statistical forecasts, not official warnings. Times are UTC."""


def create_api(service: Service) -> FastAPI:
    api = FastAPIOffline(
        title="Aftlight",
        version=importlib.metadata.version("aftlight"),
        description=DESCRIPTION,
        redoc_url=None,
        # Swagger UI would otherwise send the description to an outside validator.
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
    )
    api.state.service = service
    explain_errors(api)
    v1 = APIRouter(prefix="/v1", responses=PROBLEM_RESPONSES)
    for module in (sequences, events, push, regions):
        v1.include_router(module.router)
    for module in (admin_regions, jobs, models, keys):
        v1.include_router(module.router, prefix="/admin")
    api.include_router(v1)
    return api
