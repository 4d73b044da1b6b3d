"""From stored bytes to lines of text: unpacking, encodings and line endings."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

from aftlight.errors import InputError

MAX_UNPACKED_BYTES = 1024 * 2**20
MAX_PACKING_DEPTH = 3

_UNMEASURED_BYTES = 32 * 2**20
_STREAMS: tuple[tuple[bytes, Callable[[io.BytesIO], Any]], ...] = (
    (rb"\x1f\x8b", gzip.open),
    (rb"BZh\d1AY", bz2.open),
    (rb"\xfd7zXZ", lzma.open),
)
_PACKED_DOCUMENTS = {
    "content.xml": "an OpenDocument file; save it as xlsx or CSV",
    "word/document.xml": "a Word document; save its table as CSV",
}
_WESTERN_WORD = re.compile("(?=.*[a-z]|.$)[a-zà-ïñ-öø-üßœ°–—’‘“”«»±×\xa0]+", re.IGNORECASE)  # noqa: RUF001
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def too_large(limit: int) -> InputError:
    return InputError(f"it unpacks to more than the limit of {limit / 2**20:g} MB")


def unpack(data: bytes, limit: int = MAX_UNPACKED_BYTES) -> bytes:
    """Undo gzip, bzip2, xz and single-file zip. An xlsx workbook only has its size checked."""
    for _ in range(MAX_PACKING_DEPTH + 1):
        if len(data) > limit:
            raise too_large(limit)
        try:
            if opener := next((each for start, each in _STREAMS if re.match(start, data)), None):
                data = _unpack_stream(opener, data, limit)
            elif data.startswith(b"PK\x03\x04"):
                archive = zipfile.ZipFile(io.BytesIO(data))
                if sum(member.file_size for member in archive.infolist()) > limit:
                    raise too_large(limit)
                if "xl/workbook.xml" in archive.namelist():
                    return data
                data = archive.read(_only_member(archive))
            else:
                return data
        except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError) as error:
            raise InputError(f"the compressed data are damaged or cut off: {error}") from error
    raise InputError(f"it is packed more than {MAX_PACKING_DEPTH} times over")


def _unpack_stream(opener: Callable[[io.BytesIO], Any], data: bytes, limit: int) -> bytes:
    with opener(io.BytesIO(data)) as stream:
        if len(unpacked := bytes(stream.read(_UNMEASURED_BYTES))) < _UNMEASURED_BYTES:
            return unpacked
        # Measured without keeping anything, so that a bomb costs no memory.
        if stream.seek(limit + 1) > limit:
            raise too_large(limit)
        stream.seek(0)
        return bytes(stream.read())


def _only_member(archive: zipfile.ZipFile) -> str:
    names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
    for name in _PACKED_DOCUMENTS.keys() & names:
        raise InputError(f"it is {_PACKED_DOCUMENTS[name]}")
    if len(names) != 1:
        raise InputError(f"the zip archive holds {len(names)} files; give one catalogue at a time")
    return names[0]


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 3:
            return encoding
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", head)
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None


def decode_text(data: bytes, encoding: str | None = None, notes: list[str] | None = None) -> str:
    """Text with plain newlines. Unmarked bytes that are not UTF-8 are read as Windows-1252, with a note."""
    encoding = encoding or _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError as error:
        raise InputError(f"encoding: {encoding!r} is not known") from error
    except ValueError as error:
        if encoding:
            raise InputError(f"it is not valid {encoding}; name its encoding with --encoding") from error
        text = data.decode("cp1252", errors="replace")
        if notes is not None:
            notes.append("not UTF-8, so read as Windows-1252; if names look wrong, give --encoding")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a\x00")


def is_unmarked_legacy(data: bytes) -> bool:
    """Whether it is in some code page, and does not say which."""
    try:
        data.decode(_marked_encoding(data) or "utf-8")
    except (LookupError, ValueError):
        return _marked_encoding(data) is None
    return False


def is_plainly_western(text: str) -> bool:
    """Whether text that was read as Windows-1252 looks right. Other code pages come out as runs of signs."""
    words = (word for word in re.findall(r"[^\x00-@\[-`{-\x7f]+", text) if not word.isascii())
    return all(_WESTERN_WORD.fullmatch(word) and not re.search(r"[^\x00-\x7f]{3}", word) for word in words)
