"""Aftershock forecasting as a library: no database, network or clock.

The names in `__all__` are the public library. Everything else is internal, and may move.
"""

import importlib
import sys
from typing import TYPE_CHECKING

from aftlight.errors import InputError
from aftlight.moved import MovedModules

if TYPE_CHECKING:
    from aftlight.catalogs.catalog import Catalog
    from aftlight.models.sequences.outlooks import Outlook
    from aftlight.models.sequences.records import Forecast, Headline, Sequence
    from aftlight.regions.region import Region
    from aftlight.research.notebook.calls import (
        evaluate,
        forecast,
        hindcast,
        outlook,
        read_catalog,
        shaking,
        train,
    )
    from aftlight.research.notebook.inputs import ReadCatalog
    from aftlight.research.notebook.live_results import Forecasts, Outlooks
    from aftlight.research.notebook.past_results import Hindcast, Testing, Training
    from aftlight.research.notebook.shaking_result import Shaking

__version__ = "0.2.0"
__all__ = [
    "Catalog",
    "Forecast",
    "Forecasts",
    "Headline",
    "Hindcast",
    "InputError",
    "Outlook",
    "Outlooks",
    "ReadCatalog",
    "Region",
    "Sequence",
    "Shaking",
    "Testing",
    "Training",
    "evaluate",
    "forecast",
    "hindcast",
    "outlook",
    "read_catalog",
    "shaking",
    "train",
]
_HOMES = {
    "catalogs.catalog": ("Catalog",),
    "models.sequences.outlooks": ("Outlook",),
    "models.sequences.records": ("Forecast", "Headline", "Sequence"),
    "regions.region": ("Region",),
    "research.notebook.calls": (
        "evaluate",
        "forecast",
        "hindcast",
        "outlook",
        "read_catalog",
        "shaking",
        "train",
    ),
    "research.notebook.inputs": ("ReadCatalog",),
    "research.notebook.live_results": ("Forecasts", "Outlooks"),
    "research.notebook.shaking_result": ("Shaking",),
    "research.notebook.past_results": ("Hindcast", "Testing", "Training"),
}

# It goes first, or a module in a moved package would be found at its old path and loaded a second time.
sys.meta_path.insert(0, MovedModules())


def __getattr__(name: str) -> object:
    """The names load on first use, so that `import aftlight` and the command's help stay quick."""
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"aftlight.{home}"), name)
    raise AttributeError(f"module 'aftlight' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
