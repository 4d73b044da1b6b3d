"""Failures that the command line and the API report plainly."""

from aftlight.errors import InputError


class NotFoundError(InputError):
    """What was named does not exist."""


class ConflictError(InputError):
    """The request is well formed, but not possible as things stand."""


class SetupError(RuntimeError):
    """The machine or the database keeps the service from starting."""


def status_of(error: InputError) -> int:
    """Its status in HTTP."""
    return {NotFoundError: 404, ConflictError: 409}.get(type(error), 422)
