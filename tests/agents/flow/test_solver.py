import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ridehail_agents.common.actions import rounded
from ridehail_agents.flow import or_tools, primal_dual
from ridehail_agents.flow.graph import build_graph, day_supply
from ridehail_agents.flow.solver import Solver
from ridehail_agents.flow.trips import UNLIMITED, Trips


def random_graph(rng):
    epochs, zones, count = rng.integers(1, 15), rng.integers(1, 8), rng.integers(0, 150)
    epoch, (origin, destination) = rng.integers(0, epochs, count), rng.integers(0, zones, (2, count))
    capacity = np.where(rng.random(count) < 0.05, UNLIMITED, rng.integers(0, 6, count))
    gain = rng.integers(-2, rng.choice([2, 10, 300]), count)
    trips = Trips(np.column_stack([epoch, origin, destination, epoch + rng.integers(1, 5, count), capacity, gain]))
    supply = rng.poisson(rng.choice([0.05, 0.5, 3]), (epochs, zones))
    return build_graph(supply, trips)


@settings(max_examples=300)
@given(seed=st.integers(0, 10**6), warm=st.booleans(), long_steps=st.booleans())
def test_the_compiled_solver_equals_or_tools_and_its_duals_certify_the_optimum(seed, warm, long_steps):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng)
    nodes = len(graph.supply)
    flow, value = primal_dual.solve(graph, rng.integers(-20, 20, nodes) if warm else None, long_steps=long_steps)
    assert ((flow >= 0) & (flow <= graph.capacity)).all()
    assert (np.bincount(graph.tail, flow, nodes) - np.bincount(graph.head, flow, nodes) == graph.supply).all()
    dual = value @ graph.supply + graph.capacity @ np.maximum(graph.gain + value[graph.head] - value[graph.tail], 0)
    assert flow @ graph.gain == dual == or_tools.solve(graph) @ graph.gain


def test_only_places_where_a_trip_starts_get_a_node():
    graph = build_graph(np.ones((50, 40), np.int64), Trips(np.array([[3, 0, 1, 5, 2, 1], [9, 1, 0, 12, 1, 1]])))
    assert graph.supply.tolist() == [4, 10, -14]
    assert (graph.tail.tolist(), graph.head.tolist()) == ([0, 1, 0, 1], [1, 2, 2, 2])


@pytest.mark.parametrize("solve", [primal_dual.solve, or_tools.solve])
def test_a_graph_with_no_way_to_the_sink_is_an_error(solve):
    graph = build_graph(np.array([[3]]), Trips(np.array([[0, 0, 0, 1, 1, 1]])))
    with pytest.raises(RuntimeError, match="flow problem"):
        solve(graph._replace(capacity=np.array([1, 1])))


def test_rounding_keeps_each_zones_total_and_favours_large_remainders():
    flow, origin = np.array([0.4, 0.3, 0.3, 1.5, 1.5, 0.2]), np.array([0, 0, 0, 1, 1, 2])
    assert rounded(flow, origin, np.array([1, 3, 5])).tolist() == [1, 0, 0, 2, 1, 0]


def test_gains_too_large_to_outweigh_all_empty_driving_in_64_bits_are_still_solved():
    epoch = np.arange(2000)
    moves = Trips.of(epoch, 0, 1, epoch + 1, UNLIMITED, 0)
    graph = build_graph(day_supply(np.array([1, 0]), 2001), Trips.of(2000, 1, 0, 2001, 1, 10**13) + moves)
    flow = Solver(large_gains=True).flow(graph)
    assert (flow[0], flow[1:2001].sum()) == (1, 1)
