"""Data frames, and Parquet files."""

import io
from collections.abc import Iterator
from typing import Any

import pandas as pd

from aftlight.catalogs.catalog import looks_like_metres
from aftlight.catalogs.formats import values
from aftlight.catalogs.formats.collect import BLOCK_ROWS, Collector
from aftlight.catalogs.formats.columns import read_header
from aftlight.catalogs.formats.decode import too_large
from aftlight.catalogs.formats.refusals import describe_header
from aftlight.catalogs.formats.rows import read_rows
from aftlight.catalogs.formats.table import Row
from aftlight.errors import InputError

# About what a cell takes once it is read, however well it was packed.
_BYTES_IN_A_CELL = 8


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def _cells(column: Any) -> list[str]:
    if column.dtype.kind == "M":
        suffix = "Z" if column.dt.tz else ""
        moments = (column.dt.tz_convert(None) if suffix else column).to_numpy("datetime64[us]").astype(str)
        cells = [moment + suffix for moment in moments.tolist()]
    else:
        # As text, a 32-bit 5.6 stays 5.6.
        cells = list(map(_text, (column.astype(str) if column.dtype == "float32" else column).tolist()))
    return ["" if absent else cell for cell, absent in zip(cells, column.isna().tolist(), strict=True)]


def _rows(frame: Any) -> Iterator[Row]:
    for start in range(0, len(frame), 10 * BLOCK_ROWS):
        block = frame.iloc[start : start + 10 * BLOCK_ROWS]
        columns = (_cells(column) for _, column in block.items())
        yield from enumerate(map(list, zip(*columns, strict=True)), start + 1)


def read_frame(frame: Any, collector: Collector) -> None:
    """Columns are recognised as in a file. The index counts as one if it is named or holds times."""
    is_seismostats = type(frame).__module__.startswith("seismostats")
    frame = pd.DataFrame(frame)
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None and "time" not in frame:
        frame = frame.rename_axis("time")
    if all(name is not None and name not in frame for name in frame.index.names):
        frame = frame.reset_index()
    header = read_header(list(map(str, frame.columns)), collector.options.columns)
    if header.missing:
        raise InputError(f"the table has {describe_header(header)}")
    if is_seismostats and "depth" in frame:
        # SeismoStats keeps the metres of any QuakeML that it has read.
        depths = pd.to_numeric(frame["depth"], errors="coerce").to_numpy(float)
        collector.depth_in_metres = looks_like_metres(depths)
    read_rows(header, _rows(frame), collector, lambda: (" ".join(cells) for _, cells in _rows(frame)))


def read_parquet(data: bytes, collector: Collector, limit: int) -> None:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError as error:
        raise InputError(
            "it is a Parquet file, which needs pyarrow; install that with pip install pyarrow"
        ) from error
    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        if file.metadata.num_rows * file.metadata.num_columns * _BYTES_IN_A_CELL > limit:
            raise too_large(limit)
        if sum(file.metadata.row_group(at).total_byte_size for at in range(file.num_row_groups)) > limit:
            raise too_large(limit)
        # One long text can be packed once and used in every row, so the size is also checked as it grows.
        parts, size = [], 0
        for batch in file.iter_batches(batch_size=BLOCK_ROWS // 10, use_threads=False):
            if (size := size + batch.nbytes) > limit:
                raise too_large(limit)
            parts.append(batch)
        table = pyarrow.Table.from_batches(parts, file.schema_arrow)
        frame = table.to_pandas(ignore_metadata=True, use_threads=False)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # pyarrow raises whatever its parsers do.
        raise InputError(f"the Parquet file is damaged: {values.text(error)}") from error
    read_frame(frame, collector)
