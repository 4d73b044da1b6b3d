"""The result of `shaking`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from aftlight.live.shaking_words import LIMITS
from aftlight.regions.region import Region
from aftlight.research.notebook.display import TIME, Result, table

if TYPE_CHECKING:
    from aftlight.live.shaking import ShakingRow

_CHANCES = ("p_v", "p_vi", "p_vii", "usual_v", "usual_vi", "usual_vii")
_PLACE = {"name": object, "latitude": float, "longitude": float}
_COLUMNS = _PLACE | {"issued_at": TIME, "days": float} | dict.fromkeys(_CHANCES, float)
_ROWS_SHOWN = 20


@dataclass(frozen=True, repr=False)
class Shaking(Result):
    """The chance of shaking at some places, with a row for each time and place."""

    region: Region
    rows: tuple["ShakingRow", ...]

    def to_dataframe(self) -> pd.DataFrame:
        """Give the columns of `aftlight shaking`. A chance that is not known is NaN."""
        return table(self.rows, _COLUMNS)

    def _parts(self) -> Iterator[str | pd.DataFrame]:
        yield f"The chance of shaking in {self.region.title}, the highest first"
        yield self.to_dataframe().nlargest(_ROWS_SHOWN, "p_vi").drop(columns=["latitude", "longitude"])
        yield LIMITS
