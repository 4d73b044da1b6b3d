"""The outlook's chance of a strong earthquake in the rest of a window, with no simulation."""

from typing import TYPE_CHECKING

from aftlight.models.outlooks.surroundings import Surroundings

if TYPE_CHECKING:
    from aftlight.models.outlooks.tuning import Tuning

# A service works out every past interval again at each new earthquake, though few of them have changed.
_KEPT: dict[tuple[bytes, float], float] = {}
_MOST_KEPT = 50_000


def _estimate(seen: Surroundings, days: float, tuning: "Tuning | None") -> float:
    # The model's compiler is slow to load, and many commands have no need of it.
    from aftlight.models.outlooks.estimate import estimate_chance
    from aftlight.models.outlooks.posterior import Fit
    from aftlight.models.outlooks.tuning import shipped_tuning

    fit = Fit(seen, days, days)
    correction = (tuning or shipped_tuning()).correction(fit)
    return estimate_chance(fit, correction, max(seen.window_days - days, 0))


def window_chance(seen: Surroundings, days: float, tuning: "Tuning | None" = None) -> float:
    """Give the chance from so many days after the mainshock, by default with the shipped tuning."""
    if tuning is not None:
        return _estimate(seen, days, tuning)
    key = seen.digest(), days
    if (chance := _KEPT.get(key)) is None:
        if len(_KEPT) >= _MOST_KEPT:
            _KEPT.clear()
        chance = _KEPT[key] = _estimate(seen, days, None)
    return chance
