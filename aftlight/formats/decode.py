"""From stored bytes to lines of text: unpacking, encodings and line endings."""

import codecs
import gzip
import io
import re
import zipfile
import zlib

from aftlight.errors import InputError

MAX_UNPACKED_BYTES = 1024 * 2**20
MAX_PACKING_DEPTH = 3

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def unpack(data: bytes, limit: int = MAX_UNPACKED_BYTES) -> bytes:
    """Undo gzip and single-file zip. An xlsx workbook is returned as it is, once its size is checked."""
    too_large = InputError(f"it unpacks to more than the limit of {limit / 2**20:g} MB")
    for _ in range(MAX_PACKING_DEPTH + 1):
        if len(data) > limit:
            raise too_large
        try:
            if data.startswith(b"\x1f\x8b"):
                if _unpacks_past(data, limit):
                    raise too_large
                data = gzip.decompress(data)
            elif data.startswith(b"PK\x03\x04"):
                archive = zipfile.ZipFile(io.BytesIO(data))
                if sum(member.file_size for member in archive.infolist()) > limit:
                    raise too_large
                if "xl/workbook.xml" in archive.namelist():
                    return data
                data = archive.read(_only_member(archive))
            else:
                return data
        except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
            raise InputError(f"the compressed data are damaged or cut off: {error}") from error
    raise InputError(f"it is packed more than {MAX_PACKING_DEPTH} times over")


def _unpacks_past(data: bytes, limit: int) -> bool:
    """Measure without keeping anything, so that a bomb costs no memory."""
    # Deflate packs at most about 1,032 to 1.
    if len(data) * 1100 < limit:
        return False
    with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
        return stream.seek(limit + 1) > limit


def _only_member(archive: zipfile.ZipFile) -> str:
    names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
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
