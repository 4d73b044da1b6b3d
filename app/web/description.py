"""The API's OpenAPI description, in a form from which clients can be generated."""

from collections.abc import Sequence
from typing import Annotated, Any

from fastapi import APIRouter, Header
from fastapi.openapi.utils import get_openapi
from starlette.routing import BaseRoute

from aftlight import __version__
from app.web.api.shapes import Alert, Ping, PlacesAlert, PushedEvents

TITLE = "Aftlight"
_INTRODUCTION = """Forecasts of whether a strong earthquake will be followed by another nearly as large.
These are statistical forecasts, not official warnings. Times are UTC."""
_Signing = Annotated[str, Header(description="As Standard Webhooks defines it.")]


def _webhooks() -> APIRouter:
    webhooks = APIRouter()

    @webhooks.post("alert")
    def alert(
        body: Alert, webhook_id: _Signing, webhook_timestamp: _Signing, webhook_signature: _Signing
    ) -> None:
        """News of a sequence or a feed. Answer with any 2xx status, or it is sent again."""

    @webhooks.post("places")
    def places(
        body: PlacesAlert, webhook_id: _Signing, webhook_timestamp: _Signing, webhook_signature: _Signing
    ) -> None:
        """News of a subscriber's own places."""

    @webhooks.post("ping")
    def ping(
        body: Ping, webhook_id: _Signing, webhook_timestamp: _Signing, webhook_signature: _Signing
    ) -> None:
        """A test that an admin has asked for, or a step of a drill."""

    return webhooks


def describe(routes: Sequence[BaseRoute]) -> dict[str, Any]:
    """The routes, and what they alone do not show."""
    document = get_openapi(
        title=TITLE,
        version=__version__,
        description=_INTRODUCTION,
        routes=routes,
        webhooks=_webhooks().routes,
    )
    schemas = document["components"]["schemas"]
    # The push route reads its body itself, so that one bad event costs no others.
    pushed = PushedEvents.model_json_schema(ref_template="#/components/schemas/{model}")
    schemas |= {**pushed.pop("$defs"), "PushedEvents": pushed}
    # Generators name a class by its title, which a model's input and output forms would share.
    for name, schema in schemas.items():
        if name.endswith(("-Input", "-Output")):
            schema["title"] = name.replace("-", "")
    return document
