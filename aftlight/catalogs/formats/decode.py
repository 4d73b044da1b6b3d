"""From a stored file to lines of text, a piece at a time: unpacking, encodings and line endings."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from aftlight.catalogs.formats.western import is_plainly_western as is_plainly_western
from aftlight.errors import InputError

MAX_UNPACKED_BYTES = 1024 * 2**20
MAX_PACKING_DEPTH = 3
READ_AS_WESTERN = "not UTF-8, so read as Windows-1252; if names look wrong, give --encoding"

_CHUNK_BYTES = 2**20
_MARK_WITHIN_BYTES = 400
# What DOS and some editors pad the end of a file with.
_PADDING = "\x1a\x00"
_STREAMS: tuple[tuple[bytes, Callable[[IO[bytes]], Any]], ...] = (
    (rb"\x1f\x8b", gzip.open),
    (rb"BZh\d1AY", bz2.open),
    (rb"\xfd7zXZ", lzma.open),
)
_PACKED_DOCUMENTS = {
    "content.xml": "an OpenDocument file; save it as xlsx or CSV",
    "word/document.xml": "a Word document; save its table as CSV",
}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def too_large(limit: int) -> InputError:
    return InputError(f"it unpacks to more than the limit of {limit / 2**20:g} MB")


@contextmanager
def opened(path: Path | str) -> Iterator[IO[bytes]]:
    """Open a file so that it can be read more than once. Any InputError meanwhile gets its path."""
    try:
        with Path(path).open("rb") as file:
            # A pipe cannot be read again, so it has to be held.
            yield file if file.seekable() else io.BytesIO(file.read())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def from_start(file: IO[bytes], count: int = -1) -> bytes:
    """The first bytes of a file, or all of them."""
    file.seek(0)
    return file.read(count)


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    """Each pass keeps its own place, because another may start while it is under way."""
    place = file.seek(0)
    while chunk := file.read(_CHUNK_BYTES):
        place += len(chunk)
        yield chunk
        file.seek(place)


def unpacked(file: IO[bytes], limit: int = MAX_UNPACKED_BYTES) -> IO[bytes]:
    """Undo gzip, bzip2, xz and single-file zip. An xlsx workbook only has its size checked."""
    _read_through(file, limit)
    for _ in range(MAX_PACKING_DEPTH + 1):
        try:
            content = _packed_content(file, limit)
            if content is None:
                return file
            _read_through(content, limit)
        except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError) as error:
            raise InputError(f"the compressed data are damaged or cut off: {error}") from error
        file = content
    raise InputError(f"it is packed more than {MAX_PACKING_DEPTH} times over")


def unpack(data: bytes, limit: int = MAX_UNPACKED_BYTES) -> bytes:
    """As `unpacked`, for content that is small enough to hold."""
    return from_start(unpacked(io.BytesIO(data), limit))


def _read_through(file: IO[bytes], limit: int) -> None:
    """Find damage and excess before any row is read. Nothing is kept, so a bomb costs no memory."""
    for _ in _chunks(file):
        if file.tell() > limit:
            raise too_large(limit)


def _packed_content(file: IO[bytes], limit: int) -> IO[bytes] | None:
    head = from_start(file, _MARK_WITHIN_BYTES)
    file.seek(0)
    for start, opener in _STREAMS:
        if re.match(start, head):
            content: IO[bytes] = opener(file)
            return content
    if not head.startswith(b"PK\x03\x04"):
        return None
    archive = zipfile.ZipFile(file)
    if sum(member.file_size for member in archive.infolist()) > limit:
        raise too_large(limit)
    return None if "xl/workbook.xml" in archive.namelist() else archive.open(_only_member(archive))


def _only_member(archive: zipfile.ZipFile) -> str:
    names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
    for name in _PACKED_DOCUMENTS.keys() & names:
        raise InputError(f"it is {_PACKED_DOCUMENTS[name]}")
    if len(names) != 1:
        raise InputError(f"the zip archive holds {len(names)} files; give one catalogue at a time")
    return names[0]


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 3:
            return encoding
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", head)
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None


def _with_byte_order(encoding: str, head: bytes) -> str:
    """Python decodes UTF-16 and UTF-32 in pieces only if a mark or the name gives the order of the bytes."""
    name = codecs.lookup(encoding).name
    is_marked = any(head.startswith(mark) for mark, marked in _MARKS if marked == name)
    if name in ("utf-16", "utf-32") and not is_marked:
        return f"{name}-le"
    return name


def _with_plain_newlines(text: str) -> str:
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


class Text:
    """A file's text, with plain newlines. It is never held: each loop over its lines reads the file again.

    Unmarked bytes that are not UTF-8 are read as Windows-1252, and `is_legacy` is then true.
    """

    def __init__(self, file: IO[bytes], encoding: str | None = None) -> None:
        self._file = file
        self.is_legacy = False
        head = from_start(file, _MARK_WITHIN_BYTES)
        encoding = encoding or _marked_encoding(head)
        try:
            # Unlike a decoder of pieces, this refuses codecs that give no text, such as "hex".
            head.decode(encoding or "utf-8", errors="ignore")
            self._encoding = _with_byte_order(encoding or "utf-8", head)
            # The last byte may be the one that rules the encoding out.
            for _ in self._decoded():
                pass
        except LookupError as error:
            raise InputError(f"encoding: {encoding!r} is not known") from error
        except ValueError as error:
            if encoding:
                raise InputError(f"it is not valid {encoding}; name its encoding with --encoding") from error
            self._encoding = "cp1252"
            self.is_legacy = True

    def _decoded(self) -> Iterator[str]:
        errors = "replace" if self.is_legacy else "strict"
        pieces = codecs.iterdecode(_chunks(self._file), self._encoding, errors)
        for piece in pieces:
            if unmarked := piece.lstrip("\ufeff"):
                yield unmarked
                break
        yield from pieces

    def pieces(self) -> Iterator[str]:
        """Give the text in pieces of a bounded size, which may end within a line."""
        # A piece's end waits until it is known not to be half a line ending, or the file's padding.
        waiting: list[str] = []
        for piece in self._decoded():
            if settled := piece.rstrip("\r" + _PADDING):
                yield _with_plain_newlines("".join([*waiting, settled]))
                waiting.clear()
            waiting.append(piece[len(settled) :])
        yield _with_plain_newlines("".join(waiting)).rstrip(_PADDING)

    def whole(self) -> str:
        return "".join(self.pieces())

    def __iter__(self) -> Iterator[str]:
        """Give the lines, as `str.split` would: after a final newline comes an empty one."""
        unended: list[str] = []
        for piece in self.pieces():
            *lines, rest = piece.split("\n")
            if lines:
                lines[0] = "".join([*unended, lines[0]])
                unended.clear()
            unended.append(rest)
            yield from lines
        yield "".join(unended)


def decode_text(data: bytes, encoding: str | None = None, notes: list[str] | None = None) -> str:
    """As `Text`, for content that is small enough to hold. Windows-1252 gets a note."""
    text = Text(io.BytesIO(data), encoding)
    if text.is_legacy and notes is not None:
        notes.append(READ_AS_WESTERN)
    return text.whole()


def is_unmarked_legacy(data: bytes) -> bool:
    """Whether it is in some code page, and does not say which."""
    return _marked_encoding(data[:_MARK_WITHIN_BYTES]) is None and Text(io.BytesIO(data)).is_legacy
