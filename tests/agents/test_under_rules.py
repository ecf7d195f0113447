"""Repositioning, waiting and income as the objective."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ridehail_agents import Evaluation, evaluate
from ridehail_agents.evaluation.bound import upper_bound
from ridehail_env import RideHailEnv, RideHailError, Rules
from support.helpers import random_scenario, scenario_of
from support.marks import odd_fleet
from support.oracles import brute_force

pytestmark = odd_fleet

LINE = [[1, 1, 2], [1, 1, 1], [2, 1, 1]]


def test_moves_split_the_vehicles_left_after_serving_and_cost_time_and_fuel():
    env = RideHailEnv(scenario_of(LINE, [[(0, 0, 1)]], epochs=3), [5, 0, 0], reposition=True)
    env.reset()
    shares = np.zeros((3, 6), np.float32)
    shares[0, :3] = [0.25, 0.5, 1]  # The third side has no neighbour.
    obs, reward, _, _, info = env.step({"serve": np.ones(1), "move": shares})
    assert (reward, info["moved"], obs["idle"].tolist(), obs["arriving"][0].tolist()) == (1, 3, [1, 2, 0], [0, 0, 2])
    assert info["income"] == pytest.approx(2.5 + 1.16 * 1.3 - 0.1 * (1.3 + 2 * 2.6))


@pytest.mark.parametrize("move", [np.full((3, 6), np.nan), np.zeros(18)])
def test_bad_moves_are_refused(move):
    env = RideHailEnv(scenario_of(LINE, [[]], epochs=1), 3, reposition=True)
    env.reset()
    with pytest.raises(RideHailError, match="move shares"):
        env.step({"serve": np.ones(1), "move": move})


def test_a_request_stays_open_for_its_patience_and_shows_its_wait():
    env = RideHailEnv(scenario_of(LINE, [[(0, 1, 0), (1, 2, 0)]], epochs=5), 0, patience=2)
    seen = [env.reset()[0]] + [env.step(np.ones(2))[0] for _ in range(5)]
    assert [obs["waited"][: obs["count"]].tolist() for obs in seen] == [[0], [1, 0], [2, 1], [2], [], []]


def test_a_waiting_request_is_served_by_a_vehicle_that_arrives_in_time():
    scenario = scenario_of(LINE, [[], [(0, 0, 2), (0, 2, 0)]], epochs=4)
    runs = [evaluate(scenario, "gd", fleet=[[1, 0, 0]], patience=patience).iloc[0] for patience in (1, 2)]
    assert [(run.served, run.mean_wait_minutes, run.share_of_bound) for run in runs] == [(1, 0, 1), (2, 5, 1)]
    assert np.isnan(runs[1].share_of_optimum)


@given(seed=st.integers(0, 10**6), patience=st.integers(1, 2), reposition=st.booleans(), income=st.booleans())
def test_the_bound_is_never_below_brute_force_nor_far_above(seed, patience, reposition, income):
    scenario = random_scenario(seed, zones=3, epochs=5, requests=7, days=1)
    rules = Rules("income" if income else "served", reposition, patience)
    best, _ = brute_force(scenario, "2016-02-01", [1, 0, 1], **vars(rules))
    bound = upper_bound(scenario, "2016-02-01", np.array([1, 0, 1]), rules)
    assert best <= bound <= best + (6 if income else 1)


@pytest.mark.parametrize("agent", ["greedy-move", "mnfba", "shadow", "nfba"])
def test_agents_move_to_demand_that_no_trip_leads_to_and_no_further(agent):
    day = [(4, 2, 1), (4, 2, 1)]
    results = Evaluation(scenario_of(LINE, [day, day], epochs=6), agent, fleet=[[2, 0, 0]], reposition=True).run()
    assert results.runs.served.tolist() == [2]
    assert results.runs.empty_km[0] == pytest.approx(2 * 2.6)


@pytest.mark.parametrize("agent", ["mnfba", "shadow", "nfba"])
def test_on_income_agents_take_one_long_fare_over_two_short_ones(agent):
    travel = np.ones((12, 12), int)
    travel[0, 11] = 4
    day = [(0, 0, 1), (0, 0, 11), (1, 1, 0)]
    scenario, fleet = scenario_of(travel, [day, day], epochs=3), [[1] + [0] * 11]
    assert evaluate(scenario, agent, fleet=fleet).served[0] == 2
    run = evaluate(scenario, agent, fleet=fleet, objective="income").iloc[0]
    assert (run.served, run.reward) == (1, pytest.approx(2.5 + 1.16 * 1.3 * 11))


def test_a_fleet_that_serves_everything_reaches_the_bound_on_income():
    runs = evaluate(random_scenario(0), "gd", fleet=1_000_000, objective="income", patience=1)
    assert runs.share_of_bound.tolist() == pytest.approx([1])
