"""Sending idle vehicles toward a sample of the latest pickups, as Alonso-Mora et al. and NeurADP do."""

import numpy as np

from ridehail_env.plumbing.arrays import IntArray, kernel
from ridehail_env.streets.dispatch import Dispatch
from ridehail_env.streets.legs import drive, place_in
from ridehail_env.streets.travel import Travel

MEMORY = 1_000  # pickups
SMALL_PART = 24  # vehicles, among which targets are swapped while that shortens the drives


class Rebalancer:
    """Remembers a day's latest pickups, and shares out a sample of them among the idle vehicles."""

    def __init__(self, travel: Travel, seed: int | None = None) -> None:
        self._travel, self._rng = travel, np.random.default_rng(seed)
        self._latest: IntArray = np.empty((0, 3), np.int32)

    def propose(self, dispatch: Dispatch) -> tuple[IntArray, IntArray]:
        """The idle vehicles and a target for each. Call it once in every epoch."""
        obs, count = dispatch.obs, dispatch.obs["count"]
        self._latest = np.concatenate([self._latest, obs["pickup"][:count][obs["waited"][:count] == 0]])[-MEMORY:]
        idle = np.flatnonzero(dispatch.stops == 0)
        if not len(idle) or not len(self._latest):
            return idle[:0], idle[:0]
        sample = self._latest[np.resize(self._rng.permutation(len(self._latest)), len(idle))]
        chosen = _pair_up(np.ascontiguousarray(obs["place"][idle]), sample, self._travel.ways.seconds)
        return idle, self._travel.target_of(sample[chosen])


@kernel
def _pair_up(vehicles: IntArray, targets: IntArray, seconds: IntArray) -> IntArray:
    """A target for each vehicle, of as many, with short drives. An exact assignment would take minutes a day.

    Both sets are halved across their longer side, again and again, and the halves are paired.
    """
    own, chosen = np.arange(len(vehicles)), np.arange(len(vehicles))
    parts = [(0, len(vehicles))]
    while parts:
        begin, end = parts.pop()
        if end - begin > SMALL_PART:
            ours, theirs = vehicles[own[begin:end]], targets[chosen[begin:end]]
            axis = int(np.ptp(ours[:, 1]) + np.ptp(theirs[:, 1]) > np.ptp(ours[:, 0]) + np.ptp(theirs[:, 0]))
            _reorder(own, begin, ours[:, axis])
            _reorder(chosen, begin, theirs[:, axis])
            parts += [(begin, (begin + end) // 2), ((begin + end) // 2, end)]
            continue
        for _ in range(2):
            for a in range(begin, end):
                for b in range(a + 1, end):
                    first, second = place_in(vehicles, own[a], 0), place_in(vehicles, own[b], 0)
                    one, other = place_in(targets, chosen[a], 0), place_in(targets, chosen[b], 0)
                    kept = drive(seconds, first, one) ** 2 + drive(seconds, second, other) ** 2
                    if drive(seconds, first, other) ** 2 + drive(seconds, second, one) ** 2 < kept:
                        chosen[a], chosen[b] = chosen[b], chosen[a]
    found = np.empty(len(own), np.int64)
    for at in range(len(own)):
        found[own[at]] = chosen[at]
    return found


@kernel
def _reorder(numbers: IntArray, begin: int, by: IntArray) -> None:
    """Sort the part of `numbers` that starts at `begin` by these keys."""
    keys = np.empty(len(by), np.int64)
    for at in range(len(by)):
        keys[at] = by[at] * (1 << 32) + numbers[begin + at]
    keys.sort()
    for at in range(len(by)):
        numbers[begin + at] = keys[at] & 0xFFFFFFFF
