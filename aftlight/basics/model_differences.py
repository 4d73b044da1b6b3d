"""Where two models' numbers differ."""

from collections.abc import Iterator
from typing import Any

from aftlight.basics.model_file import ModelFile
from aftlight.basics.schema import Document


class Difference(Document):
    """A number is null in the model that lacks it."""

    where: str
    first: float | None
    second: float | None


def _numbers(value: Any, where: str) -> Iterator[tuple[str, float]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _numbers(inner, f"{where}.{key}")
    elif isinstance(value, int | float):
        yield where, value


def _all_numbers(model: ModelFile) -> dict[str, float]:
    document = model.as_json()
    intervals = {f"{each['hours']} h": each for each in document.get("intervals", ())}
    parts = intervals or {"parameters": document.get("parameters")}
    return dict(pair for where, part in parts.items() for pair in _numbers(part, where))


def differences(first: ModelFile, second: ModelFile) -> list[Difference]:
    ours, theirs = _all_numbers(first), _all_numbers(second)
    return [
        Difference(where=where, first=ours.get(where), second=theirs.get(where))
        for where in {**ours, **theirs}
        if ours.get(where) != theirs.get(where)
    ]
