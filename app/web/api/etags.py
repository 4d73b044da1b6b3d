"""Answers with ETags."""

import hashlib

from fastapi import Request, Response


def tagged(request: Request, text: str, media_type: str = "application/json") -> Response:
    """304 if the client has it already."""
    body = text.encode()
    headers = {"ETag": f'"{hashlib.sha1(body, usedforsecurity=False).hexdigest()}"'}
    if headers["ETag"] in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(body, media_type=media_type, headers=headers)
