"""A price on each second of a vehicle's day."""

from dataclasses import dataclass

import numpy as np

from ridehail_agents.streets.hindsight.one_seat.rides import Rides
from ridehail_env.plumbing.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Tariff:
    """A rate for each span of `width` seconds from the time `start` on. Before and after these, time is free."""

    start: int
    width: int
    rates: FloatArray  # (spans,) for each second, and never negative

    @property
    def edges(self) -> IntArray:
        """(spans + 1,) the times at which spans begin and end."""
        return self.start + self.width * np.arange(len(self.rates) + 1)

    @property
    def total(self) -> float:
        """The price of a vehicle's whole day."""
        return float(self.rates.sum() * self.width)

    def until(self, times: IntArray) -> FloatArray:
        """The price of all seconds before each time."""
        return np.interp(times, self.edges, np.r_[0, np.cumsum(self.rates) * self.width])

    def least_for_rides(self, rides: Rides) -> FloatArray:
        """The price of each ride's busy time, at the pickup time that makes it least.

        The price is linear in that time, but for where the ride's start or end crosses an edge. So it is least at such
        a time, or at the earliest or the latest.
        """
        earliest, latest, busy = (rides.table[name].astype(np.int64) for name in ("earliest", "latest", "busy"))
        least = np.full(len(busy), np.inf)
        for step in range(int((latest - earliest).max()) // self.width + 3):
            for offset in (0, busy):
                edge = self.start + ((earliest + offset - self.start) // self.width + step) * self.width
                pickup = np.clip(edge - offset, earliest, latest)
                least = np.minimum(least, self.until(pickup + busy) - self.until(pickup))
        return least

    def cheapest_before_rides(self, rides: Rides) -> tuple[IntArray, FloatArray]:
        """For each ride, the cheapest span that the `longest_gap` before its pickup can touch, and its rate.

        The span is -1, and the rate 0, where that can begin before the start.
        """
        first = np.maximum((rides.table["earliest"] - rides.longest_gap - self.start) // self.width, -1)
        last = (rides.table["latest"] - self.start) // self.width
        rates = np.append(self.rates, 0.0)
        cheapest = first
        for step in range(1, int((last - first).max()) + 1):
            span = np.minimum(first + step, last)
            cheapest = np.where(rates[span] < rates[cheapest], span, cheapest)
        return cheapest, rates[cheapest]

    def seconds_used(self, begins: IntArray, ends: IntArray, weights: FloatArray) -> FloatArray:
        """(spans,) the weighted seconds that these intervals have in each."""
        length = len(self.rates) * self.width + 1
        change = np.bincount(begins - self.start, weights, length) - np.bincount(ends - self.start, weights, length)
        return np.asarray(change.cumsum()[:-1].reshape(-1, self.width).sum(axis=1))
