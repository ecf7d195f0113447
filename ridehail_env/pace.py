"""How long a drive takes, by its length and the hour."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.errors import RideHailError

SPEED = 8.5  # metres a second: the paper's
HOUR = 3600


@dataclass(frozen=True)
class Pace:
    """Seconds as a rising, concave function of driven km, times a city-wide factor for the hour.

    Concave means that a detour is never quicker than the direct way. The hour's factor is a change of clock: the
    driving clock runs slower than the wall clock while the factor is above 1, and on it every drive takes a fixed time.
    """

    km: tuple[float, ...]  # knots, rising from 0; the last slope holds beyond them
    seconds: tuple[float, ...]  # at each knot, rising from 0
    hourly: tuple[float, ...] = (1.0,) * 24

    def __post_init__(self) -> None:
        for name in ("km", "seconds", "hourly"):
            object.__setattr__(self, name, tuple(map(float, getattr(self, name))))
        paired = len(self.km) == len(self.seconds) > 1 and self.km[0] == self.seconds[0] == 0
        steps = np.diff([self.km, self.seconds]) if paired else np.zeros((2, 1))
        rising = (np.isfinite(steps) & (steps > 0)).all()
        concave = rising and (np.diff(np.log(steps[1] / steps[0])) <= 1e-9).all()
        if not concave:
            raise RideHailError(
                f"A pace needs km and seconds that rise from 0, ever less steeply, not {self.km} and {self.seconds}."
            )
        if len(self.hourly) != 24 or not all(0.05 <= factor <= 20 for factor in self.hourly):
            raise RideHailError(f"A pace needs 24 hourly factors from 0.05 to 20, not {self.hourly}.")

    @classmethod
    def steady(cls, speed: float = SPEED) -> "Pace":
        """One speed, in metres a second."""
        if not 0 < speed < np.inf:
            raise RideHailError(f"The speed must be above 0 metres a second, not {speed!r}.")
        return cls((0, 1), (0, 1000 / speed))

    @property
    def is_steady(self) -> bool:
        """Whether it is one speed. Only then are a road network's own travel times used."""
        return len(self.km) == 2 and set(self.hourly) == {1}

    def of(self, km: ArrayLike) -> FloatArray:
        """The seconds that drives of these lengths take on the driving clock."""
        return _interpolate(km, self.km, self.seconds)

    def driving_clock(self, wall: ArrayLike) -> FloatArray:
        """The driving clock at these seconds since midnight."""
        return _interpolate(wall, *_clocks(self.hourly))

    def wall_clock(self, driving: ArrayLike) -> FloatArray:
        """The seconds since midnight at these times of the driving clock."""
        return _interpolate(driving, *_clocks(self.hourly)[::-1])


@functools.lru_cache(maxsize=16)
def _clocks(hourly: tuple[float, ...]) -> tuple[FloatArray, FloatArray]:
    """Both clocks at each hour of two days, since rides end after midnight."""
    return np.arange(49.0) * HOUR, np.r_[0, np.cumsum(HOUR / np.tile(hourly, 2))]


def _interpolate(x: ArrayLike, knots: ArrayLike, values: ArrayLike) -> FloatArray:
    """Linear interpolation, whose last slope holds beyond the last knot."""
    x, knots, values = (np.asarray(each, np.float64) for each in (x, knots, values))
    slope = (values[-1] - values[-2]) / (knots[-1] - knots[-2])
    return np.asarray(np.interp(x, knots, values) + slope * np.maximum(x - knots[-1], 0))
