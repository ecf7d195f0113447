"""A compiled primal-dual solver for graphs with small whole gains. It gives duals and can start from old ones.

`value[node]` is what a vehicle there is worth. A flow is optimal when it is balanced and no arc with room has
`gain + value[head] > value[tail]`. The solver keeps the second condition and works towards the first: it fills
every arc that would break it, then pushes excess vehicles to deficits over *tight* arcs, where the two sides are
equal, and shifts the values when no tight path is left.
"""

from typing import NamedTuple

import numpy as np

from ridehail_agents.flow.graph import Graph
from ridehail_agents.flow.trips import UNLIMITED
from ridehail_env.plumbing.arrays import BoolArray, IntArray, kernel

FAR = 2**30


class _Residual(NamedTuple):
    """Each arc as two half-arcs, forward and back, listed by the node that they leave."""

    first: IntArray  # (nodes + 1,) where each node's half-arcs begin
    to: IntArray  # (2 * arcs,)
    mate: IntArray  # (2 * arcs,) the opposite half-arc
    gain: IntArray  # (2 * arcs,)
    room: IntArray  # (2 * arcs,)
    mate_has_room: BoolArray  # (2 * arcs,) kept here so that a search backwards reads memory in order


def solve(graph: Graph, start: IntArray | None = None, *, long_steps: bool = False) -> tuple[IntArray, IntArray]:
    """(flow on each arc, value of each node). Any `start` values lead to an optimum; near ones lead there sooner.

    With `long_steps`, a round shifts the values until every excess has a tight path. That is quicker where gains are
    in the tens, but a value may then overshoot what one more vehicle would add.
    """
    value = np.zeros(len(graph.supply), np.int64) if start is None else start.astype(np.int64)
    flow = _solve(graph.tail, graph.head, graph.capacity, graph.gain, graph.supply, value, long_steps)
    if len(flow) != len(graph.tail):
        raise RuntimeError("The flow problem has no solution: some vehicles cannot reach the sink.")
    return flow, value


