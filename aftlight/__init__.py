"""Aftershock forecasting as a library: no database, network or clock."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from aftlight.notebook.calls import evaluate, forecast, hindcast, outlook, read_catalog, train

__version__ = "0.2.0"
__all__ = ["evaluate", "forecast", "hindcast", "outlook", "read_catalog", "train"]


def __getattr__(name: str) -> object:
    """The functions load on first use, so that `import aftlight` and the command's help stay quick."""
    if name in __all__:
        return getattr(importlib.import_module("aftlight.notebook.calls"), name)
    raise AttributeError(f"module 'aftlight' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
