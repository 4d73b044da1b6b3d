"""Routes for probes and monitoring."""

import asyncio

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from app.operations.monitoring.metrics import render_metrics
from app.operations.monitoring.readiness import CHECKS, readiness
from app.web.api.access import may_read
from app.web.api.common import TheService

router = APIRouter(tags=["Operations"])
_PATIENCE_SECONDS = 4


@router.get("/healthz")
async def health() -> dict[str, str]:
    """This process is alive."""
    return {"status": "ok"}


@router.get("/readyz", responses={503: {"description": "One of the checks is false."}})
async def ready(request: Request, service: TheService, response: Response) -> dict[str, bool]:
    """Both of this process's pools reach a migrated database that can be written, and alerts can go out."""
    # A thread of its own, so that a probe is answered while all those for requests wait on the database.
    main = asyncio.ensure_future(asyncio.to_thread(readiness, service))
    quick = asyncio.ensure_future(request.app.state.quick.answers())
    await asyncio.wait([main, quick], timeout=_PATIENCE_SECONDS)
    checks = main.result() if main.done() else dict.fromkeys(CHECKS, False)
    checks["quick_reads"] = quick.done() and quick.result()
    response.status_code = 200 if all(checks.values()) else 503
    return checks


@router.get("/metrics", response_class=PlainTextResponse, dependencies=[Depends(may_read)])
def metrics(service: TheService) -> Response:
    return Response(render_metrics(service), media_type=CONTENT_TYPE_LATEST)
