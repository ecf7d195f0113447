"""Dispatch in the compiled step, in two ways that give one result. `values` has each zone's, and the price last."""

import numpy as np

from ridehail_env.learning.zones.batch_state import FIRST, LAST, Pool, Setting, State
from ridehail_env.learning.zones.features import OPEN_NOW
from ridehail_env.learning.zones.scores import score_of
from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel
from ridehail_env.zones import kernels
from ridehail_env.zones.kernels import index


@kernel
def by_request(
    setting: Setting, pool: Pool, state: State, env: int, epoch: int, supply: IntArray, values: FloatArray
) -> tuple[int, float]:
    """In each zone serve the highest positive scores, ties in order of arrival."""
    travel, destination, income, unit = setting.travel, pool.destination, pool.income, setting.unit
    base, ring, price = setting.base[pool.kind[state.day[env]], epoch:], setting.patience + 1, values[-1]
    spans, offsets, taken, counts = state.spans[env], state.offsets[env], state.taken[env], state.counts[env]
    most, last, served, earned = taken.size + 1, len(base) - 1, 0, 0.0
    wanted, floats = np.empty((3, most), np.uint32), np.empty((3, most), np.float32)
    requests, rows, slots, scores, copy, spare = wanted[0], wanted[1], wanted[2], floats[0], floats[1], floats[2]
    for zone in range(len(travel)):
        idle, count = supply[0, zone], index(0)
        if idle == 0 or counts[OPEN_NOW, zone] == 0:
            continue
        for age in range(min(epoch, ring - 1), -1, -1):
            row = (epoch - age) % ring if ring > 1 else 0
            first = spans[row, zone, FIRST]
            for request in range(index(first), index(spans[row, zone, LAST])):
                if ring > 1:
                    rows[count], slots[count] = row, offsets[row, zone] + request - first
                    if taken[row, slots[count]]:
                        continue
                end = index(destination[request])
                gain, duration = setting.bonus + (income[request] / unit if unit else 1.0), travel[zone, end]
                base_gain = base[min(duration, last), end] - base[min(1, last), zone] if setting.bonus else 0.0
                score = np.float32(score_of(gain, base_gain, values[end] - values[zone], price, duration))
                requests[count], scores[count], copy[count] = request, score, score
                count = index(count + (score > 0))
        bar, ties = 0.0, 0
        if count > idle:
            bar, larger = kernels.largest(copy[:count], idle, spare)
            ties = idle - larger
        for slot in range(count):
            tied = (scores[slot] == bar) & (ties > 0)
            chosen, end = (scores[slot] > bar) | tied, index(destination[requests[slot]])
            supply[index(travel[zone, end]), end] += chosen
            ties, earned = ties - tied, earned + chosen * income[requests[slot]]
            if ring > 1:
                taken[rows[slot], slots[slot]] = chosen
        supply[0, zone], served = idle - min(count, idle), served + int(min(count, idle))
    return served, earned


@kernel
def by_pair(
    setting: Setting, pool: Pool, state: State, env: int, epoch: int, supply: IntArray, values: FloatArray
) -> tuple[int, float]:
    """The same where a score depends only on the two zones. Only those of the last score served go one by one."""
    travel, ends, sizes = setting.travel, pool.pair_destination, pool.pair_size
    base, price, pairs = setting.base[pool.kind[state.day[env]], epoch:], values[-1], state.pairs[env]
    spans, last, served, earned = state.spans[env, 0], len(base) - 1, 0, 0.0
    scores, tied = np.empty(len(travel), np.float32), np.zeros(len(travel), np.bool_)
    for zone in range(len(travel)):
        idle, first, count = supply[0, zone], index(pairs[zone, FIRST]), index(pairs[zone, LAST] - pairs[zone, FIRST])
        if idle == 0 or spans[zone, FIRST] == spans[zone, LAST]:
            continue
        wanted = 0
        for slot in range(count):
            end = index(ends[first + slot])
            duration = travel[zone, end]
            base_gain = base[min(duration, last), end] - base[min(1, last), zone] if setting.bonus else 0.0
            scores[slot] = score_of(setting.bonus + 1.0, base_gain, values[end] - values[zone], price, duration)
            wanted += sizes[first + slot] * (scores[slot] > 0)
        bar, left = np.float32(0), min(wanted, idle)
        if wanted > idle:  # The bar is the highest score whose requests, with all better ones, are too many.
            for slot in range(count):
                if scores[slot] > bar:
                    as_good = np.int32(0)
                    for other in range(count):
                        as_good += sizes[first + other] * (scores[other] >= scores[slot])
                    bar = scores[slot] if as_good > idle else bar
        supply[0, zone], served = idle - left, served + left
        for slot in range(count):
            end, chosen = index(ends[first + slot]), scores[slot] > bar
            supply[index(travel[zone, end]), end] += chosen * sizes[first + slot]
            left, earned = left - chosen * sizes[first + slot], earned + chosen * pool.pair_income[first + slot]
            tied[end] = scores[slot] == bar
        request = index(spans[zone, FIRST])
        while left:
            end = index(pool.destination[request])
            if tied[end]:
                supply[index(travel[zone, end]), end] += 1
                left, earned = left - 1, earned + pool.income[request]
            request = index(request + 1)
    return served, earned
