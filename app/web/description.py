"""The API's OpenAPI description, in a form from which clients can be generated."""

from functools import cache
from typing import Annotated, Any

from fastapi import APIRouter, FastAPI, Header

from app.web.api.shapes import Alert, Ping, PlacesAlert, PushedEvents

_Signing = Annotated[str, Header(description="As Standard Webhooks defines it.")]


@cache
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


def describe(api: FastAPI) -> None:
    """Add what the routes alone do not show."""
    api.webhooks = _webhooks()
    generate = api.openapi

    def completed() -> dict[str, Any]:
        document = generate()
        schemas = document["components"]["schemas"]
        # The push route reads its body itself, so that one bad event costs no others.
        pushed = PushedEvents.model_json_schema(ref_template="#/components/schemas/{model}")
        schemas |= {**pushed.pop("$defs"), "PushedEvents": pushed}
        # Generators name a class by its title, which a model's input and output forms would share.
        for name, schema in schemas.items():
            if name.endswith(("-Input", "-Output")):
                schema["title"] = name.replace("-", "")
        return document

    api.openapi = completed  # type: ignore[method-assign]
