"""Random numbers that are the same on every machine and NumPy version.

NumPy promises the raw stream of a bit generator, but not what `Generator`'s methods make of it. And `exp`, `log` and
`cos` can differ in their last bits between processors, so their results are made `coarse` before they decide anything.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ridehail_env.plumbing.arrays import FloatArray, IntArray

Shape = int | tuple[int, ...]
DROPPED_BITS = 44  # A float's mantissa has 52.


def coarse(values: ArrayLike) -> FloatArray:
    """The nearest floats with eight bits of mantissa: within 0.2%, and all but immune to an error in the last bits."""
    bits = np.array(values, np.float64).view(np.int64)
    bits += 1 << (DROPPED_BITS - 1)
    bits &= -1 << DROPPED_BITS
    return bits.view(np.float64)


class Stream:
    """The few methods of NumPy's `Generator` that a city needs."""

    def __init__(self, key: Sequence[int]) -> None:
        self._bits = np.random.PCG64(np.random.SeedSequence(list(key)))

    def random(self, size: Shape) -> FloatArray:
        """Uniform from 0 up to 1."""
        return np.asarray((np.asarray(self._bits.random_raw(size)) >> 11) * 2.0**-53)

    def integers(self, high: int, size: Shape) -> IntArray:
        """Uniform from 0 to `high` - 1."""
        return (self.random(size) * high).astype(np.int32)

    def normal(self, size: Shape) -> FloatArray:
        """Standard normal, by Box and Muller."""
        return coarse(np.sqrt(2 * self._exponential(size)) * np.cos(2 * np.pi * self.random(size)))

    def poisson(self, means: FloatArray) -> IntArray:
        """(means,) how many arrivals of a process of rate 1 fall in consecutive spans of these lengths."""
        ends = coarse(means).cumsum()
        enough = int(ends[-1] + 10 * np.sqrt(ends[-1])) + 100  # ten standard deviations above the mean
        arrivals = coarse(self._exponential(enough)).cumsum()
        return np.diff(arrivals.searchsorted(ends), prepend=0)

    def _exponential(self, size: Shape) -> FloatArray:
        return -np.log(1 - self.random(size))


Random = np.random.Generator | Stream
