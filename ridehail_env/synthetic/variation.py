"""How one day differs from another of the same weekday, beyond Poisson noise."""

from dataclasses import dataclass

import numpy as np

from ridehail_env.arrays import FloatArray


@dataclass(frozen=True)
class Variation:
    """Standard deviations of the logarithm of demand. A `day` part lasts all day; a `drift` part wanders."""

    level_day: float = 0  # of the whole city
    level_drift: float = 0
    level_memory: float = 0  # the drift's correlation from one hour to the next
    place_day: float = 0  # of one zone's share
    place_drift: float = 0
    place_memory: float = 0

    def level(self, rng: np.random.Generator) -> FloatArray:
        """(24,) a day's factors on the whole city's demand, with mean 1."""
        noise = _wander(rng, self.level_day, self.level_drift, self.level_memory, ())
        factors: FloatArray = np.exp(noise - (self.level_day**2 + self.level_drift**2) / 2)
        return factors

    def place(self, rng: np.random.Generator, zones: int) -> FloatArray:
        """(24, 2, zones) a day's extra pulls on the pickups and drop-offs of each zone."""
        return _wander(rng, self.place_day, self.place_drift, self.place_memory, (2, zones))


def _wander(rng: np.random.Generator, day: float, drift: float, memory: float, shape: tuple[int, ...]) -> FloatArray:
    noise = rng.normal(size=(24, *shape))
    for hour in range(1, 24):
        noise[hour] = memory * noise[hour - 1] + np.sqrt(1 - memory**2) * noise[hour]
    return day * rng.normal(size=shape) + drift * noise
