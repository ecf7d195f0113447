"""Solving a sequence of dispatch graphs, each from where the last one ended."""

import numpy as np

from ridehail_agents.flow import or_tools, primal_dual
from ridehail_agents.flow.graph import Graph
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.plumbing.errors import one_of


class Solver:
    """Finds best flows. The compiled one remembers the duals of its last graph, and starts the next from them.

    Larger gains cost it more rounds, so with `large_gains` OR-Tools is used whatever the name.
    """

    def __init__(self, name: str = "compiled", *, large_gains: bool = False, long_steps: bool = False) -> None:
        self._long_steps = long_steps
        self._compiled = one_of("solver", name, ["compiled", "ortools"]) == "compiled" and not large_gains
        self._last: tuple[int, IntArray, IntArray] | None = None  # first epoch, the graph's `node`, its values

    def flow(self, graph: Graph, first_epoch: int = 0) -> IntArray:
        """(arcs,) a flow of the greatest gain and, among those, of the least empty driving."""
        if not self._compiled:
            # This weight exceeds any cycle's empty driving, so less empty driving never makes up for less gain.
            return _weighted(graph, len(graph.supply) * int(graph.empty.max(initial=0)) + 1)
        flow, values = primal_dual.solve(graph, self._start(graph, first_epoch), long_steps=self._long_steps)
        self._last = first_epoch, graph.node, values
        return least_empty(graph, flow, values)

    def _start(self, graph: Graph, first_epoch: int) -> IntArray | None:
        """The last graph's duals, carried over to the nodes of this one by zone and epoch."""
        if self._last is None:
            return None
        epoch, node, values = self._last
        start = np.zeros(len(graph.supply), np.int64)
        row, zone = np.divmod(graph.place, node.shape[1])
        last_row = np.minimum(row + first_epoch - epoch, len(node) - 2)
        start[:-1] = values[node[last_row, zone]]
        return start


def _weighted(graph: Graph, weight: int) -> IntArray:
    """The flow for which a unit of gain is worth `weight` epochs of empty driving, or as many as 64 bits allow."""
    weight = min(weight, 2**62 // int(np.abs(graph.gain).max(initial=1)))
    try:
        return or_tools.solve(graph._replace(gain=graph.gain * weight - graph.empty))
    except OverflowError:
        if weight < 16:
            raise
        return _weighted(graph, weight // 16)


def least_empty(graph: Graph, flow: IntArray, values: IntArray) -> IntArray:
    """Change a best `flow`, in place, into the best flow with the least empty driving.

    Best flows differ only on the arcs that are tight under the duals `values`, so only those are solved again.
    """
    if not graph.empty.any():
        return flow
    tight = np.flatnonzero(graph.gain + values[graph.head] == values[graph.tail])
    tail, head = graph.tail[tight], graph.head[tight]
    nodes = len(values)
    supply = (np.bincount(tail, flow[tight], nodes) - np.bincount(head, flow[tight], nodes)).astype(np.int64)
    ties = graph._replace(tail=tail, head=head, capacity=graph.capacity[tight], gain=-graph.empty[tight], supply=supply)
    flow[tight] = primal_dual.solve(ties)[0]
    return flow
