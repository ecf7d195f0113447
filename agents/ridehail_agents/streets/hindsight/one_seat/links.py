"""Choosing, of all pairs of rides that one vehicle can serve in a row, the few that are worth pricing."""

from typing import NamedTuple

import numpy as np

from ridehail_agents.streets.hindsight.one_seat.rides import Rides, gaps_before
from ridehail_agents.streets.hindsight.one_seat.shortlist import keep_least, scatter
from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel

MOST = 10  # links to each ride, and from it
TO = 0
FROM = 1
TIE_RATE = 1e-7  # Where time is free, the shortest gaps are chosen.


class Links(NamedTuple):
    """Pairs of rides, by their rows."""

    before: IntArray
    after: IntArray
    gap: IntArray  # seconds


def cheapest_links(rides: Rides, resale: FloatArray, cost: FloatArray, rate: FloatArray, blur: float) -> Links:
    """The links to and from each ride that lose least at these prices, with up to `blur` seconds of noise."""
    shape = (2, len(rides.table), MOST)
    others = np.full(shape, -1, np.int32)
    gaps = np.zeros(shape, np.int32)
    _shortlist(rides, resale, cost, rate + TIE_RATE, blur, np.full(shape, np.inf, np.float32), others, gaps)
    own = np.broadcast_to(np.arange(len(rides.table), dtype=np.int32)[:, None], shape[1:])
    found = others >= 0
    before = np.concatenate([others[TO][found[TO]], own[found[FROM]]])
    after = np.concatenate([own[found[TO]], others[FROM][found[FROM]]])
    return Links(before, after, gaps[found])


@kernel
def _shortlist(
    rides: Rides,
    resale: FloatArray,
    cost: FloatArray,
    rate: FloatArray,
    blur: float,
    losses: FloatArray,
    others: IntArray,
    gaps: IntArray,
) -> None:
    room = np.empty(len(resale), np.int32)
    worst_from = np.full(len(resale), np.inf)
    for after in range(len(resale)):
        worst_to = np.inf
        first = rides.first[after]
        for row, gap in enumerate(gaps_before(rides, after, room)):
            before = first + row
            loss = resale[before] + rate[after] * gap - cost[after]
            if (loss >= max(worst_to, worst_from[before])) | (gap == rides.longest_gap):
                continue
            loss += rate[after] * blur * scatter(before, after)
            if loss < worst_to:
                worst_to = keep_least(losses[TO, after], others[TO, after], gaps[TO, after], loss, before, gap)
            if loss < worst_from[before]:
                lists = losses[FROM, before], others[FROM, before], gaps[FROM, before]
                worst_from[before] = keep_least(*lists, loss, after, gap)
