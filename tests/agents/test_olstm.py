import itertools

import numpy as np
import pytest

from ridehail_agents import Evaluation, OLSTMAgent, evaluate
from ridehail_agents.flow import or_tools
from ridehail_agents.flow.graph import build_graph, day_supply
from ridehail_agents.flow.stochastic import solve_shared
from ridehail_agents.flow.trips import Gains, Timetable, day_trips, open_trips
from ridehail_env import RideHailEnv, Rules, Scenario
from support.helpers import random_scenario, scenario_of
from support.oracles import brute_force


def repeated(scenario):
    """A scenario's first day, twice: history is a perfect sample."""
    day = scenario.day(scenario.dates[0])
    return Scenario(scenario.city, {"2016-02-01": day, "2016-02-02": day}, scenario.hours)


@pytest.mark.parametrize("reposition", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_with_one_sample_the_lp_value_is_the_flow_optimum(seed, reposition):
    scenario = repeated(random_scenario(seed, zones=9, requests=300))
    env = RideHailEnv(scenario, 25, split="test", reposition=reposition)
    obs, _ = env.reset()
    agent = OLSTMAgent(env.city, env.history, env.fleet, rules=env.rules, samples=1, lookahead=scenario.epochs)
    plan, _ = agent._plan(obs, open_trips(env.city, obs, Gains())[0])
    assert plan.gain == pytest.approx(evaluate(scenario, "nfba", fleet=25, reposition=reposition).served[0])


@pytest.mark.parametrize("seed", range(5))
def test_the_lp_is_at_least_the_best_whole_dispatch_and_at_most_the_mean_of_separate_optima(seed):
    scenario = random_scenario(seed, zones=3, epochs=6, requests=24, days=4)
    today, *samples = (Timetable(day_trips(scenario.city, day, Gains())[0], 6) for day in scenario.days.values())
    now, supply = today.between(0, 1), day_supply(np.array([1, 2, 1]), 6)
    graphs = [build_graph(supply, now + sample.between(1, 6)) for sample in samples]

    def gain_after(dispatch, graph):
        left = graph.supply.copy()
        np.subtract.at(left, graph.tail[: len(now)], dispatch)
        np.add.at(left, graph.head[: len(now)], dispatch)
        rest = graph._replace(supply=left, capacity=np.concatenate([0 * now.count, graph.capacity[len(now) :]]))
        return sum(dispatch) + or_tools.solve(rest) @ rest.gain

    dispatches = [np.array(each, int) for each in itertools.product(*(range(count + 1) for count in now.count))]
    feasible = [each for each in dispatches if (np.bincount(now.origin, each, 3) <= supply[0]).all()]
    whole = max(np.mean([gain_after(each, graph) for graph in graphs]) for each in feasible)
    separate = np.mean([or_tools.solve(graph) @ graph.gain for graph in graphs])
    assert whole - 1e-6 <= solve_shared(graphs, len(now)).gain <= separate + 1e-6


def test_the_shared_dispatch_is_the_best_on_average_though_no_sample_prefers_it():
    """Zones 1 and 2 each lead to three requests in one sample; zone 3 leads to two in both."""

    def chain(zone, length):
        return [(1 + step, zone if step == 0 else zone + 3, zone + 3) for step in range(length)]

    days = [chain(1, 3) + chain(3, 2), chain(2, 3) + chain(3, 2), [(0, 0, 1), (0, 0, 2), (0, 0, 3)]]
    scenario = scenario_of(np.ones((7, 7), int), days, epochs=5)
    trips = Evaluation(scenario, "olstm", fleet=[np.eye(7, dtype=int)[0]], trips=True).run().trips
    assert trips.request.tolist() == [2]


@pytest.mark.parametrize("objective", ["served", "income"])
@pytest.mark.parametrize("reposition", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_given_the_true_future_it_earns_the_optimum_with_the_least_empty_driving(seed, reposition, objective):
    scenario = repeated(random_scenario(seed, zones=3, epochs=6, requests=7, longest=2))
    options = {"objective": objective, "reposition": reposition}
    results = Evaluation(scenario, "olstm", fleet=[[1, 1, 0]], trips=True, optimum=False, **options).run()
    reward, empty_epochs = brute_force(scenario, "2016-02-02", [1, 1, 0], **options)
    assert results.runs.reward[0] == pytest.approx(reward, abs=0.02)
    if objective == "served":
        moves = results.trips[results.trips.request < 0]
        assert (moves.arrival - moves.epoch).sum() == empty_epochs


def test_a_move_that_only_one_sample_needs_is_made_and_a_needless_one_is_not():
    scenario = scenario_of(np.ones((3, 3), int), [[(1, 2, 0)], [], [(1, 2, 0)]], epochs=3)
    env = RideHailEnv(scenario, [3, 0, 0], split="test", reposition=True)
    agent = OLSTMAgent(env.city, env.history, env.fleet, rules=Rules(reposition=True))
    obs, *_, info = env.step(agent.act(env.reset()[0]))
    assert (info["moved"], obs["idle"].tolist()) == (1, [2, 0, 1])


@pytest.mark.filterwarnings("ignore:With 1 vehicle")  # The city is tiny on purpose.
def test_among_equal_plans_it_serves_the_request_that_is_here():
    scenario = scenario_of(np.full((2, 2), 3), [[(1, 0, 1)], [(0, 0, 1)]], epochs=3)
    assert evaluate(scenario, "olstm", fleet=[[1, 0]]).served.tolist() == [1]
