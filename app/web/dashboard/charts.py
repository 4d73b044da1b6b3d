"""Where things go in the sequence page's charts. The templates draw them as SVG."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

from markupsafe import Markup

from aftlight.basics.times import date_parts
from aftlight.basics.words import Words, say, to_say
from aftlight.models.sequences.records import Quake
from app.forecasting.published import IssuedForecast

LEFT, RIGHT, TOP, BOTTOM = 42, 508, 14, 206
_TIME_TICKS = {
    say("{n} min", n=1): 1 / 60,
    say("{n} min", n=10): 1 / 6,
    say("{n} h", n=1): 1,
    say("{n} h", n=6): 6,
    say("{n} d", n=1): 24,
    say("{n} wk", n=1): 168,
    say("{n} mo", n=1): 720,
    say("{n} yr", n=1): 8766,
}


def _scale(value: float, low: float, high: float, start: float, end: float) -> float:
    return round(start + (end - start) * (value - low) / (high - low), 1)


@dataclass(frozen=True)
class MagnitudeChart:
    """Magnitude against the logarithm of time."""

    mainshock: Quake
    aftershocks: Sequence[Quake]
    hours: float

    @cached_property
    def magnitudes(self) -> range:
        main = self.mainshock.magnitude
        sizes = [main, main - 2.5, *(each.magnitude for each in self.aftershocks)]
        return range(math.floor(min(sizes)), math.floor(max(sizes)) + 2)

    @property
    def time_ticks(self) -> dict[Words, float]:
        return {label: self.x(hours) for label, hours in _TIME_TICKS.items() if hours <= max(self.hours, 6)}

    def x(self, hours: float) -> float:
        last_hours = max(self.hours, 6) * 1.2
        return _scale(math.log(max(hours, 0.01)), math.log(0.01), math.log(last_hours), LEFT + 8, RIGHT)

    def y(self, magnitude: float) -> float:
        return _scale(magnitude, self.magnitudes[0], self.magnitudes[-1], BOTTOM, TOP)

    @property
    def dots(self) -> Markup:
        """A template's loop over these would take half of the page's time. They hold no text of anyone's."""
        return Markup("\n".join(map(self._dot, self.aftershocks)))

    def _dot(self, quake: Quake) -> str:
        gap = round(self.mainshock.magnitude - quake.magnitude, 1)
        kind, radius = ("strong", 5) if gap <= 1 else ("counted", 3.5) if gap <= 2 else ("small", 1.7)
        x = self.x((quake.time - self.mainshock.time).total_seconds() / 3600)
        return f'<circle class="{kind}" cx="{x}" cy="{self.y(quake.magnitude)}" r="{radius}"/>'


@dataclass(frozen=True)
class ProbabilityChart:
    """Each interval has an equal step."""

    intervals_hours: Sequence[float]
    forecasts: Sequence[IssuedForecast]

    def x(self, hours: float) -> float:
        step = self.intervals_hours.index(hours)
        return _scale(step, 0, len(self.intervals_hours) - 1, LEFT + 14, RIGHT - 14)

    def y(self, probability: float) -> float:
        return _scale(probability, 0, 1, BOTTOM, TOP)

    def line(self, name: str) -> list[tuple[float, float]]:
        values = [(each.interval_hours, getattr(each, name)) for each in self.forecasts]
        return [(self.x(hours), self.y(value)) for hours, value in values if value is not None]

    @property
    def band(self) -> list[tuple[float, float]]:
        """The outline of the calibrated probability's range."""
        ranges = [(each.interval_hours, each.calibration) for each in self.forecasts if each.calibration]
        lower = [(self.x(hours), self.y(each.low)) for hours, each in ranges]
        upper = [(self.x(hours), self.y(each.high)) for hours, each in ranges]
        return lower + upper[::-1]


@dataclass(frozen=True)
class WeekChart:
    """The week's chance of the target at each outlook, on a logarithmic scale, against the date."""

    mainshock: Quake
    chances: Sequence[tuple[datetime, float]]
    aftershocks: Sequence[Quake]
    usual: float | None

    @cached_property
    def _start(self) -> datetime:
        """The mainshock, unless the outlooks began much later."""
        first, last = self.chances[0][0], self.chances[-1][0]
        return max(self.mainshock.time, first - (last - first) / 10 - timedelta(hours=6))

    @cached_property
    def _span(self) -> timedelta:
        return max(self.chances[-1][0] - self._start, timedelta(hours=2))

    @cached_property
    def levels(self) -> dict[str, float]:
        lowest = max(min(self.usual or 1, 0.01, *(chance for _, chance in self.chances)), 1e-5)
        powers = range(math.floor(math.log10(lowest)), 1)
        return {f"{10.0**power * 100:g}%": 10.0**power for power in powers}

    def x(self, time: datetime) -> float:
        return _scale((time - self._start) / self._span, 0, 1, LEFT + 14, RIGHT - 24)

    def y(self, chance: float) -> float:
        lowest = min(self.levels.values())
        return _scale(math.log(max(chance, lowest)), math.log(lowest), 0, BOTTOM, TOP)

    @property
    def line(self) -> list[tuple[float, float]]:
        return [(self.x(time), self.y(chance)) for time, chance in self.chances]

    @property
    def time_ticks(self) -> list[tuple[str, float]]:
        is_short = self._span < timedelta(days=5)
        form = to_say("{day} {month} {clock}") if is_short else to_say("{day} {month} {year}")
        times = [self._start + self._span * share for share in (0.05, 0.35, 0.65, 0.95)]
        return [(say(form, **date_parts(time)), self.x(time)) for time in times]

    @property
    def strong(self) -> list[Quake]:
        least = round(self.mainshock.magnitude - 1, 1)
        shown = (each for each in self.aftershocks if self._start <= each.time <= self.chances[-1][0])
        return [each for each in shown if each.magnitude >= least]
