"""Empty moves to a neighbouring zone, as trips that any number of vehicles may make."""

import numpy as np

from ridehail_agents.flow.trips import ARRIVAL, DESTINATION, EPOCH, ORIGIN, UNLIMITED, Gains, Trips
from ridehail_env import City
from ridehail_env.plumbing.arrays import BoolArray, IntArray, kernel
from ridehail_env.plumbing.one_off import one_off

NEVER = 2**30


class Moves:
    """The moves that can help vehicles to reach the zones in `targets`. There are none unless `allowed`."""

    def __init__(self, city: City, gains: Gains, targets: BoolArray, allowed: bool) -> None:
        self._neighbours = city.neighbours
        self._allowed = allowed
        origin, side = np.nonzero((city.neighbours >= 0) & allowed)
        destination = city.neighbours[origin, side]
        epochs = city.neighbour_epochs[origin, side]
        gain = np.zeros(len(origin))
        if gains.objective == "income":
            gain = -np.rint(gains.per_unit * city.fares.fuel_per_km * city.neighbour_km[origin, side].astype(float))
        # Each move is a trip that starts in epoch 0, so its arrival is its travel time.
        start = np.zeros_like(origin)
        table = np.column_stack([start, origin, destination, epochs, np.full(len(origin), UNLIMITED), gain])
        if allowed and not gain.any():
            # Where moves are free, a detour never beats the quickest way followed by waiting.
            table = table[_on_a_quickest_way(origin, destination, epochs, targets)]
        self._table = table.astype(np.int64)

    def among(self, supply: IntArray, trips: Trips, first_epoch: int = 0, *, open_ended: bool = False) -> Trips:
        """The moves of a window that some vehicle can make and that lead to one of `trips`, in order of epoch.

        With `open_ended`, a move may also pay off after the window.
        """
        if not self._allowed:
            return Trips(self._table)
        return Trips(_usable(self._table, supply, trips.table, first_epoch, open_ended))

    def by_side(self, moves: Trips, flow: np.ndarray, epoch: int) -> np.ndarray | None:
        """(zones, 6) the `flow` on those `moves` that start in `epoch`; None if moves are not allowed."""
        if not self._allowed:
            return None
        rows = slice(*np.searchsorted(moves.epoch, [epoch, epoch + 1]))
        origin = moves.origin[rows]
        sent = np.zeros(self._neighbours.shape, flow.dtype)
        side = (self._neighbours[origin] == moves.destination[rows, None]).argmax(axis=1)
        sent[origin, side] = flow[rows]
        return sent


def _on_a_quickest_way(origin: IntArray, destination: IntArray, epochs: IntArray, targets: BoolArray) -> BoolArray:
    """Which moves lie on a quickest way to some zone in `targets`."""
    with one_off():
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

    backwards = csr_array((epochs, (destination.astype(np.int32), origin.astype(np.int32))), (len(targets),) * 2)
    useful = np.zeros(len(origin), bool)
    zones = np.flatnonzero(targets)
    for first in range(0, len(zones), 64):  # Blocks of targets keep the table of times small.
        away = dijkstra(backwards, indices=zones[first : first + 64])
        useful |= (np.isfinite(away[:, origin]) & (away[:, origin] == epochs + away[:, destination])).any(axis=0)
    return useful


@kernel
def _usable(moves: IntArray, supply: IntArray, trips: IntArray, first_epoch: int, open_ended: bool) -> IntArray:
    """Repeat `moves` for each epoch from when a vehicle can first be at the origin until it would come too late."""
    epochs, zones = supply.shape
    earliest = np.full(zones, NEVER, np.int64)  # when a vehicle can first be in each zone
    latest = np.full(zones, NEVER if open_ended else -NEVER, np.int64)  # when one there can last reach a trip
    for epoch in range(epochs - 1, -1, -1):
        for zone in range(zones):
            if supply[epoch, zone]:
                earliest[zone] = first_epoch + epoch
    for trip in trips:
        earliest[trip[DESTINATION]] = min(earliest[trip[DESTINATION]], trip[ARRIVAL])
        latest[trip[ORIGIN]] = max(latest[trip[ORIGIN]], trip[EPOCH])

    # Spread both times along the moves until nothing changes, as in Bellman and Ford's algorithm.
    changed = True
    while changed:
        changed = False
        for move in moves:
            origin, destination, travel = move[ORIGIN], move[DESTINATION], move[ARRIVAL]
            if earliest[origin] + travel < earliest[destination]:
                earliest[destination] = earliest[origin] + travel
                changed = True
            if latest[destination] - travel > latest[origin]:
                latest[origin] = latest[destination] - travel
                changed = True

    table = np.empty((epochs * len(moves), moves.shape[1]), np.int64)
    count = 0
    for epoch in range(first_epoch, first_epoch + epochs):
        for move in moves:
            if earliest[move[ORIGIN]] <= epoch <= latest[move[DESTINATION]] - move[ARRIVAL]:
                for column in range(len(move)):
                    table[count, column] = move[column]
                table[count, EPOCH] = epoch
                table[count, ARRIVAL] = epoch + move[ARRIVAL]
                count += 1
    return table[:count]
