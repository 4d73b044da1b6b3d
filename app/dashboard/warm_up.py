"""Loading what the pages need before the first visitor asks for it."""

import threading
from pathlib import Path

from aftlight.coastlines import load_coastlines
from aftlight.towns import load_towns
from app.dashboard.routes import templates
from app.languages.translator import LANGUAGES, translator


def _load(translations_dir: Path | None) -> None:
    load_towns()
    load_coastlines()
    for name in templates.list_templates():
        templates.get_template(name)
    for language in LANGUAGES:
        translator(language, translations_dir)


def warm_up(translations_dir: Path | None) -> None:
    """Returns at once, so that the start is not delayed."""
    threading.Thread(target=_load, args=[translations_dir], name="warm-up", daemon=True).start()
