"""Solving a sequence of dispatch graphs, each from where the last one ended."""

import numpy as np

from ridehail_agents.flow import or_tools, primal_dual
from ridehail_agents.flow.graph import Graph
from ridehail_env.arrays import IntArray
from ridehail_env.errors import one_of

SOLVERS = ("compiled", "ortools")
LARGE_GAIN = 64  # The compiled solver's rounds grow with the gains, so trips worth more go to OR-Tools.


class Solver:
    """Finds best flows. It remembers the duals of its last graph, and starts the next one from them."""

    def __init__(self, name: str = "compiled") -> None:
        self.name = one_of("solver", name, SOLVERS)
        self._last: tuple[int, IntArray, IntArray] | None = None  # first epoch, the graph's `node`, values

    def flow(self, graph: Graph, first_epoch: int = 0) -> IntArray:
        """(arcs,) a flow of the greatest gain."""
        if self.name == "ortools":
            return or_tools.solve(graph)
        flow, values = primal_dual.solve(graph, self._start(graph, first_epoch))
        self._last = first_epoch, graph.node, values
        return flow

    def _start(self, graph: Graph, first_epoch: int) -> IntArray | None:
        if self._last is None:
            return None
        epoch, node, values = self._last
        start = np.zeros(len(graph.supply), np.int64)
        start[:-1] = values[node.take(graph.place + (first_epoch - epoch) * node.shape[1], mode="clip")]
        return start
