"""A file is read a piece at a time, and where the pieces end makes no difference."""

import gzip
import io
import os
import tracemalloc
import zipfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aftlight.catalogs.catalog import Event
from aftlight.catalogs.formats import decode
from aftlight.catalogs.formats.options import ReadOptions
from aftlight.catalogs.formats.read import parse_catalog, read_catalog
from aftlight.errors import InputError
from tests.support.spellings import SPELLINGS, spelt

HEADER = "time,latitude,longitude,depth,mag,filler\n"
FILLER = "x" * 1000
ROWS = 6000


def wide_table(date="2020-01-13"):
    rows = (f"{date} 00:{n // 100:02}:00.{n % 100:02},35.1,-118.2,5,2.5,{FILLER}\n" for n in range(ROWS))
    return (HEADER + "".join(rows)).encode()


def wide_quakeml():
    events = [Event(10**15 + n * 10**8, 35.1, -118.2, 5.0, 2.5) for n in range(ROWS // 10)]
    comment = f"<comment><text>{FILLER * 10}</text></comment></event>"
    return spelt("quakeml", events).replace(b"</event>", comment.encode()).replace(b"\n", b"")


def zipped(data):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("events.csv", data)
    return packed.getvalue()


@pytest.mark.parametrize(
    ("content", "pack", "count"),
    [
        (wide_table, bytes, ROWS),
        (wide_table, gzip.compress, ROWS),
        (wide_table, zipped, ROWS),
        # Telling day from month takes another pass, in the middle of the first.
        (lambda: wide_table("13/01/2020"), gzip.compress, ROWS),
        (wide_quakeml, bytes, ROWS // 10),
    ],
)
def test_neither_the_bytes_nor_the_text_are_held(content, pack, count, tmp_path, monkeypatch):
    monkeypatch.setattr(decode, "_CHUNK_BYTES", 2**15)
    monkeypatch.setattr("aftlight.catalogs.formats.rows.BLOCK_ROWS", 100)
    data = content()
    (path := tmp_path / "events").write_bytes(pack(data))
    tracemalloc.start()
    try:
        reading = read_catalog(path)
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert len(reading.catalog) == count
    assert peak_bytes < len(data) / 2


@given(
    st.text("a é震\r\n\x1a\x00\ufeff", max_size=20),
    st.sampled_from(["utf-8", "utf-16", "gb18030"]),
    st.integers(1, 5),
)
def test_the_lines_are_those_of_the_whole_text(text, encoding, chunk_bytes):
    plain = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(decode, "_CHUNK_BYTES", chunk_bytes)
        lines = list(decode.Text(io.BytesIO(text.encode(encoding)), encoding))
    assert lines == plain.lstrip("\ufeff").rstrip("\x1a\x00").split("\n")


@pytest.mark.parametrize("form", SPELLINGS)
def test_every_format_is_read_alike_in_small_pieces(form, monkeypatch):
    data = spelt(form, [Event(10**15 + n * 10**8, 35.1, 118.2, 5.0, 2.5) for n in range(3)])
    whole = parse_catalog(data)
    monkeypatch.setattr(decode, "_CHUNK_BYTES", 7)
    pieced = parse_catalog(gzip.compress(data))
    assert list(pieced.catalog) == list(whole.catalog)
    assert (pieced.format, pieced.notes, pieced.skipped) == (whole.format, whole.notes, whole.skipped)


def test_the_last_byte_can_rule_out_an_encoding():
    data = wide_table() + b"# \xe9"
    assert decode.READ_AS_WESTERN in parse_catalog(data).notes
    with pytest.raises(InputError, match="not valid utf-8"):
        parse_catalog(data, ReadOptions(encoding="utf-8"))


def test_a_named_encoding_needs_no_byte_order_mark_but_must_be_of_text():
    assert decode.decode_text("time".encode("utf-16-le"), "utf-16") == "time"
    with pytest.raises(InputError, match="'hex' is not known"):
        decode.decode_text(b"00", "hex")


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="a pipe has no path here")
def test_a_pipe_is_read():
    reader, writer = os.pipe()
    with os.fdopen(reader, "rb"):
        with os.fdopen(writer, "w") as pipe:
            pipe.write(HEADER + "2020-01-13T00:00:00Z,35.1,-118.2,5,2.5,\n")
        assert len(read_catalog(f"/dev/fd/{reader}").catalog) == 1
