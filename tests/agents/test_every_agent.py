"""What holds for every agent that needs no training."""

from dataclasses import replace

import numpy as np
import pytest

from ridehail_agents import Evaluation, evaluate
from ridehail_agents.evaluation.registry import AGENTS, resolve
from ridehail_env import Fares, Requests
from support.helpers import play, random_scenario, scenario_of
from support.marks import odd_fleet

pytestmark = odd_fleet

ONLINE = ["random", "gd", "greedy-move", "mnfba", "shadow", "value-table", "surplus"]
RULES = [{}, {"objective": "income"}, {"reposition": True}, {"objective": "income", "reposition": True, "patience": 2}]


@pytest.mark.parametrize("rules", [*RULES, {"patience": 1}])
@pytest.mark.parametrize("seed", range(3))
def test_no_agent_beats_nfba_or_with_patience_the_bound(seed, rules):
    runs = evaluate(random_scenario(seed, requests=200), [*ONLINE, "nfba"], fleet=[3, 20], **rules)
    share = runs.share_of_bound if "patience" in rules else runs.share_of_optimum
    assert (share <= 1 + 1e-6).all()
    assert (share[runs.agent == "random"] < 1).all()


@pytest.mark.parametrize("rules", RULES)
@pytest.mark.parametrize("agent", ONLINE)
def test_changing_later_requests_changes_no_earlier_action(agent, rules):
    scenario = random_scenario(0, requests=200)
    day = scenario.day("2016-02-04")
    rows = [row for row in zip(day.epoch, day.origin, day.destination, strict=True) if row[0] < 6] + [(6, 1, 2)] * 90
    changed = replace(scenario, days={**scenario.days, "2016-02-04": Requests.from_rows(scenario.city, rows)})
    options = {"fleet": 12, "trips": True, "optimum": False, **rules}
    first, second = (Evaluation(each, agent, **options).run().trips for each in (scenario, changed))
    assert not first.equals(second)
    early = [trips[trips.epoch < 6].reset_index(drop=True) for trips in (first, second)]
    assert len(early[0]) > 0
    assert early[0].equals(early[1])


@pytest.mark.parametrize("agent", ONLINE)
def test_a_run_does_not_depend_on_the_runs_before_it(agent):
    scenario = random_scenario(1, requests=200, days=8)
    both, alone = (evaluate(scenario, agent, fleet=12, seeds=seeds) for seeds in ([0, 1], 1))
    assert both[both.seed == 1].adi.tolist() == alone.adi.tolist()


@pytest.mark.parametrize("rules", RULES)
def test_no_vehicles_empty_epochs_and_empty_days_work(rules):
    scenario = scenario_of(np.ones((2, 2), int), [[], [(3, 0, 1)], [], [(3, 0, 1)]], epochs=6)
    runs = evaluate(scenario, [*ONLINE, "nfba"], fleet=[0, 1], days=["2016-02-03", "2016-02-04"], **rules)
    playable = (runs.fleet == 1) & (runs.requests == 1)
    assert (runs[~playable].served == 0).all()
    assert (runs[playable & (runs.agent != "random")].served == 1).all()


def test_a_history_without_requests_works():
    with pytest.warns(UserWarning, match="No trips come before"):
        runs = evaluate(scenario_of(np.ones((2, 2), int), [[], [(3, 0, 1)]], epochs=6), ONLINE[1:], fleet=2)
    assert (runs.served == 1).all()


def test_fitted_agents_do_not_depend_on_the_thread_count(monkeypatch, tmp_path):
    scenario, incomes = random_scenario(2, requests=600, days=8), []
    for threads in "13":
        monkeypatch.setenv("RIDEHAIL_THREADS", threads)
        monkeypatch.setenv("RIDEHAIL_CACHE", str(tmp_path / threads))
        incomes.append(evaluate(scenario, ["shadow", "value-table"], fleet=30).adi.tolist())
    assert incomes[0] == incomes[1]


@pytest.mark.usefixtures("brief_training")
@pytest.mark.parametrize("rules", RULES)
@pytest.mark.parametrize("name", [name for name in AGENTS if "zones" in resolve(name).worlds])
def test_every_action_is_in_the_action_space(name, rules):
    if name == "tsonn":
        pytest.importorskip("torch")
    evaluation = Evaluation(random_scenario(0), name, fleet=12, **rules)
    env = evaluation.runner.environment(12)
    agent = evaluation.runner.agent(evaluation.jobs[0], env)
    agent.reset(0)

    def act(obs):
        action = agent.act(obs)
        assert action in env.action_space
        return action

    assert play(env, act) > 0


def priced(scenario, *fares):
    return replace(scenario, city=replace(scenario.city, fares=Fares(*fares)))


@pytest.mark.parametrize("patience", [0, 1])
@pytest.mark.parametrize("factor", [1e-8, 1e2, 1e12])
@pytest.mark.parametrize("fuel", [0, 0.5])
def test_the_currency_changes_no_share_of_the_optimum(fuel, factor, patience):
    options = {"fleet": 12, "objective": "income", "reposition": True, "patience": patience}
    agents, scenario = ["nfba", "mnfba", "olstm", "tsots", "value-table", "shadow"], random_scenario(0, requests=200)
    usual, other = (
        evaluate(priced(scenario, 5 * each, 4 * each, fuel * each), agents, **options) for each in (1, factor)
    )
    share = "share_of_bound" if patience else "share_of_optimum"
    assert other.reward[0] == pytest.approx(factor * usual.reward[0], rel=1e-5, abs=0)
    assert other[share][:-1].tolist() == pytest.approx(usual[share][:-1].tolist(), abs=0.01)
    assert other[share][5] == pytest.approx(usual[share][5], abs=0.04)  # Its coarse gains can round the other way.
