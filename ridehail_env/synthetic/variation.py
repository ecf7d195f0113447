"""How one day differs from another of the same weekday, beyond Poisson noise."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.scenario import SATURDAY
from ridehail_env.synthetic.portable_random import Random

LAGS = 8  # hours over which departures are compared
CERTAINTY = 4  # Variation counts only if it is this many standard errors above what chance gives.
MEMORIES = np.arange(0, 0.81, 0.05)  # A slower drift cannot be told from a change that lasts all day.


class HourlyCounts(NamedTuple):
    """One date's requests over the hours that its file covers."""

    weekday: int
    first_hour: int
    counts: IntArray  # (hours, 2, zones) pickups and drop-offs


@dataclass(frozen=True)
class Variation:
    """Standard deviations of the logarithm of demand. A `day` part lasts all day; a `drift` part wanders."""

    level_day: float = 0  # of the whole city
    level_drift: float = 0
    level_memory: float = 0  # the drift's correlation from one hour to the next
    place_day: float = 0  # of one zone's share
    place_drift: float = 0
    place_memory: float = 0

    @property
    def level_sd(self) -> float:
        """The standard deviation of the whole city's demand in an hour."""
        return float(np.hypot(self.level_day, self.level_drift))

    @property
    def place_sd(self) -> float:
        """The standard deviation of a zone's share of an hour."""
        return float(np.hypot(self.place_day, self.place_drift))

    def level(self, rng: Random) -> FloatArray:
        """(24,) a day's factors on the whole city's demand, with mean 1."""
        noise = _wander(rng, self.level_day, self.level_drift, self.level_memory, ())
        factors: FloatArray = np.exp(noise - self.level_sd**2 / 2)
        return factors

    def place(self, rng: Random, zones: int) -> FloatArray:
        """(24, 2, zones) a day's extra pulls on the pickups and drop-offs of each zone."""
        return _wander(rng, self.place_day, self.place_drift, self.place_memory, (2, zones))


def _wander(rng: Random, day: float, drift: float, memory: float, shape: tuple[int, ...]) -> FloatArray:
    """(24, *shape) a normal draw that lasts all day, plus an autoregressive drift from hour to hour."""
    noise = rng.normal(size=(24, *shape))
    for hour in range(1, 24):
        noise[hour] = memory * noise[hour - 1] + np.sqrt(1 - memory**2) * noise[hour]
    return day * rng.normal(size=shape) + drift * noise


def measure(days: Iterable[HourlyCounts]) -> tuple[Variation | None, Variation | None]:
    """The variation of weekdays and of weekend days. It takes two dates of one weekday that cover the same hours."""
    alike = defaultdict(list)
    for day in days:
        alike[day.weekday, day.first_hour, len(day.counts)].append(day.counts)
    sums = np.zeros((2, 2, 3, LAGS))  # kind of day; level or place; the rows of `_lagged`
    for (weekday, *_), group in alike.items():
        if len(group) < 2:
            continue
        counts = np.array(group, np.float64)  # (dates, hours, 2, zones)
        level = counts.sum(axis=3, keepdims=True)
        usual = np.broadcast_to(level.mean(axis=0), level.shape)
        shared_out = level * counts.sum(axis=0) / np.maximum(level.sum(axis=0), 1)
        sums[int(weekday >= SATURDAY)] += _lagged(level, usual, shares=False), _lagged(counts, shared_out, shares=True)
    return _variation(*sums[0]), _variation(*sums[1])


def _variation(level: FloatArray, place: FloatArray) -> Variation | None:
    """The variation that two results of `_lagged` show, or None if no dates could be compared."""
    weight = level[1, 0]
    return Variation(*_split(*level), *_split(*place)) if weight else None


def _lagged(counts: FloatArray, expected: FloatArray, shares: bool) -> FloatArray:
    """(3, LAGS) sums for each lag in hours: of products of departures, of their weights, and of what chance gives.

    A departure is a count less what is `expected`. Busy hours and zones weigh more.
    With `shares`, the expected counts add up to each hour's own total. That hides a part of the Poisson noise and of
    the departures, and the sums allow for it.
    """
    dates, hours = counts.shape[:2]
    root = np.sqrt(expected)
    free = (dates - 1) / dates  # The expected counts are these dates' mean, which uses up one degree of freedom.
    residual = (counts - expected) / np.maximum(root, 1e-9)
    sums = np.zeros((3, LAGS))
    noisy = np.count_nonzero(expected)
    if shares:
        total = expected.sum(axis=3, keepdims=True)
        root = root * np.sqrt(np.maximum(1 - ((expected / np.maximum(total, 1)) ** 2).sum(axis=3, keepdims=True), 0))
        noisy -= np.count_nonzero(total)
    for lag in range(min(LAGS, hours)):
        sums[:2, lag] = [(part[:, lag:] * part[:, : hours - lag]).sum() for part in (residual, root)]
    sums[2, 0] = free * noisy
    sums[1] *= free
    return sums


def _split(products: FloatArray, weights: FloatArray, chance: FloatArray) -> tuple[float, float, float]:
    """The day part, drift and memory whose covariances are nearest to those seen. The variance is kept exactly."""
    if products[0] - chance[0] <= CERTAINTY * np.sqrt(2 * chance[0]):
        return 0, 0, 0
    covariance = (products - chance) / np.maximum(weights, 1e-9)
    variance = float(np.clip(covariance[0], 0, 1))
    lasting, memory = (grid.reshape(-1, 1) for grid in np.meshgrid(np.linspace(0, 1, 101), MEMORIES))
    model = variance * (lasting + (1 - lasting) * memory ** np.arange(LAGS))
    best = (weights * (model - covariance) ** 2).sum(axis=1).argmin()
    day, drift = np.sqrt(variance * np.array([lasting[best, 0], 1 - lasting[best, 0]])).tolist()
    return day, drift, float(memory[best, 0])
