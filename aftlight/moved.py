"""The paths at which earlier releases offered modules. Each still imports, and gives the module of today."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

# By room, the modules and packages that once lay at the top of `aftlight`, and have kept their names.
_ROOMS = {
    "basics": ["arrays", "coverage", "geo", "model_differences", "model_file", "progress", "schema", "times"],
    "catalogs": ["catalog", "completeness", "formats", "magnitudes", "regression"],
    "regions": ["coastlines", "earthquakes", "region", "towns", "windows"],
    "models": ["calibrated", "etas", "nestore", "outlooks", "rates", "scoring", "sequences"],
    "live": ["shipped"],
    "research": [
        "clusters",
        "evaluation",
        "matlab",
        "notebook",
        "proposal",
        "published",
        "reports",
        "study",
        "survey",
        "training",
    ],
}
# Within `aftlight`. A package stands for all its modules, apart from those that have an entry of their own.
MOVED = {
    **{name: f"{room}.{name}" for room, names in _ROOMS.items() for name in names},
    "calibrated.regional": "research.regional_fit",
    "evaluation.predictions": "research.clusters.predictions",
    "evaluation.scores": "models.scoring.scores",
    "evaluation.skill": "models.scoring.skill",
    "formats.fit": "regions.fit",
    "live.mainshocks": "models.sequences.mainshocks",
    "live.observed": "models.sequences.observed",
    "live.records": "models.sequences.records",
    "nestore.compare": "basics.model_differences",
    "rates.parameters": "regions.rate_settings",
}


def present_path(name: str) -> str | None:
    """Give the path that a module has today, or None if it has not moved."""
    package, *parts = name.split(".")
    for length in range(len(parts), 0, -1) if package == "aftlight" else ():
        if moved := MOVED.get(".".join(parts[:length])):
            return ".".join([package, moved, *parts[length:]])
    return None


class MovedModules:
    """An import hook. It makes an earlier path a second name of the same module, so classes stay the same."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        present = present_path(name)
        if present is None or find_spec(present) is None:
            return None
        return ModuleSpec(name, self, loader_state=present)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's own empty module will do, since it is replaced at once."""

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)
