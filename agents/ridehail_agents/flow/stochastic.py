"""The linear program of several dispatch graphs that share their first arcs."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ridehail_agents.flow.graph import Graph
from ridehail_agents.flow.trips import UNLIMITED
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.one_off import one_off

# The program has many ties, so perturbing the costs halves the pivots. GLOP undoes that before it finishes.
GLOP_SETTINGS = "use_dual_simplex:true perturb_costs_in_dual_simplex:true use_preprocessing:false use_scaling:false"
EMPTY_COST = 1e-4  # An epoch of empty driving costs this. It only breaks ties, since gains are whole numbers.


class Plan(NamedTuple):
    """An optimum of the program."""

    flow: FloatArray  # (shared,) on the shared arcs
    gain: float  # the mean over the graphs


def solve_shared(graphs: Sequence[Graph], shared: int, bonus: FloatArray | float = 0.0) -> Plan:
    """The greatest mean gain of flows, one for each graph, that agree on the first `shared` arcs.

    A tiny `bonus` for each shared arc breaks ties, as does `EMPTY_COST`. Neither counts in the plan's gain.
    """
    first = graphs[0]
    capacity: list[FloatArray] = [first.capacity[:shared].astype(np.float64)]
    gain = [first.gain[:shared] * len(graphs)]
    empty = [first.empty[:shared] * len(graphs)]

    # The matrix has a row for each node's balance and a column for each arc. The shared arcs come first.
    entries = []  # of signs, rows and columns
    rows = 0
    columns = shared
    for graph in graphs:
        own, room = _merged(graph, shared)
        arcs = np.concatenate([np.arange(shared), own])
        column = np.concatenate([np.arange(shared), columns + np.arange(len(own))])
        sink = len(graph.supply) - 1  # Its balance follows from the others', so it has no row.
        inner = graph.head[arcs] < sink
        entries.append([np.ones(len(arcs)), rows + graph.tail[arcs], column])
        entries.append([-np.ones(inner.sum()), rows + graph.head[arcs[inner]], column[inner]])
        capacity.append(room)
        gain.append(graph.gain[own])
        empty.append(graph.empty[own])
        rows += sink
        columns += len(own)
    if not columns:
        return Plan(np.zeros(0), 0.0)
    with one_off():
        from scipy.sparse import csr_matrix

    sign, row, column = map(np.concatenate, zip(*entries, strict=True))
    gains = np.concatenate(gain)
    objective = gains - EMPTY_COST * np.concatenate(empty)
    objective[:shared] += bonus
    supply = np.concatenate([graph.supply[:-1] for graph in graphs])
    balance = csr_matrix((sign, (row, column)), (rows, columns))
    flow = _maximise(objective, balance, supply, np.concatenate(capacity))
    return Plan(flow[:shared].clip(0), float((gains * flow).sum()) / len(graphs))


def _merged(graph: Graph, shared: int) -> tuple[IntArray, FloatArray]:
    """One arc for each set of unshared arcs that differ only in capacity, and the set's whole capacity."""
    keys = np.stack([graph.gain, graph.empty, graph.head, graph.tail])[:, shared:]
    order = np.lexsort(keys)
    starts = np.flatnonzero(np.diff(keys[:, order], prepend=-1).any(axis=0))
    return shared + order[starts], np.add.reduceat(graph.capacity[shared + order].astype(np.float64), starts)


def _maximise(objective: FloatArray, balance: Any, supply: IntArray, capacity: FloatArray) -> FloatArray:
    """The flow from 0 to `capacity` with the greatest `objective`, for which `balance @ flow` equals `supply`."""
    with one_off():
        from ortools.linear_solver.python.model_builder_helper import ModelBuilderHelper, ModelSolverHelper, SolveStatus

    model = ModelBuilderHelper()
    solver = ModelSolverHelper("glop")
    sides = supply.astype(np.float64)
    most = np.where(capacity < UNLIMITED, capacity, np.inf)
    model.fill_model_from_sparse_data(np.zeros(len(most)), most, objective, sides, sides, balance)  # type: ignore[arg-type, unused-ignore]
    model.set_maximize(True)
    solver.set_solver_specific_parameters(GLOP_SETTINGS)
    solver.solve(model)
    if solver.status() != SolveStatus.OPTIMAL:
        raise RuntimeError(f"GLOP did not solve the linear program: {solver.status().name}.")
    return np.asarray(solver.variable_values())
