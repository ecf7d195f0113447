"""Dispatch in the compiled step, in two ways that give one result.

`values` has the value of each zone, and then the price. Both kernels return the requests served and their income.
"""

import numpy as np

from ridehail_env.learning.zones.batch_state import FIRST, LAST, Constants, LoadedDays, State
from ridehail_env.learning.zones.features import OPEN_NOW
from ridehail_env.learning.zones.scores import score_of
from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel
from ridehail_env.zones import kernels
from ridehail_env.zones.kernels import index


@kernel
def by_request(
    constants: Constants, days: LoadedDays, state: State, env: int, epoch: int, supply: IntArray, values: FloatArray
) -> tuple[int, float]:
    """In each zone serve the highest positive scores. Ties are served in order of arrival."""
    travel = constants.travel
    destination = days.destination
    income = days.income
    unit = constants.unit
    base = constants.base[days.kind[state.day[env]], epoch:]
    ring = constants.patience + 1
    price = values[-1]
    spans = state.spans[env]
    offsets = state.offsets[env]
    taken = state.taken[env]
    counts = state.counts[env]
    most = taken.size + 1
    last = len(base) - 1
    served = 0
    earned = 0.0
    wanted = np.empty((3, most), np.uint32)
    floats = np.empty((3, most), np.float32)
    requests = wanted[0]
    rows = wanted[1]
    slots = wanted[2]
    scores = floats[0]
    copy = floats[1]
    spare = floats[2]
    for zone in range(len(travel)):
        idle = supply[0, zone]
        count = index(0)
        if idle == 0 or counts[OPEN_NOW, zone] == 0:
            continue
        for age in range(min(epoch, ring - 1), -1, -1):
            row = (epoch - age) % ring if ring > 1 else 0
            first = spans[row, zone, FIRST]
            for request in range(index(first), index(spans[row, zone, LAST])):
                if ring > 1:
                    rows[count] = row
                    slots[count] = offsets[row, zone] + request - first
                    if taken[row, slots[count]]:
                        continue
                end = index(destination[request])
                gain = constants.bonus + (income[request] / unit if unit else 1.0)
                duration = travel[zone, end]
                base_gain = base[min(duration, last), end] - base[min(1, last), zone] if constants.bonus else 0.0
                score = np.float32(score_of(gain, base_gain, values[end] - values[zone], price, duration))
                requests[count] = request
                scores[count] = score
                copy[count] = score
                count = index(count + (score > 0))
        bar = 0.0  # Scores above it are served, and so are the first `ties` scores that equal it.
        ties = 0
        if count > idle:
            bar, larger = kernels.largest(copy[:count], idle, spare)
            ties = idle - larger
        for slot in range(count):
            tied = (scores[slot] == bar) & (ties > 0)
            chosen = (scores[slot] > bar) | tied
            end = index(destination[requests[slot]])
            supply[index(travel[zone, end]), end] += chosen
            ties -= tied
            earned += chosen * income[requests[slot]]
            if ring > 1:
                taken[rows[slot], slots[slot]] = chosen
        supply[0, zone] = idle - min(count, idle)
        served += int(min(count, idle))
    return served, earned


@kernel
def by_pair(
    constants: Constants, days: LoadedDays, state: State, env: int, epoch: int, supply: IntArray, values: FloatArray
) -> tuple[int, float]:
    """A quicker `by_request` for rules under which a score depends only on the origin and the destination.

    The requests of a pair of zones are served together. Only those that tie for the last vehicles go one by one.
    """
    travel = constants.travel
    ends = days.pair_destination
    sizes = days.pair_size
    base = constants.base[days.kind[state.day[env]], epoch:]
    price = values[-1]
    pairs = state.pairs[env]
    spans = state.spans[env, 0]
    last = len(base) - 1
    served = 0
    earned = 0.0
    scores = np.empty(len(travel), np.float32)
    tied = np.zeros(len(travel), np.bool_)
    for zone in range(len(travel)):
        idle = supply[0, zone]
        first = index(pairs[zone, FIRST])
        count = index(pairs[zone, LAST] - pairs[zone, FIRST])
        if idle == 0 or spans[zone, FIRST] == spans[zone, LAST]:
            continue
        wanted = 0
        for slot in range(count):
            end = index(ends[first + slot])
            duration = travel[zone, end]
            base_gain = base[min(duration, last), end] - base[min(1, last), zone] if constants.bonus else 0.0
            scores[slot] = score_of(constants.bonus + 1.0, base_gain, values[end] - values[zone], price, duration)
            wanted += sizes[first + slot] * (scores[slot] > 0)
        bar = np.float32(0)
        left = min(wanted, idle)
        if wanted > idle:  # Find the bar: the highest score at which the requests outnumber the vehicles.
            for slot in range(count):
                if scores[slot] > bar:
                    as_good = np.int32(0)
                    for other in range(count):
                        as_good += sizes[first + other] * (scores[other] >= scores[slot])
                    bar = scores[slot] if as_good > idle else bar
        supply[0, zone] = idle - left
        served += left
        for slot in range(count):
            end = index(ends[first + slot])
            chosen = scores[slot] > bar
            supply[index(travel[zone, end]), end] += chosen * sizes[first + slot]
            left -= chosen * sizes[first + slot]
            earned += chosen * days.pair_income[first + slot]
            tied[end] = scores[slot] == bar
        request = index(spans[zone, FIRST])
        while left:
            end = index(days.destination[request])
            if tied[end]:
                supply[index(travel[zone, end]), end] += 1
                left -= 1
                earned += days.income[request]
            request = index(request + 1)
    return served, earned
