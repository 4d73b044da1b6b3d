"""What holds for every answer: HEAD works wherever GET does, and caches are told what they may keep."""

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.foundation.settings import Settings

# A proxy may carry a crowd for two seconds. It may never serve an old answer because the service is down.
_BRIEFLY = b"public, max-age=0, s-maxage=2, must-revalidate"
_FOR_ONE_READER = b"private, no-cache"
_NEVER = b"no-store"
# The address of a place says where a visitor lives.
_OF_A_PLACE = ("/v1/shaking", "/place", "/find")
_NEVER_KEPT = ("/desk", "/v1/admin", "/healthz", "/readyz", "/metrics", *_OF_A_PLACE)
_WITHOUT_FORECASTS = {"/static": b"public, max-age=300", "/basemap.json": b"public, max-age=86400"}


class CommonHeaders:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._is_public = app, settings.public_read

    def _cache_control(self, scope: Scope, answer: Message) -> bytes:
        path = scope["path"]
        if scope["method"] != "GET" or answer["status"] not in (200, 304) or path.startswith(_NEVER_KEPT):
            return _NEVER
        for start, rule in _WITHOUT_FORECASTS.items():
            if path.startswith(start):
                return rule if self._is_public else rule.replace(b"public", b"private")
        names = {name for name, _ in (*scope["headers"], *answer["headers"])}
        is_shared = self._is_public and names.isdisjoint((b"authorization", b"set-cookie"))
        return _BRIEFLY if is_shared else _FOR_ONE_READER

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        # The server leaves out the body, because its own scope still says HEAD.
        scope = {**scope, "method": "GET"} if scope["method"] == "HEAD" else scope

        async def with_rule(message: Message) -> None:
            if message["type"] == "http.response.start":
                rule = b"cache-control", self._cache_control(scope, message)
                message = {**message, "headers": [*message["headers"], rule]}
            await send(message)

        return await self._app(scope, receive, with_rule)
