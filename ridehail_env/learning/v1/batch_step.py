"""One compiled step for many days at once. It does what `Simulator` and `ValuesView` do together, to the last bit.

Zones are numbered with the active ones first, and requests are kept by zone, so one without idle vehicles is skipped.
"""

from typing import NamedTuple

import numpy as np

from ridehail_env.learning import scoring
from ridehail_env.learning.v1 import live_features, zone_graph
from ridehail_env.learning.v1.live_features import NEW, OPEN_NOW, WAITED
from ridehail_env.learning.v1.resampling import source_epoch
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray, kernel
from ridehail_env.zones import kernels
from ridehail_env.zones.kernels import index

SERVED, OFFERED, INCOME, MOVED = range(4)  # the rows of `figures`
FIRST, LAST = range(2)  # of a span of requests


class Setting(NamedTuple):
    """The city and the rules."""

    active: int
    patience: int
    unit: float  # the income of a mean trip, or 0 if requests served are the reward
    bonus: float
    fuel_per_km: float
    travel: IntArray  # (zones, zones)
    base: FloatArray  # (2 kinds, epochs + 1, zones)
    times: FloatArray  # (2 kinds, epochs + 1, 5)
    place: IntArray  # (zones,) as in `scoring`
    neighbours: IntArray  # (zones, 6)
    neighbour_km: FloatArray  # (zones, 6)
    neighbour_epochs: IntArray  # (zones, 6)
    allowed: BoolArray  # (zones, 6)


class Pool(NamedTuple):
    """The days that are being played, once for all envs."""

    starts: IntArray  # (days, epochs * zones + 1) where the requests of each epoch and zone begin
    destination: IntArray  # (requests of all days,)
    income: FloatArray  # (requests of all days,)
    known: FloatArray  # (days, epochs + 1, active zones, columns)
    kind: IntArray  # (days,)


class State(NamedTuple):
    """Each env's own."""

    day: IntArray  # (envs,) in the pool
    draw: IntArray  # (envs,) of the resampling
    vehicles: IntArray  # (envs,)
    supply: IntArray  # (envs, rows, zones) from the row `now` on: idle, then arriving
    spans: IntArray  # (envs, patience + 1, zones, 2) the requests released in each of the last epochs, as a ring
    taken: BoolArray  # (envs, patience + 1, most in an epoch) which of those are served, zone after zone
    offsets: IntArray  # (envs, patience + 1, zones) where each zone's begin in `taken`
    counts: IntArray  # (envs, 3, zones) as in `live_features`
    recent: FloatArray  # (envs, active zones)


@kernel
def _release(setting: Setting, pool: Pool, state: State, env: int, epoch: int) -> None:
    """Open the epoch's requests in place of the oldest, and count the open ones."""
    epochs, zones, ring = pool.known.shape[1] - 1, len(setting.travel), setting.patience + 1
    starts, counts, draw = pool.starts[state.day[env]], state.counts[env], state.draw[env]
    spans, offsets, total = state.spans[env, epoch % ring], state.offsets[env, epoch % ring], 0
    if epoch == epochs:
        counts[:] = 0
        return
    for zone in range(zones):
        cell = index((source_epoch(draw, epoch, zone, epochs) if zone < setting.active else epoch) * zones + zone)
        spans[zone, FIRST], spans[zone, LAST], offsets[zone] = starts[cell], starts[cell + index(1)], total
        counts[NEW, zone] = counts[OPEN_NOW, zone] = spans[zone, LAST] - spans[zone, FIRST]
        total += counts[NEW, zone]
    if not setting.patience:
        return
    state.taken[env, epoch % ring, :total], counts[WAITED] = False, 0
    for age in range(1, min(epoch, setting.patience) + 1):
        past = (epoch - age) % ring
        spans, offsets, taken = state.spans[env, past], state.offsets[env, past], state.taken[env, past]
        for zone in range(zones):
            for slot in range(offsets[zone], offsets[zone] + spans[zone, LAST] - spans[zone, FIRST]):
                counts[OPEN_NOW, zone] += not taken[slot]
                counts[WAITED, zone] += age * (not taken[slot])


