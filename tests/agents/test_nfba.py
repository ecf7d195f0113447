from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ridehail_agents import Evaluation, evaluate
from support.helpers import random_scenario, scenario_of
from support.oracles import brute_force, request_link_optimum

pytestmark = pytest.mark.filterwarnings(r"ignore:With \d+ vehicles?, greedy")  # The cities are tiny on purpose.


def optimum(scenario, fleet, solver="compiled", **rules):
    return evaluate(scenario, "nfba", fleet=[fleet], settings={"nfba.solver": solver}, **rules).iloc[0]


@pytest.mark.parametrize("solver", ["compiled", "ortools"])
@given(seed=st.integers(0, 10**6), fleet=st.lists(st.integers(0, 1), min_size=3, max_size=3))
def test_nfba_equals_brute_force_on_tiny_cities(solver, seed, fleet):
    scenario = random_scenario(seed, zones=3, epochs=6, requests=12, days=2)
    assert optimum(scenario, fleet, solver).served == brute_force(scenario, "2016-02-02", fleet)[0]


@pytest.mark.parametrize("seed", range(5))
def test_nfba_equals_the_request_link_graph_on_small_cities(seed):
    scenario, fleet = random_scenario(seed, zones=6, epochs=24, requests=150, days=2), [3, 0, 1, 4, 0, 2]
    assert optimum(scenario, fleet).served == request_link_optimum(scenario, "2016-02-02", fleet)


def test_the_papers_figure_3_serves_nine_of_ten():
    """One vehicle stands where requests 1 and 3 start, one where 5 and 7 start; request 8 competes with 9 and 10."""
    first_path = [(0, 0, 1), (1, 1, 0), (2, 0, 2), (3, 2, 3)]
    second_path = [(0, 4, 5), (1, 5, 4), (2, 4, 6), (3, 6, 7), (3, 6, 5), (4, 5, 7)]
    scenario = scenario_of(np.ones((8, 8), int), [[], first_path + second_path], epochs=5)
    fleet = [1, 0, 0, 0, 1, 0, 0, 0]
    assert evaluate(scenario, ["gd", "nfba"], fleet=[fleet]).served.tolist() == [8, 9]
    assert request_link_optimum(scenario, "2016-02-02", fleet) == 9


@pytest.mark.parametrize("solver", ["compiled", "ortools"])
@given(seed=st.integers(0, 10**6), fleet=st.lists(st.integers(0, 1), min_size=3, max_size=3))
def test_with_moves_nfba_equals_brute_force_and_drives_empty_no_longer(solver, seed, fleet):
    scenario = random_scenario(seed, zones=3, epochs=7, requests=7, days=2)
    options = {"fleet": [fleet], "settings": {"nfba.solver": solver}, "reposition": True, "trips": True}
    results = Evaluation(scenario, "nfba", **options).run()
    moves = results.trips[results.trips.request < 0]
    best = brute_force(scenario, "2016-02-02", fleet, reposition=True)
    assert (results.runs.served[0], (moves.arrival - moves.epoch).sum()) == best


@pytest.mark.parametrize("reposition", [False, True])
@given(seed=st.integers(0, 10**6))
def test_on_income_nfba_equals_brute_force(reposition, seed):
    scenario = random_scenario(seed, zones=3, epochs=6, requests=12, days=2)
    day = scenario.day("2016-02-02")
    day = replace(day, km=np.random.default_rng(seed).uniform(0.5, 20, len(day)))
    scenario, rules = replace(scenario, days={**scenario.days, "2016-02-02": day}), {"reposition": reposition}
    best, _ = brute_force(scenario, "2016-02-02", [1, 0, 1], objective="income", **rules)
    assert optimum(scenario, [1, 0, 1], objective="income", **rules).reward == pytest.approx(best, abs=1e-4)


def test_with_patience_nfba_plays_the_same_plan():
    scenario = random_scenario(0, requests=150)
    assert optimum(scenario, 9, patience=2, optimum=False).served == optimum(scenario, 9).served
