"""The spans of time for which a catalogue is known to have been read in full."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from aftlight.basics.arrays import Bools, Ints

Span = tuple[int, int]
EVER: Span = (-(2**62), 2**62)


@dataclass(frozen=True)
class Coverage:
    """Separate spans, in microseconds and in order. Outside them, silence means nothing."""

    spans: tuple[Span, ...] = ()

    @classmethod
    def of(cls, spans: Iterable[Iterable[int]]) -> "Coverage":
        merged: list[Span] = []
        for start, end in sorted(map(tuple, spans)):
            if merged and start <= merged[-1][1]:
                merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
            elif start <= end:
                merged.append((start, end))
        return cls(tuple(merged))

    @property
    def end_us(self) -> int | None:
        return self.spans[-1][1] if self.spans else None

    def plus(self, start_us: int, end_us: int) -> "Coverage":
        return Coverage.of([*self.spans, (start_us, end_us)])

    def within(self, start_us: int, end_us: int) -> "Coverage":
        return Coverage.of((max(start, start_us), min(end, end_us)) for start, end in self.spans)

    def holds(self, times_us: Ints) -> Bools:
        starts, ends = np.array([(EVER[0], EVER[0]), *self.spans]).T
        return np.asarray(times_us <= ends[starts.searchsorted(times_us, side="right") - 1])

    def read_through(self, time_us: int) -> int:
        """How far the record runs unbroken from this time."""
        return next((end for start, end in self.spans if start <= time_us <= end), time_us)

    def gaps(self, start_us: int, end_us: int) -> list[Span]:
        edges = [start_us, *(edge for span in self.within(start_us, end_us).spans for edge in span), end_us]
        return [(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if start < end]
