"""Loading regions and models, shipped or from a file."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from aftlight.catalogs.formats.decode import decode_text, is_unmarked_legacy
from aftlight.catalogs.formats.western import is_plainly_western
from aftlight.errors import InputError, read_bytes
from aftlight.live.intervals import AnyModel, Models
from aftlight.models.calibrated.model import CalibratedModel
from aftlight.models.etas.model import EtasModel
from aftlight.models.nestore.model import NestoreModel
from aftlight.regions.region import Region

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the folder inside the package; a checkout has it at the top.
MODELS_FOLDER = _PACKAGE / "_models" if (_PACKAGE / "_models").is_dir() else _PACKAGE.parent / "models"
# Each key of a region that names a model, with that model's class.
MODEL_KEYS: dict[str, type[AnyModel]] = {
    "model": NestoreModel,
    "calibrated_model": CalibratedModel,
    "etas_model": EtasModel,
}


def shipped_names(suffix: str) -> list[str]:
    return sorted(path.stem for path in MODELS_FOLDER.glob(f"*{suffix}"))


def _locate(name: str | Path, suffix: str, what: str) -> Path:
    if name in shipped_names(suffix):
        return MODELS_FOLDER / f"{name}{suffix}"
    if Path(name).is_file():
        return Path(name)
    shipped = ", ".join(shipped_names(suffix))
    raise InputError(f"{what}: {str(name)!r} is neither a file nor one of those shipped ({shipped})")


def _read_toml(path: Path) -> dict[str, Any]:
    data = read_bytes(path)
    text = decode_text(data)
    without_comments = re.sub(rb'(?m)^\s*#.*|\s#[^"\n]*$', b"", data).decode("cp1252", errors="replace")
    if is_unmarked_legacy(data) and not is_plainly_western(without_comments):
        raise InputError(
            f"{path} is not in UTF-8, nor plainly in Windows-1252, so its text could be garbled; "
            "save it as UTF-8"
        )
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from error


def load_region(name: str | Path) -> Region:
    """Load a shipped region by its id, such as "california", or a region from a TOML file.

    Paths of models in a file are relative to that file. A faulty file raises InputError, which names the
    key.
    """
    path = _locate(name, ".toml", "region")
    settings = _read_toml(path)
    for key in MODEL_KEYS:
        model = settings.get(key)
        if isinstance(model, str) and model not in shipped_names(".json"):
            settings[key] = str(path.parent.absolute() / model)
    return Region.parse(settings, str(path))


def load_model(name: str | Path) -> NestoreModel:
    """A shipped NESTORE model by its name, or a JSON file."""
    return NestoreModel.parse(_read_json(name), str(name))


def _read_json(name: str | Path) -> Any:
    path = _locate(name, ".json", "model")
    try:
        return json.loads(decode_text(read_bytes(path)))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from error


def load_calibrated(name: str | Path = "pooled") -> CalibratedModel:
    return CalibratedModel.parse(_read_json(name), str(name))


def parse_model(document: Any, source: str) -> AnyModel:
    """A model of whichever kind it says that it is."""
    kind = document.get("kind") if isinstance(document, dict) else None
    return MODEL_KEYS.get(f"{kind}_model", NestoreModel).parse(document, source)


def region_models(region: Region, replacement: str | Path | None = None) -> Models:
    """Load the NESTORE, calibrated and ETAS models that a region names.

    `replacement` is a shipped model's name or a model file. It takes the place of the region's model of the
    same kind.
    """
    given = [parse_model(_read_json(replacement), str(replacement))] if replacement else []
    for key, kind in MODEL_KEYS.items():
        if (name := getattr(region, key)) and not any(isinstance(each, kind) for each in given):
            given.append(kind.parse(_read_json(name), name))
    return Models.of(given)
