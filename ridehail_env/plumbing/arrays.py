"""Array types and helpers, and the decorator for compiled kernels."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ridehail_env.plumbing.kernel_cache import KernelCache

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
    compiled = numba.njit(nogil=True)(function)
    with suppress(RuntimeError):  # Neither the install folder nor the user's cache folder is writable.
        vars(compiled)["_cache"] = KernelCache(function)
    return cast(Callable[Arguments, Result], compiled)


def inner(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Mark a function that kernels call. It must make no array.

    It is compiled without reference counting, which would take most of the time of a short call.
    """
    register_jitable(_nrt=False, error_model="numpy")(function)
    return function
