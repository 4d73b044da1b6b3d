"""Printing each sequence and forecast of the demo as it comes."""

from dataclasses import dataclass, field
from datetime import datetime

from rich.console import Console
from rich.text import Text

from aftlight.live.summary import chance_in_words
from app.cli.render import light_text, probabilities
from app.forecasting.reading import SequenceFilter, list_sequences
from app.foundation.running.service import Service


@dataclass
class Narrator:
    service: Service
    since: datetime
    _told: set[tuple[object, ...]] = field(default_factory=set)

    def tell_news(self) -> None:
        with self.service.transaction() as session:
            rows = list_sequences(session, self.service.clock(), SequenceFilter(start=self.since), 200)
        for sequence in (row.parsed() for row in reversed(rows)):
            mainshock = sequence.mainshock
            label = f"M{mainshock.magnitude} {mainshock.time:%Y-%m-%d %H:%M}"
            label = f"[simulated] {label}" if sequence.simulated else f"[replay] {label}"
            verb = "is the new magnitude of" if (sequence.id,) in self._told else "opens"
            self._told.add((sequence.id,))
            self._once((sequence.id, mainshock.magnitude), f"{label}  {verb} sequence {sequence.id}")
            for each in sequence.forecasts:
                news = (
                    f"{label}  {each.interval_hours:>3g} h  ",
                    light_text(each.light),
                    f"  {probabilities(each)}",
                    f"  green is withheld: {each.green_withheld}" if each.green_withheld else "",
                )
                self._once((sequence.id, each.interval_hours, each.light, each.p_nestore), *news)
            if sequence.state not in ("pending", "active"):
                cause = f" by an M{sequence.decided_by.magnitude}" if sequence.decided_by else ""
                self._once((sequence.id, sequence.state), f"{label}  {sequence.state}{cause}")
            if (strong := sequence.latest_strong) and (brief := sequence.outlook_brief):
                chance = f"M{sequence.target.min_magnitude}+ in a week: {chance_in_words(brief.week_strong)}"
                self._once((sequence.id, strong.id), f"{label}  after an M{strong.magnitude}, {chance}")

    def _once(self, key: tuple[object, ...], *parts: str | Text) -> None:
        if key not in self._told:
            self._told.add(key)
            Console(soft_wrap=True).print(Text.assemble(*parts))
