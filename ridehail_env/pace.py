"""How long a drive takes, by its length and the hour."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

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
        return _Curve(self.km, self.seconds).at(km)

    def driving_clock(self, wall: ArrayLike) -> FloatArray:
        """The driving clock at these seconds since midnight."""
        return _clocks(self.hourly).driving.at(wall)

    def wall_clock(self, driving: ArrayLike) -> FloatArray:
        """The seconds since midnight at these times of the driving clock."""
        return _clocks(self.hourly).wall.at(driving)


class _Curve:
    """Straight lines between knots. The last slope holds beyond the last knot."""

    def __init__(self, knots: ArrayLike, values: ArrayLike) -> None:
        self._knots = np.asarray(knots, np.float64)
        self._values = np.asarray(values, np.float64)
        self._last_knot = self._knots[-1]
        self._last_slope = (self._values[-1] - self._values[-2]) / (self._knots[-1] - self._knots[-2])

    def at(self, x: ArrayLike) -> FloatArray:
        x = np.asarray(x, np.float64)
        beyond = np.maximum(x - self._last_knot, 0)
        return np.asarray(np.interp(x, self._knots, self._values) + self._last_slope * beyond)


class _Clocks(NamedTuple):
    """Each clock as a function of the other."""

    driving: _Curve
    wall: _Curve


@functools.lru_cache(maxsize=16)
def _clocks(hourly: tuple[float, ...]) -> _Clocks:
    """The knots are the hours of two days, since rides end after midnight."""
    wall = np.arange(49.0) * HOUR
    driving = np.r_[0, np.cumsum(HOUR / np.tile(hourly, 2))]
    return _Clocks(driving=_Curve(wall, driving), wall=_Curve(driving, wall))
