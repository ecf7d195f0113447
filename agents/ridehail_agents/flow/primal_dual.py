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
    nodes, halves = len(supply), 2 * len(tail)
    first, cursor = np.zeros(nodes + 1, np.int32), np.empty(nodes, np.int32)
    for arc in range(len(tail)):
        first[tail[arc] + 1] += 1
        first[head[arc] + 1] += 1
    for node in range(nodes):
        cursor[node] = first[node]
        first[node + 1] += first[node]
    to, mate, gains = np.empty(halves, np.int32), np.empty(halves, np.int32), np.empty(halves, np.int32)
    net = _Residual(first, to, mate, gains, np.empty(halves, np.int64), np.empty(halves, np.bool_))
    flow = np.empty(len(tail), np.int64)  # Until the end, each arc's backward half-arc.
    for arc in range(len(tail)):
        forward, back = cursor[tail[arc]], cursor[head[arc]]
        cursor[tail[arc]], cursor[head[arc]], flow[arc] = forward + 1, back + 1, back
        to[forward], mate[forward], gains[forward], net.room[forward] = head[arc], back, gain[arc], capacity[arc]
        to[back], mate[back], gains[back], net.room[back] = tail[arc], forward, -gain[arc], 0
        net.mate_has_room[forward], net.mate_has_room[back] = False, capacity[arc] > 0

    excess, label, order = supply.copy(), np.empty(nodes, np.int32), np.empty(nodes + 1, np.int32)
    _fill(net, value, excess)
    while True:
        active = _label(net, value, excess, label, order, cursor, long_steps)
        if active <= 0:
            break
        _push(net, value, excess, label, order, active, cursor, halves // (8 if long_steps else 2))
    for arc in range(len(tail)):
        flow[arc] = net.room[flow[arc]]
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
                room[mate[half]], room[half] = room[half], 0
                mate_has_room[half], mate_has_room[mate[half]] = True, False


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
    nodes, labelled, unlabelled_excess = len(value), 0, 0
    slack, queue = np.empty(nodes, np.int32), np.empty(nodes, np.int32)  # slack: least loss on a path to a deficit
    for node in range(nodes):
        unlabelled_excess += excess[node] > 0
        slack[node] = label[node] = 0 if excess[node] < 0 else FAR
        if excess[node] < 0:
            queue[labelled], labelled = node, labelled + 1
    all_excess, scanned, level = unlabelled_excess, 0, 0
    while unlabelled_excess:
        while scanned < labelled and unlabelled_excess:
            node, scanned = queue[scanned], scanned + 1
            worth, step = value[node] - level, label[node] + 1
            for half in range(first[node], first[node + 1]):
                other = to[half]
                loss = value[other] + gain[half] - worth if mate_has_room[half] else FAR
                if loss < slack[other]:
                    slack[other], steps[other] = loss, step
                    if loss == level:
                        label[other], queue[labelled], labelled = step, other, labelled + 1
                        unlabelled_excess -= excess[other] > 0
        if unlabelled_excess < (1 if long_steps else all_excess):
            break
        level = FAR
        for node in range(nodes):
            if label[node] == FAR:
                level = min(level, slack[node])
        if level == FAR:
            return -1
        for node in range(nodes):
            if label[node] == FAR and slack[node] == level:
                label[node], queue[labelled], labelled = steps[node], node, labelled + 1
                unlabelled_excess -= excess[node] > 0
    for node in range(nodes):
        value[node] -= min(slack[node], level)
    active = 0
    for place in range(labelled - 1, -1, -1):
        if excess[queue[place]] > 0:
            order[active], active = queue[place], active + 1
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
    front, back = 0, active
    while front != back:
        node, front = queue[front], front + 1 if front + 1 < len(queue) else 0
        worth, end = value[node], first[node + 1]
        while True:
            half, own = cursor[node], label[node]
            while half < end:
                other = to[half]
                if label[other] < own and room[half] > 0 and gain[half] + value[other] == worth:
                    amount = min(excess[node], room[half])
                    room[half] -= amount
                    room[mate[half]] += amount
                    mate_has_room[half], mate_has_room[mate[half]] = True, room[half] > 0
                    if -amount < excess[other] <= 0:
                        queue[back], back = other, back + 1 if back + 1 < len(queue) else 0
                    excess[other] += amount
                    excess[node] -= amount
                    if excess[node] == 0:
                        break
                half += 1
            cursor[node] = half
            if excess[node] == 0 or budget <= 0:
                break
            lowest, budget = FAR, budget - (end - first[node])
            for half in range(first[node], end):
                other = to[half]
                if room[half] > 0 and gain[half] + value[other] == worth and label[other] < lowest:
                    lowest, cursor[node] = label[other], half
            label[node] = min(lowest + 1, FAR)
            if lowest == FAR:
                break