@kernel
def _solve(
    tail: IntArray,
    head: IntArray,
    capacity: IntArray,
    gain: IntArray,
    supply: IntArray,
    value: IntArray,
    long_steps: bool,
) -> IntArray:
    """The best flow, or an empty array if there is none. It leaves the duals in `value`, with the sink's at 0."""
    nodes = len(supply)
    halves = 2 * len(tail)

    # Count each node's half-arcs, to find where its list begins.
    first = np.zeros(nodes + 1, np.int32)
    cursor = np.empty(nodes, np.int32)
    for arc in range(len(tail)):
        first[tail[arc] + 1] += 1
        first[head[arc] + 1] += 1
    for node in range(nodes):
        cursor[node] = first[node]
        first[node + 1] += first[node]

    to = np.empty(halves, np.int32)
    mate = np.empty(halves, np.int32)
    gains = np.empty(halves, np.int32)
    room = np.empty(halves, np.int64)
    mate_has_room = np.empty(halves, np.bool_)
    net = _Residual(first, to, mate, gains, room, mate_has_room)
    flow = np.empty(len(tail), np.int64)  # Until the end, it holds the index of each arc's backward half-arc.
    for arc in range(len(tail)):
        forward = cursor[tail[arc]]
        back = cursor[head[arc]]
        cursor[tail[arc]] = forward + 1
        cursor[head[arc]] = back + 1
        flow[arc] = back
        to[forward], to[back] = head[arc], tail[arc]
        mate[forward], mate[back] = back, forward
        gains[forward], gains[back] = gain[arc], -gain[arc]
        room[forward], room[back] = capacity[arc], 0
        mate_has_room[forward], mate_has_room[back] = False, capacity[arc] > 0

    excess = supply.copy()
    label = np.empty(nodes, np.int32)
    order = np.empty(nodes + 1, np.int32)
    _fill(net, value, excess)
    while True:
        active = _label(net, value, excess, label, order, cursor, long_steps)
        if active <= 0:
            break
        _push(net, value, excess, label, order, active, cursor, halves // (8 if long_steps else 2))
    for arc in range(len(tail)):
        flow[arc] = room[flow[arc]]
    for node in range(nodes):
        value[node] -= value[nodes - 1]
    return flow if active == 0 else flow[:0]


@kernel
def _fill(net: _Residual, value: IntArray, excess: IntArray) -> None:
    """Fill the arcs that gain on the values. An unlimited arc cannot be filled, so it lifts its tail's value."""
    first, to, mate, gain, room, mate_has_room = net
    for node in range(len(value) - 1, -1, -1):
        for half in range(first[node], first[node + 1]):
            if room[half] >= UNLIMITED:
                value[node] = max(value[node], gain[half] + value[to[half]])
        for half in range(first[node], first[node + 1]):
            if room[half] > 0 and gain[half] + value[to[half]] > value[node]:
                excess[node] -= room[half]
                excess[to[half]] += room[half]
                room[mate[half]] = room[half]
                room[half] = 0
                mate_has_room[half] = True
                mate_has_room[mate[half]] = False


@kernel
def _label(
    net: _Residual,
    value: IntArray,
    excess: IntArray,
    label: IntArray,
    order: IntArray,
    steps: IntArray,
    long_steps: bool,
) -> int:
    """Label nodes with their steps to a deficit over tight arcs, shifting values until some excess has a label.

    Returns how many labelled nodes have excess, and lists them in `order`, farthest first; -1 if none can.
    """
    first, to, _, gain, _, mate_has_room = net
    nodes = len(value)
    slack = np.empty(nodes, np.int32)  # the least loss on a path to a deficit
    queue = np.empty(nodes, np.int32)  # the labelled nodes, in the order of their labelling
    labelled = 0
    unlabelled_excess = 0  # nodes
    for node in range(nodes):
        unlabelled_excess += excess[node] > 0
        slack[node] = label[node] = 0 if excess[node] < 0 else FAR
        if excess[node] < 0:
            queue[labelled] = node
            labelled += 1

    all_excess = unlabelled_excess
    scanned = 0
    level = 0  # the loss of the paths that are being searched
    while unlabelled_excess:
        # Search backwards from the labelled nodes, breadth first.
        while scanned < labelled and unlabelled_excess:
            node = queue[scanned]
            scanned += 1
            worth = value[node] - level
            step = label[node] + 1
            for half in range(first[node], first[node + 1]):
                other = to[half]
                loss = value[other] + gain[half] - worth if mate_has_room[half] else FAR
                if loss < slack[other]:
                    slack[other] = loss
                    steps[other] = step
                    if loss == level:
                        label[other] = step
                        queue[labelled] = other
                        labelled += 1
                        unlabelled_excess -= excess[other] > 0
        if unlabelled_excess < (1 if long_steps else all_excess):
            break

        # Go on with the unlabelled nodes whose loss is least.
        level = FAR
        for node in range(nodes):
            if label[node] == FAR:
                level = min(level, slack[node])
        if level == FAR:
            return -1
        for node in range(nodes):
            if label[node] == FAR and slack[node] == level:
                label[node] = steps[node]
                queue[labelled] = node
                labelled += 1
                unlabelled_excess -= excess[node] > 0

    for node in range(nodes):
        value[node] -= min(slack[node], level)
    active = 0
    for place in range(labelled - 1, -1, -1):
        if excess[queue[place]] > 0:
            order[active] = queue[place]
            active += 1
    return active


@kernel
def _push(
    net: _Residual,
    value: IntArray,
    excess: IntArray,
    label: IntArray,
    queue: IntArray,
    active: int,
    cursor: IntArray,
    budget: int,
) -> None:
    """Push excess down the labels, relabelling stuck nodes until that has read `budget` half-arcs."""
    first, to, mate, gain, room, mate_has_room = net
    for node in range(len(value)):
        cursor[node] = first[node]
    front, back = 0, active  # The queue is a ring.
    while front != back:
        node = queue[front]
        front = front + 1 if front + 1 < len(queue) else 0
        worth = value[node]
        end = first[node + 1]
        while True:
            half = cursor[node]
            own = label[node]
            while half < end:
                other = to[half]
                if label[other] < own and room[half] > 0 and gain[half] + value[other] == worth:
                    amount = min(excess[node], room[half])
                    room[half] -= amount
                    room[mate[half]] += amount
                    mate_has_room[half] = True
                    mate_has_room[mate[half]] = room[half] > 0
                    if -amount < excess[other] <= 0:  # The other node now gets an excess.
                        queue[back] = other
                        back = back + 1 if back + 1 < len(queue) else 0
                    excess[other] += amount
                    excess[node] -= amount
                    if excess[node] == 0:
                        break
                half += 1
            cursor[node] = half
            if excess[node] == 0 or budget <= 0:
                break

            # The node is stuck. Label it one above its lowest neighbour over a tight arc.
            budget -= end - first[node]
            lowest = FAR
            for half in range(first[node], end):
                other = to[half]
                if room[half] > 0 and gain[half] + value[other] == worth and label[other] < lowest:
                    lowest = label[other]
                    cursor[node] = half
            label[node] = min(lowest + 1, FAR)
            if lowest == FAR:
                break
