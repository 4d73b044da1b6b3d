"""What every reader of XML does before it trusts the text."""

import re
from collections.abc import Iterator
from itertools import chain

from aftlight.errors import InputError


def refuse_entities(name: str, system_id: str | None, public_id: str | None, has_subset: int) -> None:
    """Expat's handler for a document type, which could expand without end or name a file to read."""
    if name.lower() == "html":
        raise InputError("it is an HTML page, not a catalogue")
    if has_subset or system_id:
        raise InputError("XML with a document type or entities is refused")


def with_declaration_first(pieces: Iterator[str]) -> Iterator[str]:
    """Blank lines before the declaration are a fault in XML; moving them keeps the line numbers."""
    head = []
    for piece in pieces:
        head.append(piece)
        if ">" in piece:
            break
    return chain([re.sub(r"\A(\s+)(<\?xml.*?\?>)", r"\2\1", "".join(head))], pieces)
