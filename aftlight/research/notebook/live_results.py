"""The results of `forecast` and `outlook`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any

import pandas as pd

from aftlight.basics.times import iso
from aftlight.errors import InputError
from aftlight.live.summary import percent, roughly
from aftlight.models.sequences.records import Forecast, Quake, Sequence
from aftlight.regions.region import Region
from aftlight.research.notebook.display import TIME, Result, table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from aftlight.models.outlooks.table import Issue

_OF_SEQUENCE = {"sequence": object, "mainshock_time": TIME, "magnitude": float}
_OF_FORECAST = {
    "interval_hours": float,
    "p_nestore": float,
    "p_calibrated": float,
    "p_rates": float,
    "light": object,
    "light_basis": object,
    "green_withheld": object,
}
_OF_PERIOD = {"period": object, "start": TIME, "end": TIME, "min_magnitude": float}
_OF_CHANCE = {"probability": float, "count_low": int, "count_median": int, "count_high": int}


def _named(mainshock: Quake) -> str:
    return f"M{mainshock.magnitude} of {iso(mainshock.time, 'minutes')}"


def _forecast_cells(forecast: Forecast | None) -> list[Any]:
    return [getattr(forecast, name) if forecast else None for name in _OF_FORECAST]


@dataclass(frozen=True, repr=False)
class Forecasts(Result):
    """A region's sequences as they stood at the time `at`, oldest first."""

    region: Region
    at: datetime
    sequences: tuple[Sequence, ...]

    @property
    def open(self) -> list[Sequence]:
        """The sequences whose windows have not ended, newest first."""
        return [each for each in reversed(self.sequences) if each.is_open_at(self.at)]

    def to_dataframe(self) -> pd.DataFrame:
        """Give a row for each sequence and interval.

        A sequence that has not reached an interval has one row, for 0 h. `light` is the light at that
        interval, and `current_light` is the sequence's light at the time `at`.
        """
        rows = []
        for each in self.sequences:
            of_sequence = (each.id, each.mainshock.time, each.mainshock.magnitude)
            now = (each.state, each.light, each.is_open_at(self.at), each.warnings)
            for forecast in each.forecasts or (each.opening,):
                rows.append((*of_sequence, *_forecast_cells(forecast), *now))
        standing = {"state": object, "current_light": object, "is_open": bool, "warnings": object}
        return table(rows, _OF_SEQUENCE | _OF_FORECAST | standing).fillna({"interval_hours": 0})

    def figure(self, sequence: str | None = None) -> "Figure":
        """Draw one sequence's chances by interval. The default is the newest one that has a forecast."""
        from aftlight.research.reports.sequence import sequence_figure

        for each in reversed(self.sequences):
            if each.forecasts and sequence in (None, each.id, each.mainshock.id):
                return sequence_figure(each)
        raise InputError(f"no sequence{f' {sequence!r}' * bool(sequence)} has a forecast by {iso(self.at)}")

    def _parts(self) -> Iterator[str | pd.DataFrame]:
        yield f"Forecasts for {self.region.title} at {iso(self.at, 'minutes')}"
        for each in self.open:
            light = f"{each.light} light" if each.light else "no light"
            yield f"{_named(each.mainshock)}: {each.state}, {light}. {each.summary}"
            yield from (f"Warning, {warning}" for warning in each.warnings)
            if each.forecasts:
                shown = ["interval_hours", "p_nestore", "p_calibrated", "light"]
                yield table(map(_forecast_cells, each.forecasts), _OF_FORECAST)[shown]
        if not self.open:
            yield "No sequence is open."
        if ended := len(self.sequences) - len(self.open):
            yield f"to_dataframe() also has the {ended:,} that had ended."


@dataclass(frozen=True, repr=False)
class Outlooks(Result):
    """The outlooks at the time `at`, by sequence id, the most active one first."""

    region: Region
    at: datetime
    issues: Mapping[str, "Issue"]

    def to_dataframe(self) -> pd.DataFrame:
        """Give a row for each sequence, period and least magnitude: M3 to M7, Mm − 1 and Mm.

        Where `is_floor` is true, the figures may be wrong, because earthquakes may be missing.
        """
        rows = []
        for name, issue in self.issues.items():
            of_sequence = (name, issue.observed.mainshock.time, issue.observed.mainshock.magnitude)
            for period in issue.outlook.periods:
                of_period = (period.label, period.start, period.end)
                chances = (*period.bins, period.strong, period.above_mainshock)
                for least, chance in sorted({each.magnitude: each for each in chances}.items()):
                    of_chance = [getattr(chance, column) for column in _OF_CHANCE]
                    rows.append((*of_sequence, *of_period, least, *of_chance, issue.outlook.is_floor))
        return table(rows, _OF_SEQUENCE | _OF_PERIOD | _OF_CHANCE | {"is_floor": bool})

    def _issue(self, sequence: str | None) -> "Issue":
        for name, issue in self.issues.items():
            if sequence in (None, name, issue.observed.mainshock.id):
                return issue
        raise InputError(f"no sequence{f' {sequence!r}' * bool(sequence)} has an outlook at {iso(self.at)}")

    def areas(self, sequence: str | None = None) -> dict[str, Any]:
        """Give, as GeoJSON, the areas that hold 95, 80 and 50% of the expected earthquakes."""
        from aftlight.models.outlooks.areas import area_features

        issue = self._issue(sequence)
        features = area_features(issue.places, issue.observed.mainshock)
        return {"type": "FeatureCollection", "features": features}

    def figure(self, sequence: str | None = None) -> "Figure":
        """Map those areas with the earthquakes so far. The default is the most active sequence."""
        from aftlight.research.reports.outlook import outlook_figure

        return outlook_figure(self._issue(sequence))

    def _parts(self) -> Iterator[str | pd.DataFrame]:
        yield f"Outlooks for {self.region.title} at {iso(self.at, 'minutes')}"
        for name, rows in self.to_dataframe().groupby("sequence", sort=False):
            issue = self.issues[name]
            yield (
                f"{_named(issue.observed.mainshock)}: the chance of one or more earthquakes within "
                f"{issue.observed.radius_km:.0f} km, with the 95% range of their count."
                + " These figures may be wrong, because earthquakes may be missing from the data."
                * issue.outlook.is_floor
            )
            figures = zip(rows["probability"], rows["count_low"], rows["count_high"], strict=True)
            cells = [
                f"{percent(chance)} ({roughly(low):,} to {roughly(high):,})" for chance, low, high in figures
            ]
            wide = rows.assign(cell=cells).pivot(index="min_magnitude", columns="period", values="cell")
            yield wide[rows["period"].unique()].rename_axis(columns=None).reset_index()
        if not self.issues:
            yield "No sequence is open."
