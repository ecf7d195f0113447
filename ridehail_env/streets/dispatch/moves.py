"""Sending idle vehicles toward a sample of the latest pickups, as Alonso-Mora et al. and NeurADP do."""

import numpy as np

from ridehail_env.plumbing.arrays import IntArray, inner, kernel
from ridehail_env.streets.dispatch.decision import Dispatch
from ridehail_env.streets.legs import EAST, NORTH, Lattice, as_place, drive, set_place, target_at
from ridehail_env.streets.state import Table
from ridehail_env.streets.travel import Travel

MEMORY = 1_000  # pickups
SMALL_GROUP = 24  # vehicles, among which targets are swapped while that shortens the drives


class Rebalancer:
    """Remembers a day's latest pickups, and shares out a sample of them among the idle vehicles."""

    def __init__(self, travel: Travel, seed: int | None = None) -> None:
        self._travel = travel
        self._rng = np.random.default_rng(seed)
        self._latest: IntArray = np.empty((MEMORY, 3), np.int32)  # a ring of places
        self._count = 0  # of the day's pickups so far

    def propose(self, dispatch: Dispatch) -> tuple[IntArray, IntArray]:
        """The idle vehicles and a target for each. Call it once in every epoch."""
        vehicles, _, requests = dispatch.tables
        self._count = _remember(self._latest, self._count, requests, dispatch.epoch)
        idle = dispatch.idle.nonzero()[0]
        if not len(idle) or not self._count:
            return idle[:0], idle[:0]
        shuffled = self._rng.permutation(min(self._count, MEMORY))
        ways = self._travel.ways
        return idle, _share_out(vehicles, idle, self._latest, self._count, shuffled, ways.seconds, ways.lattice)


@kernel
def _remember(latest: IntArray, count: int, requests: Table, epoch: int) -> int:
    """Write the new requests' pickups over the oldest of the `latest`, and return how many there have been."""
    for slot in range(len(requests)):
        if requests[slot].offered_at == epoch:
            set_place(latest[count % MEMORY], as_place(requests[slot].pickup))
            count += 1
    return count


@kernel
def _share_out(
    vehicles: Table,
    idle: IntArray,
    latest: IntArray,
    count: int,
    shuffled: IntArray,
    seconds: IntArray,
    lattice: Lattice,
) -> IntArray:
    """A target for each idle vehicle. The pickups are taken in the `shuffled` order of age, again if they run out."""
    oldest = max(count - MEMORY, 0)
    starts = np.empty((len(idle), 3), np.int32)
    ends = np.empty((len(idle), 3), np.int32)
    for row in range(len(idle)):
        set_place(starts[row], as_place(vehicles[idle[row]].place))
        set_place(ends[row], as_place(latest[(oldest + shuffled[row % len(shuffled)]) % MEMORY]))
    chosen = pair_up(starts, ends, seconds)
    targets = np.empty(len(idle), np.int32)
    for row in range(len(idle)):
        targets[row] = target_at(lattice, as_place(ends[chosen[row]]))
    return targets


@kernel
def pair_up(starts: IntArray, ends: IntArray, seconds: IntArray) -> IntArray:
    """For each of the (n, 3) `starts`, a different one of the n `ends`, with short drives between them.

    An exact assignment would take minutes a day. So both sets are halved across their longer side, again and again,
    and ends are swapped only within the small groups that are left.
    """
    # The start and the end at the same position of these orders are a pair.
    start_order = np.empty(len(starts), np.int64)
    end_order = np.empty(len(starts), np.int64)
    for row in range(len(starts)):
        start_order[row] = end_order[row] = row
    groups = [(0, len(starts))]
    while groups:
        begin, end = groups.pop()
        own_starts = start_order[begin:end]
        own_ends = end_order[begin:end]
        if end - begin <= SMALL_GROUP:
            _swap_ends(starts, ends, own_starts, own_ends, seconds)
            continue
        width = _extent(starts, own_starts, False) + _extent(ends, own_ends, False)
        height = _extent(starts, own_starts, True) + _extent(ends, own_ends, True)
        _sort_along(starts, own_starts, height > width)
        _sort_along(ends, own_ends, height > width)
        middle = (begin + end) // 2
        groups.append((begin, middle))
        groups.append((middle, end))
    chosen = np.empty(len(starts), np.int64)
    for row in range(len(starts)):
        chosen[start_order[row]] = end_order[row]
    return chosen


@inner
def _extent(places: IntArray, numbers: IntArray, northward: bool) -> int:
    """The metres over which these places are spread, from west to east or from south to north."""
    axis = NORTH if northward else EAST
    least = most = places[numbers[0], axis]
    for number in numbers:
        least = min(least, places[number, axis])
        most = max(most, places[number, axis])
    return most - least  # type: ignore[no-any-return]


@kernel
def _sort_along(places: IntArray, numbers: IntArray, northward: bool) -> None:
    """Sort the numbers of places by one coordinate. It is put in the high bits of each number for the sort."""
    axis = NORTH if northward else EAST
    for at in range(len(numbers)):
        numbers[at] += places[numbers[at], axis] * (1 << 32)
    numbers.sort()
    for at in range(len(numbers)):
        numbers[at] &= 0xFFFFFFFF


@inner
def _swap_ends(starts: IntArray, ends: IntArray, own_starts: IntArray, own_ends: IntArray, seconds: IntArray) -> None:
    """In two passes over all pairs of starts, swap their ends if that lowers the sum of the squared drives."""
    for _ in range(2):
        for a in range(len(own_starts)):
            for b in range(a + 1, len(own_starts)):
                start_a, end_a = as_place(starts[own_starts[a]]), as_place(ends[own_ends[a]])
                start_b, end_b = as_place(starts[own_starts[b]]), as_place(ends[own_ends[b]])
                kept = drive(seconds, start_a, end_a) ** 2 + drive(seconds, start_b, end_b) ** 2
                swapped = drive(seconds, start_a, end_b) ** 2 + drive(seconds, start_b, end_a) ** 2
                if swapped < kept:
                    own_ends[a], own_ends[b] = own_ends[b], own_ends[a]
