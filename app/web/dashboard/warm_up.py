"""Loading what the pages need before the first visitor asks for it."""

import threading
from pathlib import Path

from aftlight.regions.coastlines import load_coastlines
from aftlight.regions.towns import load_towns
from app.foundation.languages.translator import LANGUAGES, translator
from app.web.dashboard.routes import templates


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
