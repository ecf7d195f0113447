import numpy as np
import pytest

from ridehail_agents import MNFBAAgent, evaluate
from ridehail_agents.flow.trips import Gains, open_trips
from ridehail_agents.history.samples import alike_dates
from ridehail_agents.mnfba import drawn, probabilities
from ridehail_env import RideHailEnv
from support.helpers import random_scenario, scenario_of


def test_the_papers_figure_7_turns_h_into_i():
    """Five zones, two vehicles each in z1 and z4, and two samples that want them in different places."""
    travel = np.ones((5, 5), int)
    travel[0, 3] = travel[3, 0] = 2
    samples = [[(1, 1, 0), (1, 1, 0), (1, 2, 0), (1, 4, 0)], [(1, 1, 0)] * 4]
    today = [(0, 0, 1), (0, 0, 1), (0, 0, 2), (0, 3, 1), (0, 3, 1), (0, 3, 4)]
    env = RideHailEnv(scenario_of(travel, [*samples, today], epochs=3), [2, 0, 0, 2, 0], split="test")
    obs, _ = env.reset()
    now, _ = open_trips(env.city, obs, Gains(per_unit=2))
    cumulative = 2 * MNFBAAgent(env.city, env.history, env.fleet, samples=2, lookahead=2)._mean_flow(obs, now)[0]
    assert list(zip(now.origin, now.destination, strict=True)) == [(0, 1), (0, 2), (3, 1), (3, 4)]
    assert cumulative.tolist() == [3, 1, 3, 1]
    assert probabilities(cumulative, now.origin).tolist() == [3 / 4, 1 / 4, 3 / 4, 1 / 4]


def test_every_idle_vehicle_draws_from_its_zones_row():
    flow, origin, idle = np.array([3, 0, 1, 0, 2.0]), np.array([0, 0, 0, 1, 2]), np.array([40_000, 7, 5])
    quota = drawn(np.random.default_rng(0), flow, origin, idle)
    assert quota[0] == pytest.approx(30_000, abs=300)
    assert quota[1:].tolist() == [0, 40_000 - quota[0], 0, 5]


def test_samples_are_the_latest_days_of_the_same_kind_or_of_any_if_there_is_none():
    history = random_scenario(0, days=9)
    assert alike_dates(history, False, 3) == ["2016-02-05", "2016-02-08", "2016-02-09"]
    assert alike_dates(history, True, 3) == ["2016-02-06", "2016-02-07"]
    assert alike_dates(history.select(history.dates[:2]), True, 3) == ["2016-02-01", "2016-02-02"]


@pytest.mark.parametrize(("lookahead", "served"), [(0, 1), (3, 2)])
def test_it_takes_the_trip_that_leads_to_demand_within_its_lookahead(lookahead, served):
    day = [(0, 0, 1), (1, 0, 2), (3, 2, 0)]
    scenario = scenario_of(np.ones((3, 3), int), [day, day], epochs=5)
    runs = evaluate(scenario, "mnfba", fleet=[[1, 0, 0]], settings={"mnfba.lookahead": lookahead})
    assert runs.served.tolist() == [served]


def test_the_seed_changes_the_result_and_the_thread_count_does_not():
    scenario = random_scenario(0, zones=8, epochs=40, requests=3000, days=5)
    runs = evaluate(scenario, "mnfba", fleet=60, seeds=[0, 1], settings={"mnfba.threads": [1, 2, 7]})
    assert runs.groupby("seed").adi.nunique().tolist() == [1, 1]
    assert runs.adi.nunique() == 2
