"""How a result shows itself, in a terminal and in Jupyter."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from html import escape
from typing import Any

import pandas as pd

_ROWS_SHOWN = 40
TIME = "datetime64[us, UTC]"


def table(rows: Iterable[Iterable[Any]], types: Mapping[str, Any]) -> pd.DataFrame:
    """Make a frame whose columns have the same types even when it is empty, or a column has no value."""
    return pd.DataFrame(list(map(list, rows)), columns=list(types), dtype=object).astype(dict(types))


class Result(ABC):
    @abstractmethod
    def to_dataframe(self) -> pd.DataFrame: ...

    @abstractmethod
    def _parts(self) -> Iterator[str | pd.DataFrame]:
        """Give a title, and then paragraphs and tables."""

    def __repr__(self) -> str:
        return "\n".join(
            part if isinstance(part, str) else _tidy(part).to_string(index=False, max_rows=_ROWS_SHOWN)
            for part in self._parts()
        )

    def _repr_html_(self) -> str:
        title, *parts = self._parts()
        body = (
            f"<p>{escape(part)}</p>"
            if isinstance(part, str)
            else _tidy(part).to_html(index=False, max_rows=_ROWS_SHOWN, border=0)
            for part in parts
        )
        return f"<div><h4>{escape(title)}</h4>{''.join(body)}</div>"


def _tidy(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.map(
        lambda cell: "–" if pd.isna(cell) else f"{cell:.3g}" if isinstance(cell, float) else cell
    )
