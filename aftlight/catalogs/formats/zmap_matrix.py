"""ZMAP's matrix in a MATLAB file."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy.io import loadmat

from aftlight.catalogs.formats import values
from aftlight.catalogs.formats.collect import Collector
from aftlight.catalogs.formats.decode import too_large
from aftlight.catalogs.formats.zmap import read_zmap
from aftlight.errors import InputError

_HEADER_BYTES, _MATRIX, _COMPRESSED = 128, 14, 15
_NUMERIC_CLASSES, _NUMERIC_TYPES = range(6, 16), (1, 2, 3, 4, 5, 6, 7, 9, 12, 13)


def _elements(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    """Each element has a type and a length. A small one has both, and its content, in eight bytes."""
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:
            yield kind & 0xFFFF, data[at + 4 : at + 8]
            size = 0
        else:
            yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (-size % 8 if kind != _COMPRESSED else 0)


def _plain_matrices(data: bytes, limit: int) -> bytes:
    """The file with only its real numeric matrices, unpacked within the limit.

    SciPy's reader unpacks without bound, and can crash the process on an element of an unknown type.
    """
    order, kept = "<" if data[126:128] == b"IM" else ">", [data[:_HEADER_BYTES]]
    left = limit
    for kind, content in _elements(data[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(content, left + 1)
            if (left := left - len(unpacked)) < 0:
                raise too_large(limit)
            kind, content = next(_elements(unpacked, order), (0, b""))
        parts = list(islice(_elements(content, order), 5)) if kind == _MATRIX else []
        if len(parts) == 4 and parts[3][0] in _NUMERIC_TYPES and len(parts[0][1]) == 8:
            (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
            if flags & 0xFF in _NUMERIC_CLASSES and not flags & 0x800:
                kept += [struct.pack(f"{order}II", kind, len(content)), content]
    return b"".join(kept)


def read_zmap_matrix(data: bytes, collector: Collector, limit: int) -> str:
    try:
        with warnings.catch_warnings(action="ignore"):
            variables = loadmat(io.BytesIO(_plain_matrices(data, limit)))
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # SciPy raises whatever its parsers do.
        raise InputError(f"the MATLAB file is damaged: {error}") from error
    matrices = {name: each for name, each in variables.items() if np.ndim(each) == 2 and each.shape[1] >= 9}
    name = "a" if "a" in matrices else next(iter(matrices), "")
    if name == "a" or len(matrices) == 1:
        if matrices[name].size * 8 > limit:
            raise too_large(limit)
        rows = matrices[name][:, :10].astype(np.float64).tolist()
        if read_zmap([" ".join(map(str, row)) for row in rows], collector):
            return f"ZMAP's matrix {values.text(name)} in a MATLAB file"
    raise InputError(
        "it is a MATLAB file, but no one matrix in it is a ZMAP catalogue; save the catalogue as a plain "
        "matrix named a, with longitude, latitude, year, month, day, magnitude, depth, hour, minute and "
        "second"
    )
