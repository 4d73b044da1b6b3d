"""Errors as RFC 9457 problem details."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

import psycopg
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel
from sqlalchemy import exc
from starlette.exceptions import HTTPException

from aftlight.errors import InputError, describe_fields
from app.foundation.db.faults import DATABASE_FAULTS, in_words
from app.foundation.errors import ConflictError, NotFoundError

log = logging.getLogger(__name__)
MEDIA_TYPE = "application/problem+json"


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str


PROBLEM_RESPONSES: dict[int | str, dict[str, Any]] = {
    "4XX": {
        "description": "The request was refused; `detail` says why.",
        "content": {
            MEDIA_TYPE: {
                "schema": Problem.model_json_schema(),
                "example": Problem(
                    title="Unprocessable Content",
                    status=422,
                    detail="query.limit: Input should be at least 1",
                ).model_dump(),
            }
        },
    }
}


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> JSONResponse:
    printable = detail.encode(errors="replace").decode()
    body = Problem(title=HTTPStatus(status).phrase, status=status, detail=printable)
    return JSONResponse(body.model_dump(), status, headers, MEDIA_TYPE)


async def _explain(request: Request, error: Exception) -> JSONResponse:
    match error:
        case NotFoundError():
            return problem(404, str(error))
        case ConflictError():
            return problem(409, str(error))
        case InputError():
            return problem(422, str(error))
        case RequestValidationError():
            return problem(422, describe_fields(error.errors()))
        case HTTPException():
            return problem(error.status_code, error.detail, error.headers)
        case exc.DataError() | psycopg.DataError() | UnicodeEncodeError():
            return problem(422, "a value cannot be stored: text must be valid Unicode without NUL")
        case MemoryError():
            return problem(503, "the service ran out of memory")
        case _ if isinstance(error, DATABASE_FAULTS):
            log.warning("the database is not available: %s", in_words(error))
            return problem(503, "the database is not available", {"Retry-After": "5"})
    return problem(500, "an internal error; the service's log has the cause")


def explain_errors(api: FastAPI) -> None:
    for kind in (
        InputError,
        RequestValidationError,
        HTTPException,
        exc.DataError,
        psycopg.DataError,
        UnicodeEncodeError,
        MemoryError,
        *DATABASE_FAULTS,
        Exception,
    ):
        api.add_exception_handler(kind, _explain)
