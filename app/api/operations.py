"""Routes for probes and monitoring."""

from fastapi import APIRouter, Depends, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from app.api.access import may_read
from app.api.common import TheService
from app.monitoring.metrics import render_metrics
from app.monitoring.readiness import readiness

router = APIRouter(tags=["Operations"])


@router.get("/healthz")
async def health() -> dict[str, str]:
    """This process is alive."""
    return {"status": "ok"}


@router.get("/readyz", responses={503: {"description": "One of the checks is false."}})
def ready(service: TheService, response: Response) -> dict[str, bool]:
    """The database answers, it is migrated, and a worker is alive."""
    checks = readiness(service)
    response.status_code = 200 if all(checks.values()) else 503
    return checks


@router.get("/metrics", response_class=PlainTextResponse, dependencies=[Depends(may_read)])
def metrics(service: TheService) -> Response:
    return Response(render_metrics(service), media_type=CONTENT_TYPE_LATEST)
