"""Who may do what."""

import base64
from collections.abc import AsyncIterator, Callable, Iterator
from tempfile import SpooledTemporaryFile
from typing import IO, Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from aftlight.basics.words import say
from aftlight.errors import InputError
from app.foundation.access.audit import Actor
from app.foundation.access.keys import ROLES, Role, actor_name, find_key
from app.foundation.db.admin_tables import KeyRow
from app.foundation.db.faults import DATABASE_FAULTS
from app.foundation.running.service import Service
from app.web.api.common import TheService

bearer = HTTPBearer(auto_error=False, description="A key from `aftlight keys create`.")
Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(bearer)]


def authorise(service: Service, token: str | None, role: Role, challenge: str = "Bearer") -> KeyRow:
    key = None
    if token:
        with service.transaction() as session:
            key = find_key(session, token)
    if key is None:
        refusal = say("this needs a valid key with the role {role}", role=role)
        raise HTTPException(401, refusal, {"WWW-Authenticate": challenge})
    if ROLES.index(key.role) < ROLES.index(role):
        raise HTTPException(
            403,
            say("this needs the role {role}, and the key has the role {given}", role=role, given=key.role),
        )
    return key


async def may_read(request: Request, service: TheService) -> None:
    """Browsers can give the key as the password of HTTP Basic, with any user name."""
    if service.settings.public_read:
        return
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "basic":
        try:
            token = base64.b64decode(token).decode().partition(":")[2]
        except ValueError:
            token = ""
    challenge = "Bearer" if request.url.path.startswith("/v1") else 'Basic realm="Aftlight"'
    await run_in_threadpool(authorise, service, token, "reader", challenge)


async def is_reader(request: Request, service: Service) -> bool:
    """For what answers ahead of the routes. A refusal is left to them."""
    try:
        await may_read(request, service)
    except (HTTPException, *DATABASE_FAULTS):
        return False
    return True


def _needs(role: Role) -> Callable[..., KeyRow]:
    def check(service: TheService, given: Bearer) -> KeyRow:
        return authorise(service, given.credentials if given else None, role)

    return check


def _acting(check: Callable[..., KeyRow]) -> Callable[..., Iterator[Actor]]:
    def act(service: TheService, key: Annotated[KeyRow, Depends(check)]) -> Iterator[Actor]:
        with service.transaction() as session:
            yield Actor(session, actor_name(key))

    return act


def body_for(check: Callable[..., KeyRow]) -> Callable[..., AsyncIterator[IO[bytes]]]:
    """A request's raw body, read only once its key has passed. A large one goes to a temporary file."""

    async def read(request: Request, _: Annotated[KeyRow, Depends(check)]) -> AsyncIterator[IO[bytes]]:
        if request.headers.get("content-type", "").startswith("multipart/"):
            raise InputError("body: send the file itself, as with curl --data-binary @FILE, not a form")
        with SpooledTemporaryFile(max_size=2**20) as file:
            try:
                async for part in request.stream():
                    file.write(part)
                file.flush()
            except OSError as error:
                raise HTTPException(507, f"the service has no room for the body: {error.strerror}") from error
            if not file.tell():
                raise InputError("body: it is empty")
            file.seek(0)
            yield file

    return read


needs_admin, needs_analyst = _needs("admin"), _needs("analyst")
# The function scope commits before the answer is sent, so that success is never reported early.
Admin = Annotated[Actor, Depends(_acting(needs_admin), scope="function")]
Analyst = Annotated[Actor, Depends(_acting(needs_analyst), scope="function")]
