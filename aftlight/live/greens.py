"""Which forecasts go out, and which light a sequence shows, once the objections to green are heard."""

from dataclasses import dataclass

from aftlight.basics.times import DAY, HOUR, to_us
from aftlight.live.objections import CHECKED_WITHIN_US, ORDINARY_WAITS, Objection, objections
from aftlight.live.summary import withheld_summary
from aftlight.models.sequences.local_silence import LocalSilence
from aftlight.models.sequences.observed import Observed
from aftlight.models.sequences.records import Forecast

_WATCHED_CLOSELY_US = 30 * DAY


@dataclass(frozen=True)
class Verdict:
    forecasts: list[Forecast]
    # The latest of them, less its light if the sequence may no longer show that.
    shown: Forecast | None
    # Why a green is withheld, or why the next forecast waits.
    objections: list[Objection]
    withholds: bool
    recheck_us: int | None


def _without_light(forecast: Forecast, objection: Objection) -> Forecast:
    withheld = {"light": None, "light_basis": None, "past_lights": None, "green_withheld": objection.code}
    return forecast.model_copy(update={**withheld, "summary": str(withheld_summary(forecast))})


def _may_wait(observed: Observed, forecast: Forecast, found: list[Objection], *, is_first: bool) -> bool:
    """A short wait for evidence spares subscribers a light that goes out and comes back."""
    evidence, recording = observed.evidence, observed.recording
    if not (found and found[0].code in ORDINARY_WAITS and evidence and evidence.patience_us and recording):
        return False
    # People expect the first light at its hour. Later, an earlier one stands while the silence is ordinary.
    ordinary_us = 0 if is_first else recording.unusual_silence_us or 0
    wait_us = evidence.delay_us + max(evidence.patience_us, ordinary_us)
    return observed.now_us < to_us(forecast.interval_end) + wait_us


def _recheck_us(observed: Observed, found: list[Objection], shown: Forecast | None) -> int | None:
    """When time alone, or an earthquake outside its circle, may next change the verdict."""
    if observed.evidence is None or observed.is_over:
        return None
    if found or observed.twins or observed.has_stalled:
        is_recent = observed.now_us - observed.start_us < _WATCHED_CLOSELY_US
        may_pass = any(each.code in (*ORDINARY_WAITS, "unchecked") for each in found) or observed.has_stalled
        return observed.start_us if is_recent and may_pass else (observed.now_us // HOUR + 1) * HOUR
    if shown is None or shown.light != "green":
        return None
    unchecked_us = min(observed.evidence.checked_us, observed.now_us) + CHECKED_WITHIN_US
    return LocalSilence(observed).next_doubt_us(min(unchecked_us, observed.stalls_at_us or unchecked_us) + 1)


def judge_greens(observed: Observed, computed: list[Forecast]) -> Verdict:
    """Red and yellow pass as they are. A green waits a little for its evidence, or goes out with no light."""
    heard = [
        (each, objections(observed, to_us(each.interval_end)) if each.light == "green" else [])
        for each in computed
    ]
    waiting: list[Objection] = []
    while heard:
        has_earlier_light = any(each.light and not found for each, found in heard[:-1])
        was_issued = len(heard) > 1 and not has_earlier_light
        if was_issued or not _may_wait(observed, *heard[-1], is_first=not has_earlier_light):
            break
        waiting = heard.pop()[1]
    forecasts = [_without_light(each, found[0]) if found else each for each, found in heard]
    shown, against = forecasts[-1] if forecasts else None, []
    if heard and heard[-1][0].light == "green" and not observed.first_strong:
        latest = heard[-1][0]
        against = objections(observed, to_us(latest.interval_end), standing=True)
        shown = _without_light(latest, against[0]) if against else latest
    found = [] if observed.first_strong else against or waiting
    withholds = bool(against or (found and not forecasts))
    return Verdict(forecasts, shown, found, withholds, _recheck_us(observed, found, shown))
