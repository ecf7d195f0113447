"""A file of arrays that can be mapped into memory, which those of an .npz file cannot.

It holds a line of JSON with each array's name, type and shape; then the arrays, each aligned; then a checksum.
"""

import json
import math
import mmap
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

ALIGNMENT = 64  # bytes
CHECKSUM_BYTES = 4


def write_mappable(path: Path, arrays: Mapping[str, NDArray[Any]]) -> None:
    """Write arrays of numbers for `read_mapped`."""
    header = json.dumps([(name, array.dtype.str, array.shape) for name, array in arrays.items()]).encode() + b"\n"
    checksum = 0
    with path.open("wb") as file:
        for part in [memoryview(header), *(array.ravel().view(np.uint8).data for array in arrays.values())]:
            padding = bytes(-len(part) % ALIGNMENT)
            file.write(part)
            file.write(padding)
            checksum = zlib.crc32(padding, zlib.crc32(part, checksum))
        file.write(checksum.to_bytes(CHECKSUM_BYTES))


def read_mapped(path: Path) -> dict[str, NDArray[Any]]:
    """The file's arrays, read-only. A file that is cut or damaged raises ValueError."""
    with path.open("rb") as file:
        content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    checksum = zlib.crc32(memoryview(content)[:-CHECKSUM_BYTES])
    if checksum.to_bytes(CHECKSUM_BYTES) != content[-CHECKSUM_BYTES:]:
        raise ValueError(f"{path} does not match its checksum")
    header = content.readline()
    arrays = {}
    offset = len(header)
    for name, dtype, shape in json.loads(header):
        offset += -offset % ALIGNMENT
        arrays[name] = np.frombuffer(content, dtype, math.prod(shape), offset).reshape(shape)
        offset += arrays[name].nbytes
    return arrays
