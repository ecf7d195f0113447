"""Array types and helpers, and the decorator for compiled kernels."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import ArrayLike, DTypeLike, NDArray

IntArray = NDArray[np.integer[Any]]
FloatArray = NDArray[np.floating[Any]]
BoolArray = NDArray[np.bool_]

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def frozen(values: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
    """A contiguous read-only array that no later write to `values` can reach."""
    read_only = isinstance(values, np.ndarray) and not values.flags.writeable
    array = np.ascontiguousarray(values, dtype) if read_only else np.array(values, dtype, order="C")
    array.flags.writeable = False
    return array


def rows_by_zone(zone: IntArray, zones: int) -> list[IntArray]:
    """For each zone, the places in `zone` that name it, in order."""
    order = np.argsort(zone.astype(np.int16), kind="stable")  # Short integers sort in linear time.
    return list(np.split(order, np.cumsum(np.bincount(zone, minlength=zones))[:-1]))


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile `function` on first use, release the GIL in it, and cache the code where a folder is writable."""
    try:
        compiled = numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:  # Neither the install folder nor the user's cache folder is writable.
        compiled = numba.njit(nogil=True)(function)
    return cast(Callable[Arguments, Result], compiled)


def inner(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A part of kernels that makes no array. It counts no references to those it is given, which is most of a call."""
    register_jitable(_nrt=False, error_model="numpy")(function)
    return function
