"""What every page and form of the desk shares: who is signed in, the forgery check, and showing errors."""

import hmac
from collections.abc import AsyncIterator, Callable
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
_HEADERS = PAGE_HEADERS | {
    "Content-Security-Policy": PAGE_HEADERS["Content-Security-Policy"].replace(
        "form-action 'none'", "form-action 'self'"
    )
}
_templates = templates.overlay(
    loader=ChoiceLoader([PackageLoader("app.web.desk"), PackageLoader("app.web.dashboard")]), cache_size=50
)
_templates.filters["exact_time"] = lambda time_us: iso(from_us(time_us), "seconds")
_templates.globals["waivable"] = get_args(Waivable)
_templates.globals["state_names"] = {
    each: each
    for each in (
        say("active"),
        say("paused"),
        say("archived"),
        say("pending"),
        say("delivered"),
        say("failed"),
        say("overtaken"),
    )
}


def render(request: Request, service: Service, template: str, status: int = 200, **values: Any) -> Response:
    return render_page(
        request, service, _templates.get_template(template), {"desk": None, **values}, status, _HEADERS
    )


@dataclass(frozen=True)
class Desk:
    request: Request
    service: Service
    key: KeyRow
    token: str

    @property
    def form_token(self) -> str:
        return form_token(self.token)

    def _attempt(self, work: Callable[[Actor], Response]) -> Response:
        try:
            with self.service.transaction() as session:
                return work(Actor(session, actor_name(self.key)))
        except DataError:
            status, message = 422, "A value cannot be stored. Text must be valid Unicode without NUL."
        except InputError as error:
            status, message = status_of(error), error.args[0]
        return render(self.request, self.service, "refused.html", status, desk=self, message=message)

    def show(self, template: str, view: Callable[[Actor], dict[str, Any]]) -> Response:
        return self._attempt(
            lambda actor: render(self.request, self.service, template, desk=self, **view(actor))
        )

    def do(self, work: Callable[[Actor], object], then: str) -> Response:
        """Go on to a page once the work is committed."""

        def redirecting(actor: Actor) -> Response:
            work(actor)
            return RedirectResponse(then, 303)

        return self._attempt(redirecting)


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


_analyst = _signed_in("analyst")
AnalystDesk = Annotated[Desk, Depends(_analyst)]
AdminDesk = Annotated[Desk, Depends(_signed_in("admin"))]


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
