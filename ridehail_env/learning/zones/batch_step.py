"""One compiled step for many days at once. It does what `Simulator` and `ValuesView` do together, to the last bit."""

import numpy as np

from ridehail_env.learning.zones import batch_serving, features
from ridehail_env.learning.zones.batch_state import FIRST, LAST, Constants, LoadedDays, State
from ridehail_env.learning.zones.features import BOUND, NEW, OPEN_NOW, WAITED
from ridehail_env.learning.zones.graph import ZoneGraph, fill_open
from ridehail_env.learning.zones.resampling import source_epoch
from ridehail_env.learning.zones.scores import move_shares
from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel
from ridehail_env.zones import kernels
from ridehail_env.zones.kernels import index

SERVED, OFFERED, INCOME, MOVED = range(4)  # the rows of `figures`


@kernel
def _release(constants: Constants, days: LoadedDays, state: State, env: int, epoch: int, idle: IntArray) -> None:
    """Release the epoch's requests, drop those whose patience has run out, and count the open ones."""
    epochs = days.known.shape[1] - 1
    zones = len(constants.travel)
    ring = constants.patience + 1
    starts = days.starts[state.day[env]]
    pair_starts = days.pair_starts[state.day[env]]
    draw = state.draw[env]
    spans = state.spans[env, epoch % ring]
    offsets = state.offsets[env, epoch % ring]
    total = 0
    counts = state.counts[env]
    pairs = state.pairs[env]
    counts[:] = 0
    if epoch == epochs:
        return
    for zone in range(zones):
        cell = index((source_epoch(draw, epoch, zone, epochs) if zone < constants.active else epoch) * zones + zone)
        first = starts[cell]
        last = starts[cell + index(1)]
        spans[zone, FIRST] = first
        spans[zone, LAST] = last
        if first == last:
            continue
        pairs[zone, FIRST] = pair_starts[cell]
        pairs[zone, LAST] = pair_starts[cell + index(1)]
        offsets[zone] = total
        counts[NEW, zone] = counts[OPEN_NOW, zone] = last - first
        total += last - first
        if idle[zone]:
            for pair in range(index(pairs[zone, FIRST]), index(pairs[zone, LAST])):
                counts[BOUND, index(days.pair_destination[pair])] += days.pair_size[pair]
    if not constants.patience:
        return
    state.taken[env, epoch % ring, :total] = False
    for age in range(1, min(epoch, constants.patience) + 1):
        past = (epoch - age) % ring
        spans = state.spans[env, past]
        offsets = state.offsets[env, past]
        taken = state.taken[env, past]
        for zone in range(zones):
            for request in range(spans[zone, FIRST], spans[zone, LAST]):
                if not taken[offsets[zone] + request - spans[zone, FIRST]]:
                    counts[OPEN_NOW, zone] += 1
                    counts[WAITED, zone] += age
                    counts[BOUND, days.destination[request]] += idle[zone] > 0


@kernel
def _move(constants: Constants, base: FloatArray, supply: IntArray, action: FloatArray) -> tuple[int, float]:
    """Send vehicles on as the action says; return how many went, and the km that they drive."""
    active = constants.active
    neighbours = constants.neighbours[: constants.active]
    values = np.zeros((1, active + 2))
    sent = np.zeros(neighbours.shape, np.int32)
    for column in range(active + 1):
        values[0, column] = action[column]
    links = constants.allowed, neighbours, constants.neighbour_epochs
    shares = move_shares(values, np.zeros(active, np.int32), constants.place, base, action[active + 1 :], *links)
    kernels.move(shares, 0, supply, neighbours, constants.travel, sent)
    moved = 0
    km = 0.0
    for zone in range(active):
        for side in range(neighbours.shape[1]):
            moved = moved + sent[zone, side]
            km = km + sent[zone, side] * np.float64(constants.neighbour_km[zone, side])
    return moved, km


@kernel
def step(
    constants: Constants,
    days: LoadedDays,
    state: State,
    epoch: int,
    rows: tuple[int, int],
    actions: FloatArray,
    logs: FloatArray,
    out: FloatArray,
    figures: FloatArray,
) -> None:
    """Play the epoch before `epoch`, if there is one, and write the observations of `epoch` to `out`.

    `rows` is the span of `state.supply` that begins at the epoch being played.
    """
    active = constants.active
    zones = len(constants.travel)
    values = np.zeros(zones + 1)
    for env in range(len(out)):
        day = state.day[env]
        supply = state.supply[env, rows[0] : rows[1]]
        if epoch:
            action = actions[env]
            offered = 0
            for zone in range(active):
                values[zone] = action[zone]
            values[-1] = action[active]
            if constants.patience or constants.unit:
                served, income = batch_serving.by_request(constants, days, state, env, epoch - 1, supply, values)
            else:
                served, income = batch_serving.by_pair(constants, days, state, env, epoch - 1, supply, values)
            if len(action) > active + 1:
                moved, km = _move(constants, constants.base[days.kind[day], epoch - 1 :], supply, action)
                figures[MOVED, env] = moved
                income = income - constants.fuel_per_km * km
            for zone in range(zones):
                supply[1, zone] += supply[0, zone]
                offered += state.counts[env, NEW, zone]
            figures[SERVED, env] = served
            figures[OFFERED, env] = offered
            figures[INCOME, env] = income
        _release(constants, days, state, env, epoch, supply[1])
        now = constants.times[days.kind[day], epoch], days.known[day, epoch], supply[1:], state.counts[env]
        features.fill(out[env], state.recent[env], *now, logs, state.vehicles[env], constants.patience)


@kernel
def fill_edges(edges: FloatArray, graph: ZoneGraph, days: LoadedDays, state: State, epoch: int) -> None:
    """Write the open requests into each env's `edges`."""
    ring, most = state.taken.shape[1:]
    origin = np.empty(ring * most, np.int32)
    destination = np.empty(ring * most, np.int32)
    for env in range(len(edges)):
        count = 0
        for row in range(min(epoch + 1, ring)):
            for zone in range(len(graph.first) - 1):
                first = state.spans[env, row, zone, FIRST]
                slot = state.offsets[env, row, zone]
                for request in range(first, state.spans[env, row, zone, LAST]):
                    if not state.taken[env, row, slot + request - first]:
                        origin[count] = zone
                        destination[count] = days.destination[request]
                        count = count + 1
        fill_open(edges[env], graph, origin[:count], destination[:count])
