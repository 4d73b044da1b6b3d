"""What every page and form of the desk shares: who is signed in, the forgery check, and showing errors."""

import hmac
from collections.abc import AsyncIterator, Callable, Iterator
from dataclasses import dataclass
from typing import IO, Annotated, Any, TypeVar, get_args
from urllib.parse import urlencode

from fastapi import Depends, HTTPException, Request, Response
from fastapi.responses import RedirectResponse
from jinja2 import ChoiceLoader, PackageLoader
from pydantic import BaseModel, ValidationError
from sqlalchemy.exc import DataError
from starlette.datastructures import FormData, UploadFile

from aftlight.basics.times import from_us, iso
from aftlight.basics.words import say
from aftlight.errors import InputError, describe_fields
from aftlight.models.sequences.records import Waivable
from app.foundation.access.audit import Actor
from app.foundation.access.keys import ROLES, Role, actor_name
from app.foundation.access.sessions import form_token, session_key
from app.foundation.db.admin_tables import KeyRow
from app.foundation.errors import status_of
from app.foundation.running.service import Service
from app.web.api.common import TheService
from app.web.dashboard.routes import PAGE_HEADERS, render_page, templates

COOKIE = "aftlight_desk"
Shape = TypeVar("Shape", bound=BaseModel)
_templates = templates.overlay(
    loader=ChoiceLoader([PackageLoader("app.web.desk"), PackageLoader("app.web.dashboard")]), cache_size=50
)
_templates.filters["exact_time"] = lambda time_us: iso(from_us(time_us), "seconds")
_templates.globals["waivable"] = get_args(Waivable)
_REGION_STATES = (say("active"), say("paused"), say("archived"))
_DELIVERY_STATES = (say("pending"), say("delivered"), say("failed"), say("overtaken"))
_templates.globals["state_names"] = {each: each for each in (*_REGION_STATES, *_DELIVERY_STATES)}


def render(request: Request, service: Service, template: str, status: int = 200, **values: Any) -> Response:
    page = _templates.get_template(template)
    return render_page(request, service, page, {"desk": None, **values}, status, PAGE_HEADERS)


def go_to(path: str) -> Response:
    return RedirectResponse(path, 303)


@dataclass(frozen=True)
class Desk:
    request: Request
    service: Service
    key: KeyRow
    token: str

    @property
    def form_token(self) -> str:
        return form_token(self.token)

    def show(self, template: str, status: int = 200, **values: Any) -> Response:
        return render(self.request, self.service, template, status, desk=self, **values)


def _signed_in(role: Role) -> Callable[..., Desk]:
    def check(request: Request, service: TheService) -> Desk:
        token = request.cookies.get(COOKIE, "")
        with service.transaction() as session:
            key = session_key(session, token)
        if key is None:
            back = f"?{urlencode({'then': request.url.path})}" * (request.method == "GET")
            raise HTTPException(303, "sign in first", {"Location": f"/desk/sign-in{back}"})
        if ROLES.index(key.role) < ROLES.index(role):
            raise HTTPException(403, f"this needs the role {role}, and the key has the role {key.role}")
        return Desk(request, service, key, token)

    return check


class RefusedError(Exception):
    """Carries the page that says why nothing was changed."""


def _acting(signed_in: Callable[..., Desk]) -> Callable[..., Iterator[Actor]]:
    def act(desk: Annotated[Desk, Depends(signed_in)]) -> Iterator[Actor]:
        try:
            with desk.service.transaction() as session:
                yield Actor(session, actor_name(desk.key))
        except DataError as error:
            message = "A value cannot be stored. Text must be valid Unicode without NUL."
            raise RefusedError(desk.show("refused.html", 422, message=message)) from error
        except InputError as error:
            raise RefusedError(desk.show("refused.html", status_of(error), message=error.args[0])) from error

    return act


_analyst, _admin = _signed_in("analyst"), _signed_in("admin")
AnalystDesk = Annotated[Desk, Depends(_analyst)]
AdminDesk = Annotated[Desk, Depends(_admin)]
# The function scope commits before the answer is sent, so that the next page shows the change.
Analyst = Annotated[Actor, Depends(_acting(_analyst), scope="function")]
Admin = Annotated[Actor, Depends(_acting(_admin), scope="function")]


@dataclass(frozen=True)
class Fields:
    form: FormData

    def text(self, name: str) -> str:
        return str(self.form.get(name, "")).strip()

    def file(self, name: str) -> IO[bytes]:
        upload = self.form.get(name)
        if not (isinstance(upload, UploadFile) and upload.size):
            raise InputError(f"{name}: choose a file that is not empty")
        return upload.file

    def to(self, shape: type[Shape], **given: Any) -> Shape:
        """An empty field counts as not given."""
        filled = {name: self.text(name) for name in shape.model_fields if self.text(name)}
        try:
            return shape.model_validate(filled | given)
        except ValidationError as error:
            raise InputError(describe_fields(error.errors())) from error


async def _checked(request: Request, desk: AnalystDesk) -> AsyncIterator[Fields]:
    async with request.form() as form:
        if not hmac.compare_digest(str(form.get("form_token")).encode(), desk.form_token.encode()):
            raise HTTPException(403, "the form did not come from this service's page; load the page again")
        yield Fields(form)


Form = Annotated[Fields, Depends(_checked)]
