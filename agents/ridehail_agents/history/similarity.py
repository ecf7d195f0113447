"""How much each history day resembles today so far: the first open problem of Xu et al."""

import numpy as np

from ridehail_agents.common.actions import new_requests
from ridehail_agents.history.samples import pickups_by_epoch
from ridehail_env import Observation, Scenario
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.scenario import is_weekend, weekday

RECENT_HOURS = 1.0  # Pickups are compared as sums that fade over this time.
MEMORY_HOURS = 6.0  # The differences found are remembered for this long.
SHARPNESS = 2.0  # A day twice as unlike today gets 2 ** -SHARPNESS of the weight.
OTHER_KIND = 0.02  # The weight, before any evidence, of a weekend day on a weekday or the other way round.
PRIOR_REQUESTS = 200.0  # The level stays near 1 until about this many requests have been seen.


class DaySimilarity:
    """Compares today's pickups by zone with those of `dates` at the same time of day.

    With `by_shape`, a day that differs from today only in its level counts as alike.
    """

    def __init__(self, history: Scenario, dates: list[str], *, by_shape: bool) -> None:
        self._zones = np.flatnonzero(history.pickups)
        hours = history.city.epoch_seconds / 3600
        counts = [pickups_by_epoch(history, date)[:, self._zones] for date in dates]
        self._pickups = np.stack(counts, axis=1, dtype=np.float32)  # (epochs, days, zones)
        self._weekend = np.array([is_weekend(weekday(date)) for date in dates])
        self._fade = np.exp(-hours / RECENT_HOURS)
        self._forget = np.exp(-hours / MEMORY_HOURS)
        self._by_shape = by_shape
        self.reset()

    def reset(self) -> None:
        """Begin a day."""
        self._today = np.zeros(len(self._zones))  # (zones,) recent pickups
        self._days = np.zeros(self._pickups.shape[1:])  # (days, zones) recent pickups
        self._distance = np.ones(len(self._days))

    def update(self, obs: Observation) -> FloatArray:
        """Take in this epoch's new requests, and return the days' weights, which add up to 1."""
        new = obs["origin"][new_requests(obs)]
        self._today = self._fade * self._today + np.bincount(new, minlength=len(obs["idle"]))[self._zones]
        self._days = self._fade * self._days + self._pickups[obs["epoch"]]
        days = self._days
        if self._by_shape:
            days = days * ((self._today.sum() + 1) / (days.sum(axis=1, keepdims=True) + 1))
        # Square roots give every zone's count about the same noise.
        self._distance = self._forget * self._distance + ((np.sqrt(days) - np.sqrt(self._today)) ** 2).sum(axis=1)
        prior = np.where(self._weekend == is_weekend(obs["weekday"]), 1, OTHER_KIND)
        weights: FloatArray = prior * ((self._distance.min() + 1) / (self._distance + 1)) ** SHARPNESS
        weights /= weights.sum()
        return weights

    def level(self, weights: FloatArray) -> float:
        """The ratio of today's recent requests to those of the weighted days."""
        expected = (weights * self._days.sum(axis=1)).sum()
        return float((self._today.sum() + PRIOR_REQUESTS) / (expected + PRIOR_REQUESTS))
