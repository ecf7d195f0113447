"""One compiled step for many days at once. It does what `Simulator` and `ValuesView` do together, to the last bit."""

import numpy as np

from ridehail_env.learning.zones import batch_serving, features
from ridehail_env.learning.zones.batch_state import FIRST, LAST, Pool, Setting, State
from ridehail_env.learning.zones.features import BOUND, NEW, OPEN_NOW, WAITED
from ridehail_env.learning.zones.graph import ZoneGraph, fill_open
from ridehail_env.learning.zones.resampling import source_epoch
from ridehail_env.learning.zones.scores import move_shares
from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel
from ridehail_env.zones import kernels
from ridehail_env.zones.kernels import index

SERVED, OFFERED, INCOME, MOVED = range(4)  # the rows of `figures`


@kernel
def _release(setting: Setting, pool: Pool, state: State, env: int, epoch: int, idle: IntArray) -> None:
    """Open the epoch's requests in place of the oldest, and count the open ones."""
    epochs, zones, ring = pool.known.shape[1] - 1, len(setting.travel), setting.patience + 1
    starts, pair_starts, draw = pool.starts[state.day[env]], pool.pair_starts[state.day[env]], state.draw[env]
    spans, offsets, total = state.spans[env, epoch % ring], state.offsets[env, epoch % ring], 0
    counts, pairs = state.counts[env], state.pairs[env]
    counts[:] = 0
    if epoch == epochs:
        return
    for zone in range(zones):
        cell = index((source_epoch(draw, epoch, zone, epochs) if zone < setting.active else epoch) * zones + zone)
        first, last = starts[cell], starts[cell + index(1)]
        spans[zone, FIRST], spans[zone, LAST] = first, last
        if first == last:
            continue
        pairs[zone, FIRST], pairs[zone, LAST], offsets[zone] = pair_starts[cell], pair_starts[cell + index(1)], total
        counts[NEW, zone] = counts[OPEN_NOW, zone] = last - first
        total += last - first
        if idle[zone]:
            for pair in range(index(pairs[zone, FIRST]), index(pairs[zone, LAST])):
                counts[BOUND, index(pool.pair_destination[pair])] += pool.pair_size[pair]
    if not setting.patience:
        return
    state.taken[env, epoch % ring, :total] = False
    for age in range(1, min(epoch, setting.patience) + 1):
        past = (epoch - age) % ring
        spans, offsets, taken = state.spans[env, past], state.offsets[env, past], state.taken[env, past]
        for zone in range(zones):
            for request in range(spans[zone, FIRST], spans[zone, LAST]):
                if not taken[offsets[zone] + request - spans[zone, FIRST]]:
                    counts[OPEN_NOW, zone] += 1
                    counts[WAITED, zone] += age
                    counts[BOUND, pool.destination[request]] += idle[zone] > 0


@kernel
def _move(setting: Setting, base: FloatArray, supply: IntArray, action: FloatArray) -> tuple[int, float]:
    """Send vehicles on as the action says; return how many went, and the km that they drive."""
    active, neighbours = setting.active, setting.neighbours[: setting.active]
    values, sent = np.zeros((1, active + 2)), np.zeros(neighbours.shape, np.int32)
    for column in range(active + 1):
        values[0, column] = action[column]
    links = setting.allowed, neighbours, setting.neighbour_epochs
    shares = move_shares(values, np.zeros(active, np.int32), setting.place, base, action[active + 1 :], *links)
    kernels.move(shares, 0, supply, neighbours, setting.travel, sent)
    moved, km = 0, 0.0
    for zone in range(active):
        for side in range(neighbours.shape[1]):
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
            if setting.patience or setting.unit:
                served, income = batch_serving.by_request(setting, pool, state, env, epoch - 1, supply, values)
            else:
                served, income = batch_serving.by_pair(setting, pool, state, env, epoch - 1, supply, values)
            if len(action) > active + 1:
                moved, km = _move(setting, setting.base[pool.kind[day], epoch - 1 :], supply, action)
                figures[MOVED, env], income = moved, income - setting.fuel_per_km * km
            for zone in range(zones):
                supply[1, zone] += supply[0, zone]
                offered += state.counts[env, NEW, zone]
            figures[SERVED, env], figures[OFFERED, env], figures[INCOME, env] = served, offered, income
        _release(setting, pool, state, env, epoch, supply[1])
        now = setting.times[pool.kind[day], epoch], pool.known[day, epoch], supply[1:], state.counts[env]
        features.fill(out[env], state.recent[env], *now, logs, state.vehicles[env], setting.patience)


@kernel
def fill_edges(edges: FloatArray, graph: ZoneGraph, pool: Pool, state: State, epoch: int) -> None:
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
        fill_open(edges[env], graph, origin[:count], destination[:count])
