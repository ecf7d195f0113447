"""Tables of whole numbers as short text. `unpackColumn` in web/run.js reads it."""

import base64
import zlib
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ridehail_env.pace import Pace
from ridehail_env.plumbing.arrays import IntArray

TICKS = 10  # to a second


def ticks(pace: Pace, driving_clock: ArrayLike) -> IntArray:
    """Times of the driving clock as they are stored: in tenths of a second since midnight."""
    return np.asarray(np.rint(TICKS * pace.wall_clock(driving_clock)), np.int64)


def packed_table(columns: Mapping[str, ArrayLike]) -> dict[str, str]:
    """Each column `packed`."""
    return {name: packed(column) for name, column in columns.items()}


def packed(column: ArrayLike) -> str:
    """A column of 32-bit numbers, deflated and in base 64.

    Three steps make it deflate well. Each number is replaced by its difference from the one before. The differences
    0, -1, 1, -2, ... are folded into 0, 1, 2, 3, ... And all the lowest bytes come first, then all the second bytes,
    and so on, since the higher ones are mostly zero.
    """
    differences = np.diff(np.asarray(column, np.int64), prepend=0)
    folded = np.where(differences < 0, -2 * differences - 1, 2 * differences).astype("<u4")
    by_significance = folded.view(np.uint8).reshape(-1, 4).T
    return base64.b64encode(zlib.compress(by_significance.tobytes())).decode()