@kernel
def _serve(
    setting: Setting, pool: Pool, state: State, env: int, epoch: int, supply: IntArray, values: FloatArray
) -> tuple[int, float]:
    """In each zone serve the highest positive scores, ties in order of arrival. `values` has the price last."""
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
                score = np.float32(scoring.score_of(gain, base_gain, values[end] - values[zone], price, duration))
                requests[count], scores[count], copy[count] = request, score, score
                count = index(count + (score > 0))
        bar, ties = 0.0, 0
        if count > idle:
            bar, larger = kernels._largest(copy[:count], idle, spare)
            ties = idle - larger
        for slot in range(count):
            tied = (scores[slot] == bar) & (ties > 0)
            chosen, end = (scores[slot] > bar) | tied, index(destination[requests[slot]])
            supply[index(travel[zone, end]), end] += chosen
            ties, earned = ties - tied, earned + chosen * income[requests[slot]]
            if ring > 1:
                taken[rows[slot], slots[slot]] = chosen
        supply[0, zone], served = idle - min(count, idle), served + min(count, idle)
    return served, earned


@kernel
def _move(setting: Setting, base: FloatArray, supply: IntArray, action: FloatArray) -> tuple[int, float]:
    """Send vehicles on as the action says; return how many went, and the km that they drive."""
    active, neighbours = setting.active, setting.neighbours[: setting.active]
    values, sent = np.zeros((1, active + 2)), np.zeros(neighbours.shape, np.int32)
    for column in range(active + 1):
        values[0, column] = action[column]
    links = setting.allowed, neighbours, setting.neighbour_epochs
    shares = scoring.move_shares(values, np.zeros(active, np.int32), setting.place, base, action[active + 1 :], *links)
    kernels.move(shares, 0, supply, neighbours, setting.travel, sent)
    moved, km = 0, 0.0
    for zone in range(active):
        for side in range(sent.shape[1]):
            moved, km = moved + sent[zone, side], km + sent[zone, side] * np.float64(setting.neighbour_km[zone, side])
    return moved, km


@kernel
def step(
    setting: Setting,
    pool: Pool,
    state: State,
    epoch: int,
    rows: tuple[int, int],
    actions: FloatArray,
    logs: FloatArray,
    out: FloatArray,
    figures: FloatArray,
) -> None:
    """Play the epoch before `epoch`, if there is one, and observe `epoch`. `rows` of `supply` hold that epoch on."""
    active, zones = setting.active, len(setting.travel)
    values = np.zeros(zones + 1)
    for env in range(len(out)):
        day, supply = state.day[env], state.supply[env, rows[0] : rows[1]]
        if epoch:
            action, offered = actions[env], 0
            for zone in range(active):
                values[zone] = action[zone]
            values[-1] = action[active]
            served, income = _serve(setting, pool, state, env, epoch - 1, supply, values)
            if len(action) > active + 1:
                moved, km = _move(setting, setting.base[pool.kind[day], epoch - 1 :], supply, action)
                figures[MOVED, env], income = moved, income - setting.fuel_per_km * km
            for zone in range(zones):
                supply[1, zone] += supply[0, zone]
                offered += state.counts[env, NEW, zone]
            figures[SERVED, env], figures[OFFERED, env], figures[INCOME, env] = served, offered, income
        _release(setting, pool, state, env, epoch)
        now = setting.times[pool.kind[day], epoch], pool.known[day, epoch], supply[1:], state.counts[env]
        live_features.fill(out[env], state.recent[env], *now, logs, state.vehicles[env], setting.patience)


@kernel
def fill_edges(edges: FloatArray, graph: zone_graph.ZoneGraph, pool: Pool, state: State, epoch: int) -> None:
    """Write the open requests into each env's `edges`."""
    ring, most = state.taken.shape[1:]
    origin, destination = np.empty(ring * most, np.int32), np.empty(ring * most, np.int32)
    for env in range(len(edges)):
        count = 0
        for row in range(min(epoch + 1, ring)):
            for zone in range(len(graph.first) - 1):
                first, slot = state.spans[env, row, zone, FIRST], state.offsets[env, row, zone]
                for request in range(first, state.spans[env, row, zone, LAST]):
                    if not state.taken[env, row, slot + request - first]:
                        origin[count], destination[count], count = zone, pool.destination[request], count + 1
        zone_graph.fill_open(edges[env], graph, origin[:count], destination[:count])
