"""An upper bound on a day's reward when requests can wait.

A request that may be served in any of several epochs is several arcs that share one capacity, so the offline
problem is no longer a flow. The bound is its linear relaxation. It is read off the duals, after making them
feasible, so it holds however roughly the linear program was solved.
"""

import math

import numpy as np

from ridehail_agents.flow import primal_dual
from ridehail_agents.flow.graph import Graph, build_graph, day_supply
from ridehail_agents.flow.moves import Moves
from ridehail_agents.flow.trips import Gains, Trips, day_trips
from ridehail_agents.history.hindsight import INCOME_STEPS, mean_reward
from ridehail_agents.nfba import INCOME_PARTS
from ridehail_env import Rules, Scenario
from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel

TOLERANCE = 1e-6  # relative; small cities reach it
ITERATIONS = 3000  # Whole cities stop here, a fraction of a percent above the exact relaxation.


def upper_bound(scenario: Scenario, date: str, fleet: IntArray, rules: Rules, warm_up: int = 0) -> float:
    """No dispatch of this day earns more. The requests and moves of the first `warm_up` epochs earn nothing."""
    city = scenario.city
    day = scenario.day(date)
    income = rules.objective == "income"
    gains = Gains.in_parts(city, rules.objective, money=INCOME_PARTS)
    supply = day_supply(fleet, scenario.epochs)
    groups, _ = day_trips(city, day, gains, by_gain=True)
    if not len(groups) or not fleet.any():
        return 0.0
    # Each group of requests gets an arc for every epoch in which it can still be served.
    group, wait = np.nonzero(groups.epoch[:, None] + np.arange(rules.patience + 1) < scenario.epochs)
    arcs = Trips(groups.table[group])
    arcs.epoch[:] += wait
    arcs.arrival[:] += wait
    moves = Moves(city, gains, np.bincount(groups.origin, minlength=city.zones) > 0, rules.reposition)
    graph = build_graph(supply, arcs + moves.among(supply, arcs))
    unit = mean_reward(scenario.select([date]), rules.objective)
    gain = graph.gain / (gains.per_unit * unit)
    asked_in = graph.place[graph.tail] // city.zones
    asked_in[: len(group)] = groups.epoch[group]
    gain[asked_in < warm_up] = 0
    counted = day.epoch >= warm_up

    start = _without_waiting(graph, gain, wait, INCOME_STEPS if income else 1)
    value = _duals(graph, gain, group, groups.count, *start)
    # The arcs after the requests' are moves and waits, which any number of vehicles may take.
    unlimited = len(group) + np.argsort(-graph.tail[len(group) :], kind="stable")
    _lift(value, graph.tail[unlimited], graph.head[unlimited], gain[unlimited])
    surplus = _surplus(graph, gain, group, value)
    bound = unit * float((value * graph.supply).sum() + (surplus * groups.count).sum())
    if not income:
        return min(math.floor(bound + 1e-6), int(counted.sum()))
    # Each gain is rounded by at most half a part, and a vehicle that is used makes at most one trip an epoch.
    rounding = min(int(fleet.sum()), len(day)) * scenario.epochs / 2 / gains.per_unit
    return min(bound + rounding, float(city.fares.income(day.km[counted]).clip(min=0).sum(dtype=np.float64)))


def _surplus(graph: Graph, gain: FloatArray, group: IntArray, value: FloatArray) -> FloatArray:
    """(groups,) a request's gain less the value that its vehicle loses, in its best epoch. It is at least 0."""
    surplus = np.zeros(group[-1] + 1)
    np.maximum.at(surplus, group, (gain + value[graph.head] - value[graph.tail])[: len(group)])
    return surplus


def _without_waiting(graph: Graph, gain: FloatArray, wait: IntArray, steps: int) -> tuple[FloatArray, FloatArray]:
    """The best flow that lets no request wait, and its values, with gains rounded to `steps` for a mean request."""
    capacity = graph.capacity.copy()
    capacity[: len(wait)] *= wait == 0
    flow, value = primal_dual.solve(graph._replace(capacity=capacity, gain=np.rint(steps * gain).astype(np.int64)))
    return flow.astype(float), value / steps


def _duals(
    graph: Graph, gain: FloatArray, group: IntArray, count: IntArray, flow: FloatArray, value: FloatArray
) -> FloatArray:
    """(nodes,) near-optimal values of a vehicle, from OR-Tools' first-order solver started at `flow` and `value`."""
    from ortools.pdlp import solvers_pb2
    from ortools.pdlp.python import pdlp
    from scipy import sparse

    nodes = len(graph.supply) - 1
    arcs = np.arange(len(graph.tail))
    inner = graph.head < nodes
    rows = np.concatenate([graph.tail, graph.head[inner], nodes + group])
    columns = np.concatenate([arcs, arcs[inner], arcs[: len(group)]])
    entries = np.concatenate([np.ones(len(arcs)), -np.ones(inner.sum()), np.ones(len(group))])
    program = pdlp.QuadraticProgram()
    program.objective_vector = -gain
    program.constraint_matrix = sparse.csc_matrix((entries, (rows, columns)), (nodes + len(count), len(arcs)))
    program.constraint_lower_bounds = np.concatenate([graph.supply[:-1], np.full(len(count), -np.inf)])
    program.constraint_upper_bounds = np.concatenate([graph.supply[:-1], count]).astype(float)
    program.variable_lower_bounds = np.zeros(len(arcs))
    program.variable_upper_bounds = np.full(len(arcs), np.inf)
    settings = solvers_pb2.PrimalDualHybridGradientParams()
    settings.termination_criteria.simple_optimality_criteria.eps_optimal_relative = TOLERANCE
    settings.termination_criteria.iteration_limit = ITERATIONS
    start = pdlp.PrimalAndDualSolution()
    start.primal_solution = flow
    start.dual_solution = -np.concatenate([value[:-1], _surplus(graph, gain, group, value)])
    return np.append(-pdlp.primal_dual_hybrid_gradient(program, settings, start).dual_solution[:nodes], 0)


@kernel
def _lift(value: FloatArray, tail: IntArray, head: IntArray, gain: FloatArray) -> None:
    """Raise each tail's value to its arc's gain plus the head's value. The arcs come in falling order of tail."""
    for arc in range(len(tail)):
        value[tail[arc]] = max(value[tail[arc]], gain[arc] + value[head[arc]])
