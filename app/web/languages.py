"""Choosing the language of an answer."""

import re

from fastapi import Request

from aftlight.regions.region import Language
from app.foundation.languages.translator import LANGUAGES

LANGUAGE_COOKIE = "aftlight_language"


def language_wishes(request: Request) -> tuple[Language | None, bool]:
    """The reader's own choice or else the browser's, if it is one of ours, and whether the address has it."""
    chosen = request.query_params.get("lang")
    wishes = [chosen or request.cookies.get(LANGUAGE_COOKIE)]
    # Browsers list the most wanted first.
    for each in request.headers.get("accept-language", "").lower().split(","):
        if not re.search(r"q=0(\.0*)?$", each.strip()):
            wishes.append(re.split("[-;]", each.strip())[0])
    wanted = next((known for each in wishes for known in LANGUAGES if known == each), None)
    return wanted, wanted is not None and wanted == chosen
