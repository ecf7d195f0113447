"""The check that every learner's action passes."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.errors import RideHailError


def checked_action(action: ArrayLike, size: int | tuple[int, int], whose: str = "The action") -> FloatArray:
    """`action` cut to -1..1, if it is numbers of this length or shape."""
    shape = size if isinstance(size, tuple) else (size,)
    try:
        array = np.asarray(action, np.float64, order="C")
    except (TypeError, ValueError):
        raise RideHailError(f"{whose} must be {math.prod(shape)} numbers, not {action!r:.60}.") from None
    if array.shape != shape:
        raise RideHailError(f"{whose} must have shape {shape}, not {array.shape}.")
    clipped = np.minimum(np.maximum(array, -1), 1)
    if math.isnan(np.vdot(clipped, clipped)):
        where = ", ".join(map(str, np.argwhere(np.isnan(array))[0]))
        raise RideHailError(f"{whose} has a NaN at index {where}. Use 0 for no preference.")
    return clipped
