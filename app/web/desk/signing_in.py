"""Signing in to the desk with a key, and out again."""

import re
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from aftlight.basics.words import joined, say
from app.foundation.access.audit import Actor
from app.foundation.access.keys import actor_name, find_key
from app.foundation.access.sessions import SESSION_LASTS, end_session, start_session
from app.foundation.running.service import Service
from app.web.api.common import TheService
from app.web.desk import pages
from app.web.desk.pages import COOKIE, Analyst, AnalystDesk, go_to, render

router = APIRouter()
# The form sets this, just as the session's cookie will be set. If it does not come back, nor would that one.
_TRIAL_COOKIE = "aftlight_trial"


def _set_cookie(response: Response, name: str, value: str, seconds: int | None = None) -> None:
    # Browsers send a Secure cookie only over HTTPS or to this very machine. Lax lets a link in an alert work.
    response.set_cookie(name, value, seconds, path="/desk", secure=True, httponly=True, samesite="lax")


def _form(request: Request, service: Service, then: str, status: int = 200, message: str = "") -> Response:
    response = render(request, service, "sign_in.html", status, then=then, message=message)
    _set_cookie(response, _TRIAL_COOKIE, "1")
    return response


def _why_no_cookie(request: Request) -> str:
    # Browsers send this header only where they would keep a Secure cookie. A proxy may hide the scheme.
    if request.url.scheme == "https" or "sec-fetch-site" in request.headers:
        cause = say("Your browser did not keep the cookie that signs you in.")
        return joined([cause, say("Allow cookies for this site, and sign in again.")])
    cause = say("This page came over plain HTTP, where a browser does not keep the cookie that signs you in.")
    advice = say("Open it with https://, or ask whoever runs Aftlight to set up HTTPS.")
    return joined([cause, advice, say("Your key was sent unencrypted, so ask an admin to replace it.")])


@router.get("/sign-in")
def sign_in_page(request: Request, service: TheService, then: str = "/desk") -> Response:
    return _form(request, service, then)


@router.post("/sign-in")
def sign_in(
    request: Request,
    service: TheService,
    key: Annotated[str, Form()] = "",
    then: Annotated[str, Form()] = "",
    cookie_was_set: Annotated[bool, Form()] = False,
) -> Response:
    # Another site must not sign a browser in under a key of its own.
    is_ours = request.headers.get("sec-fetch-site", "same-origin") in ("same-origin", "none")
    if is_ours and cookie_was_set and _TRIAL_COOKIE not in request.cookies:
        return _form(request, service, then, 400, _why_no_cookie(request))
    with service.transaction() as session:
        found = find_key(session, key.strip()) if is_ours else None
        if found is None or found.role == "reader":
            return _form(
                request, service, then, 401, say("That is not a valid key of an analyst or an admin.")
            )
        token = start_session(session, found)
        Actor(session, actor_name(found)).record("desk.sign_in", found.id)
    response = go_to(then if re.fullmatch(r"/desk[\w/.-]*", then, re.ASCII) else "/desk")
    _set_cookie(response, COOKIE, token, int(SESSION_LASTS.total_seconds()))
    return response


@router.post("/sign-out")
def sign_out(desk: AnalystDesk, actor: Analyst, form: pages.Form) -> Response:
    end_session(actor.session, desk.token)
    response = go_to("/desk/sign-in")
    response.delete_cookie(COOKIE, "/desk", secure=True, httponly=True)
    return response
