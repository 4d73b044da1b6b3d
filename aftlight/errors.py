"""The error for input that a user can correct."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the cause and is fit to show as it is."""


def field_name(location: Iterable[str | int]) -> str:
    """("eras", 0, "start") becomes eras[0].start."""
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")


def describe_fields(errors: Iterable[Mapping[str, Any]]) -> str:
    """Pydantic's errors as one line that names each field."""
    problems = []
    for error in errors:
        message = "unknown key" if error["type"] == "extra_forbidden" else error["msg"]
        message = message.removeprefix("Value error, ")
        problems.append(f"{field_name(error['loc'])}: {message}" if error["loc"] else message)
    return "; ".join(problems)


def read_bytes(path: Path | str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
