"""Errors as RFC 9457 problem details."""

import logging
from collections.abc import Mapping
from functools import partial
from http import HTTPStatus
from typing import Any

import psycopg
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel
from sqlalchemy import exc
from starlette.exceptions import HTTPException

from aftlight.basics.words import as_stored, joined, say, to_say
from aftlight.errors import InputError, describe_fields, field_name
from app.foundation.db.faults import DATABASE_FAULTS, in_words
from app.foundation.errors import status_of
from app.foundation.languages.translator import translator
from app.web.languages import language_wishes

log = logging.getLogger(__name__)
MEDIA_TYPE = "application/problem+json"
# The faults that a query can have, by pydantic's code and in its words.
_FIELD_FAULTS = {
    "missing": to_say("Field required"),
    "greater_than_equal": to_say("Input should be greater than or equal to {ge}"),
    "less_than_equal": to_say("Input should be less than or equal to {le}"),
    "literal_error": to_say("Input should be {expected}"),
    "finite_number": to_say("Input should be a finite number"),
    "int_parsing": to_say("Input should be a valid integer, unable to parse string as an integer"),
    "float_parsing": to_say("Input should be a valid number, unable to parse string as a number"),
    "bool_parsing": to_say("Input should be a valid boolean, unable to interpret input"),
    "datetime_from_date_parsing": to_say("Input should be a valid datetime or date, {error}"),
}
_UNSTORABLE = (exc.DataError, psycopg.DataError, UnicodeEncodeError)
_ROUTING: dict[str, str] = {each: each for each in (say("Not Found"), say("Method Not Allowed"))}


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str


_EXAMPLE = Problem(
    title="Unprocessable Content", status=422, detail="query.limit: Input should be at least 1"
)
PROBLEM_RESPONSES: dict[int | str, dict[str, Any]] = {
    "4XX": {
        "description": "The request was refused; `detail` says why.",
        "content": {MEDIA_TYPE: {"schema": Problem.model_json_schema(), "example": _EXAMPLE.model_dump()}},
    }
}


def problem(
    request: Request, status: int, detail: str, headers: Mapping[str, str] | None = None
) -> JSONResponse:
    """In the reader's language, where the detail is one that the public can meet."""
    folder = request.app.state.service.settings.translations_dir
    translate = translator(language_wishes(request)[0] or "en", folder)
    printable = translate(detail).encode(errors="replace").decode()
    body = Problem(title=HTTPStatus(status).phrase, status=status, detail=printable)
    headers = {"Vary": "Accept-Language, Cookie", **(headers or {})}
    return JSONResponse(body.model_dump(), status, headers, MEDIA_TYPE)


def _field_fault(error: Mapping[str, Any]) -> str:
    english = describe_fields([error])
    if error["type"] not in _FIELD_FAULTS:
        return english
    words = say(_FIELD_FAULTS[error["type"]], **error.get("ctx", {}))
    return as_stored(joined([field_name(error["loc"]), words], ": "), english)


async def _explain(request: Request, error: Exception) -> JSONResponse:
    answer = partial(problem, request)
    match error:
        case InputError():
            return answer(status_of(error), error.args[0])
        case RequestValidationError():
            return answer(422, joined(map(_field_fault, error.errors()), "; "))
        case HTTPException():
            return answer(error.status_code, _ROUTING.get(error.detail, error.detail), error.headers)
        case _ if isinstance(error, _UNSTORABLE):
            return answer(422, say("a value cannot be stored: text must be valid Unicode without NUL"))
        case MemoryError():
            return answer(503, say("the service ran out of memory"))
        case _ if isinstance(error, DATABASE_FAULTS):
            log.warning("the database is not available: %s", in_words(error))
            return answer(503, say("the database is not available"), {"Retry-After": "5"})
    return answer(500, say("an internal error; the service's log has the cause"))


def explain_errors(api: FastAPI) -> None:
    refusals = (InputError, RequestValidationError, HTTPException, *_UNSTORABLE)
    for kind in (*refusals, MemoryError, *DATABASE_FAULTS, Exception):
        api.add_exception_handler(kind, _explain)
