"""The one builder of time-expanded dispatch graphs, for a window of epochs or a whole day."""

from typing import NamedTuple

import numpy as np

from ridehail_agents.flow.trips import ARRIVAL, COUNT, DESTINATION, EPOCH, GAIN, ORIGIN, UNLIMITED, Trips
from ridehail_env import Observation
from ridehail_env.plumbing.arrays import IntArray, kernel


class Graph(NamedTuple):
    """Vehicles flow from `supply` to the sink, which is the last node, for the greatest total gain.

    Every arc runs from a lower node to a higher one. Arc i is trip group i; the waiting arcs follow.
    """

    tail: IntArray  # (arcs,)
    head: IntArray  # (arcs,)
    capacity: IntArray  # (arcs,)
    gain: IntArray  # (arcs,)
    supply: IntArray  # (nodes,) adds up to 0
    node: IntArray  # (epochs + 1, zones) the node that a vehicle idle there and then waits for
    place: IntArray  # (nodes - 1,) each node's index in the flattened `node`
    empty: IntArray  # (arcs,) epochs of empty driving that `gain` does not price; it breaks ties


def build_graph(supply: IntArray, trips: Trips, first_epoch: int = 0) -> Graph:
    """The graph of `supply[k, zone]` vehicles becoming idle in epoch `first_epoch + k`, and the trips they may make.

    Only a zone and epoch where a trip starts gets a node: a vehicle that is idle anywhere else can only wait
    for its zone's next node.
    """
    return Graph(*_build(supply, trips.table, first_epoch))


def day_supply(fleet: IntArray, epochs: int) -> IntArray:
    """(epochs, zones) the fleet, all idle in the first epoch."""
    supply = np.zeros((epochs, len(fleet)), np.int64)
    supply[0] = fleet
    return supply


def window_supply(obs: Observation, epochs: int) -> IntArray:
    """(epochs, zones) the vehicles that are idle now, then those that arrive in each later epoch."""
    supply = np.zeros((epochs, len(obs["idle"])), np.int64)
    arriving = obs["arriving"][: epochs - 1]
    supply[0] = obs["idle"]
    supply[1 : 1 + len(arriving)] = arriving
    return supply


@kernel
def _build(
    supply: IntArray, trips: IntArray, first_epoch: int
) -> tuple[IntArray, IntArray, IntArray, IntArray, IntArray, IntArray, IntArray, IntArray]:
    """The fields of `Graph`, in order."""
    epochs, zones = supply.shape

    # Mark each zone and epoch in which a trip starts. The sink's number is the count of these.
    node = np.zeros((epochs + 1, zones), np.int32)
    sink = 0
    for trip in range(len(trips)):
        epoch = trips[trip, EPOCH] - first_epoch
        zone = trips[trip, ORIGIN]
        sink += 1 - node[epoch, zone]
        node[epoch, zone] = 1

    arcs = len(trips) + sink
    tail = np.empty(arcs, np.int32)
    head = np.empty(arcs, np.int32)
    capacity = np.empty(arcs, np.int64)
    gain = np.zeros(arcs, np.int64)
    empty = np.zeros(arcs, np.int64)
    vehicles = np.zeros(sink + 1, np.int64)
    place = np.empty(sink, np.int32)

    # Number the nodes from the last epoch back, and give each a waiting arc to its zone's next node.
    for zone in range(zones):
        node[epochs, zone] = sink
    latest = sink
    for epoch in range(epochs - 1, -1, -1):
        for zone in range(zones - 1, -1, -1):
            following = node[epoch + 1, zone]
            if node[epoch, zone]:
                latest -= 1
                node[epoch, zone] = latest
                place[latest] = epoch * zones + zone
                arc = len(trips) + latest
                tail[arc] = latest
                head[arc] = following
                capacity[arc] = UNLIMITED
            else:
                node[epoch, zone] = following
            vehicles[node[epoch, zone]] += supply[epoch, zone]
            vehicles[sink] -= supply[epoch, zone]

    # Give each trip its arc.
    for trip in range(len(trips)):
        arrival = trips[trip, ARRIVAL] - first_epoch
        tail[trip] = node[trips[trip, EPOCH] - first_epoch, trips[trip, ORIGIN]]
        head[trip] = node[min(arrival, epochs), trips[trip, DESTINATION]]
        capacity[trip] = trips[trip, COUNT]
        gain[trip] = trips[trip, GAIN]
        if capacity[trip] == UNLIMITED and gain[trip] == 0:  # This is a move that costs nothing.
            empty[trip] = trips[trip, ARRIVAL] - trips[trip, EPOCH]
    return tail, head, capacity, gain, vehicles, node, place, empty
