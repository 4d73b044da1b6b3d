"""Sequences as text for a terminal."""

from typing import TYPE_CHECKING

from rich.text import Text

from aftlight.basics.times import iso
from aftlight.live.summary import percent
from aftlight.models.nestore.classify import Light
from aftlight.models.sequences.records import Forecast, Sequence

if TYPE_CHECKING:
    from app.forecasting.published import ForecastBrief


def light_text(light: Light | None) -> Text:
    return Text(f"{light:<6}", style=f"bold {light}") if light else Text("no light")


def probabilities(forecast: "Forecast | ForecastBrief") -> str:
    nestore = "no P(A)" if forecast.p_nestore is None else f"P(A) {forecast.p_nestore:.4f}"
    return nestore if forecast.p_calibrated is None else f"{nestore}  calibrated {forecast.p_calibrated:.2f}"


def sequence_text(sequence: Sequence) -> Text:
    """The summary comes first, since it has the one chance to act on."""
    mainshock = sequence.mainshock
    text = Text.assemble(
        (f"M{mainshock.magnitude} {iso(mainshock.time, 'seconds')}", "bold"),
        f"  {mainshock.latitude:.2f}, {mainshock.longitude:.2f}  {sequence.state}  ",
        light_text(sequence.light),
        f"  {sequence.id}\n  {sequence.summary}\n",
    )
    if sequence.outlook and not sequence.led_by:
        week = sequence.outlook.periods[1]
        chances = (f"M{each.magnitude:g}+ {percent(each.probability)}" for each in week.bins)
        text.append(f"  In the next week: {', '.join(chances)}\n")
    for forecast in sequence.forecasts:
        text.append(f"  {forecast.interval_hours:>5g} h  ").append(light_text(forecast.light))
        text.append(f"  {probabilities(forecast)}\n")
    for warning in sequence.warnings:
        text.append(f"  ! {warning}\n")
    return text
