"""OR-Tools' cost-scaling solver. Its time barely depends on the size of the gains, but it gives no duals."""

import numpy as np

from ridehail_agents.flow.graph import Graph
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.plumbing.one_off import one_off


def solve(graph: Graph) -> IntArray:
    """The flow on each arc."""
    with one_off():
        from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    if not len(graph.tail):
        return np.zeros(0, np.int64)
    solver = SimpleMinCostFlow()
    capacity = np.minimum(graph.capacity, graph.supply[graph.supply > 0].sum())
    arcs = solver.add_arcs_with_capacity_and_unit_cost(graph.tail, graph.head, capacity, -graph.gain)
    solver.set_nodes_supplies(np.arange(len(graph.supply)), graph.supply)
    status = solver.solve()
    if status == solver.BAD_COST_RANGE:
        raise OverflowError("The gains of this flow problem are too large for OR-Tools.")
    if status != solver.OPTIMAL:  # Reading flows after a failed solve would crash the process.
        raise RuntimeError(f"OR-Tools did not solve the flow problem: {status.name}.")
    return np.asarray(solver.flows(arcs), np.int64)
