"""Telling, live, which earthquakes in a sequence's window belong to a neighbouring sequence."""

import zlib

import numpy as np

from aftlight.basics.times import DAY
from aftlight.catalogs.magnitudes import tenths
from aftlight.models.etas.model import DRAWS, EtasModel
from aftlight.models.nestore.features import FEATURE_SPAN_TENTHS
from aftlight.models.sequences.observed import Observed


class Lineage:
    """ETAS parents, drawn among the earthquakes of at least Mm − 2 within three radii and ten years.

    An event's draws depend only on its own id and on earlier events, so no later one can change them.
    """

    def __init__(self, observed: Observed, model: EtasModel) -> None:
        self._model = model
        rows = observed.nearby(observed.interval_end_us(observed.region.intervals_hours[-1]))
        nearby = observed.earthquakes[rows]
        self._events = nearby[nearby.tenths >= observed.tenths - FEATURE_SPAN_TENTHS]
        self._positions = {self._events.event_id(row): row for row in range(len(self._events))}
        self._mainshock = self._positions[observed.mainshock.id]
        self._parents: dict[int, list[int]] = {}
        self._verdicts: dict[str, bool] = {}

    def parents(self, row: int) -> list[int]:
        """One for each draw; −1 for background."""
        if row not in self._parents:
            events = self._events
            model = self._model
            earlier = events[:row]
            excess = (earlier.tenths - tenths(model.completeness)) / 10
            days = (events.time_us[row] - earlier.time_us) / DAY
            rates = model.parameters.rate(excess, days, events.km_from(row, slice(row)) ** 2)
            background = model.background_at(events.latitude[row], events.longitude[row])
            running = np.append(background, rates * ((excess >= 0) & (days > 0))).cumsum()
            uniform_draws = np.random.default_rng(zlib.crc32(events.event_id(row).encode())).random(DRAWS)
            self._parents[row] = (running.searchsorted(uniform_draws * running[-1]) - 1).tolist()
        return self._parents[row]

    def _root(self, row: int, draw: int) -> int:
        while (parent := self.parents(row)[draw]) >= 0:
            row = parent
        return row

    def is_neighbours(self, event_id: str) -> bool:
        """Whether most draws give it a tree other than the mainshock's. Mere background is kept."""
        if event_id not in self._verdicts:
            row = self._positions[event_id]
            roots = [(self._root(row, draw), self._root(self._mainshock, draw)) for draw in range(DRAWS)]
            elsewhere = sum(root not in (row, mainshocks_root) for root, mainshocks_root in roots)
            self._verdicts[event_id] = 2 * elsewhere > DRAWS
        return self._verdicts[event_id]
