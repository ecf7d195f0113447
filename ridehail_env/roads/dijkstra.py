"""Dijkstra's search for the cheapest paths in a road network."""

from typing import NamedTuple

import numpy as np

from ridehail_env.plumbing.arrays import FloatArray, IntArray, inner, kernel
from ridehail_env.roads.graph import Network

UNMARKED = -1


class SearchGraph(NamedTuple):
    """A network's arcs, grouped by the node from which a search follows them."""

    first: IntArray  # (nodes + 1,) the arcs of node n are first[n] to first[n + 1]
    neighbour: IntArray  # (arcs,) the node to which the search comes
    cost: FloatArray  # (arcs,)
    km: FloatArray  # (arcs,)
    mark: IntArray  # (nodes,) each marked node's number, or `UNMARKED`


def search_graph(
    network: Network, cost: FloatArray, *, backwards: bool = False, marked: IntArray | None = None
) -> SearchGraph:
    """The graph for searches along the arcs, or `backwards` against them. The `marked` nodes are numbered in order."""
    start, end = (network.head, network.tail) if backwards else (network.tail, network.head)
    nodes = len(network.points)
    order = np.argsort(start, kind="stable")
    first = np.searchsorted(start[order], np.arange(nodes + 1)).astype(np.int32)
    mark = np.full(nodes, UNMARKED, np.int32)
    if marked is not None:
        mark[marked] = np.arange(len(marked))
    return SearchGraph(first, end[order], cost[order], network.km[order], mark)


@kernel
def cheapest_paths(graph: SearchGraph, source: IntArray, target: IntArray) -> tuple[FloatArray, FloatArray, IntArray]:
    """For each pair of nodes: the least cost, that path's km, and the last marked node on it before the target.

    Pairs with the same source must follow each other, since they share one search. It runs only as far as their
    targets need: a node's cost is final once the heap holds nothing cheaper. Without a path, the cost is infinite.
    """
    first, neighbour, arc_cost, arc_km, mark = graph
    found_cost = np.empty(len(source))
    found_km = np.empty(len(source))
    found_mark = np.empty(len(source), np.int32)
    cost = np.empty(len(mark))
    km = np.empty(len(mark))
    last_mark = np.empty(len(mark), np.int32)
    heap_cost = np.empty(len(neighbour) + 2)
    heap_node = np.empty(len(neighbour) + 2, np.int32)
    size = 0
    for pair in range(len(source)):
        start = source[pair]
        goal = target[pair]
        if pair == 0 or start != source[pair - 1]:
            cost[:] = np.inf
            cost[start] = 0
            km[start] = 0
            last_mark[start] = mark[start]
            heap_cost[1] = 0
            heap_node[1] = start
            size = 1
        while size and heap_cost[1] < cost[goal]:
            reached = heap_cost[1]
            node = heap_node[1]
            _remove_top(heap_cost, heap_node, size)
            size -= 1
            if reached > cost[node]:  # A cheaper path to the node was found after this entry was made.
                continue
            passed = last_mark[node] if mark[node] == UNMARKED else mark[node]
            for arc in range(first[node], first[node + 1]):
                other = neighbour[arc]
                total = reached + arc_cost[arc]
                if total < cost[other]:
                    cost[other] = total
                    km[other] = km[node] + arc_km[arc]
                    last_mark[other] = passed
                    size += 1
                    _insert(heap_cost, heap_node, size, total, other)
        found_cost[pair] = cost[goal]
        found_km[pair] = km[goal]
        found_mark[pair] = last_mark[goal]
    return found_cost, found_km, found_mark


@inner
def _precedes(cost: float, node: int, other_cost: float, other_node: int) -> bool:
    """The heap's order. Equal costs go by node, which settles the choice among equally cheap paths."""
    return (cost < other_cost) | ((cost == other_cost) & (node < other_node))


@inner
def _insert(costs: FloatArray, nodes: IntArray, slot: int, cost: float, node: int) -> None:
    """Add an entry to a binary heap whose top is slot 1, and whose first free slot is `slot`."""
    while slot > 1 and _precedes(cost, node, costs[slot >> 1], nodes[slot >> 1]):
        costs[slot] = costs[slot >> 1]
        nodes[slot] = nodes[slot >> 1]
        slot >>= 1
    costs[slot] = cost
    nodes[slot] = node


@inner
def _remove_top(costs: FloatArray, nodes: IntArray, size: int) -> None:
    """Remove the top of a heap of `size` entries: the gap sinks to the bottom, where the last entry fills it."""
    slot = 1
    child = 2
    while child < size:
        child += _precedes(costs[child + 1], nodes[child + 1], costs[child], nodes[child])
        costs[slot] = costs[child]
        nodes[slot] = nodes[child]
        slot = child
        child = 2 * slot
    if slot < size:
        _insert(costs, nodes, slot, costs[size], nodes[size])
