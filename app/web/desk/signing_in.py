"""Signing in to the desk with a key, and out again."""

import re
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from aftlight.basics.words import say
from app.foundation.access.audit import Actor
from app.foundation.access.keys import actor_name, find_key
from app.foundation.access.sessions import SESSION_LASTS, end_session, start_session
from app.web.api.common import TheService
from app.web.desk import pages
from app.web.desk.pages import COOKIE, Analyst, AnalystDesk, go_to, render

router = APIRouter()


@router.get("/sign-in")
def sign_in_page(request: Request, service: TheService, then: str = "/desk") -> Response:
    return render(request, service, "sign_in.html", then=then, message=None)


@router.post("/sign-in")
def sign_in(
    request: Request, service: TheService, key: Annotated[str, Form()] = "", then: Annotated[str, Form()] = ""
) -> Response:
    # Another site must not sign a browser in under a key of its own.
    is_ours = request.headers.get("sec-fetch-site", "same-origin") in ("same-origin", "none")
    with service.transaction() as session:
        found = find_key(session, key.strip()) if is_ours else None
        if found is None or found.role == "reader":
            message = say("That is not a valid key of an analyst or an admin.")
            return render(request, service, "sign_in.html", 401, then=then, message=message)
        token = start_session(session, found)
        Actor(session, actor_name(found)).record("desk.sign_in", found.id)
    response = go_to(then if re.fullmatch(r"/desk[\w/.-]*", then, re.ASCII) else "/desk")
    seconds = int(SESSION_LASTS.total_seconds())
    # Browsers send a Secure cookie only over HTTPS or to this very machine. Lax lets a link in an alert work.
    response.set_cookie(COOKIE, token, seconds, path="/desk", secure=True, httponly=True, samesite="lax")
    return response


@router.post("/sign-out")
def sign_out(desk: AnalystDesk, actor: Analyst, form: pages.Form) -> Response:
    end_session(actor.session, desk.token)
    response = go_to("/desk/sign-in")
    response.delete_cookie(COOKIE, "/desk", secure=True, httponly=True)
    return response
