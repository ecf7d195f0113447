import itertools

import numpy as np
import pytest

from ridehail_agents import Evaluation, TSOTSAgent, evaluate
from ridehail_agents.forecasting import Counts
from ridehail_env import RideHailEnv, RideHailError
from support.helpers import play, random_scenario, scenario_of


def always(demand):
    class Constant:
        def __init__(self, history, stage):
            pass

        def forecast(self, today):
            return demand

    return Constant


def perfect(scenario):
    pickups = Counts.of(scenario, scenario.dates[-1]).pickups

    class Perfect:
        def __init__(self, history, stage):
            self.stage = stage

        def forecast(self, today):
            return pickups[today.epoch + 1 : today.epoch + 1 + self.stage].sum(axis=0)

    return Perfect


@pytest.mark.parametrize("agent", ["tsots", "tsonn"])
@pytest.mark.parametrize(("stage", "served"), [(1, 1), (3, 2)])
def test_a_perfect_forecast_picks_the_trip_that_leads_to_demand_if_it_arrives_within_the_stage(agent, stage, served):
    scenario = scenario_of(np.full((3, 3), 2), [[], [(0, 0, 1), (0, 0, 2), (3, 2, 0)]], epochs=6)
    settings = {f"{agent}.forecaster": perfect(scenario), f"{agent}.stage": stage}
    runs = evaluate(scenario, [agent, "gd"], fleet=[[1, 0, 0]], settings=settings)
    assert runs.served.tolist() == [served, 1]


@pytest.mark.parametrize("seed", range(10))
def test_the_dispatch_maximises_the_two_stage_objective(seed):
    rng = np.random.default_rng(seed)
    env = RideHailEnv(random_scenario(seed, zones=4, requests=80, longest=4), 9, split="test")
    demand = rng.uniform(0, 4, 4).round(2)
    agent = TSOTSAgent(env.city, env.history, env.fleet, forecaster=always(demand))
    obs = env.step(agent.act(env.reset()[0]))[0]
    origin, destination, duration = (obs[name][: obs["count"]] for name in ("origin", "destination", "duration"))

    def objective(accept):
        left = obs["idle"] - np.bincount(origin[accept], minlength=4)
        there = left + obs["arriving"][:3].sum(axis=0) + np.bincount(destination[accept & (duration <= 3)], minlength=4)
        return accept.sum() + np.minimum(demand, there).sum() if (left >= 0).all() else -1

    best = max(objective(np.array(each, bool)) for each in itertools.product([0, 1], repeat=obs["count"]))
    assert objective(agent.act(obs)[: obs["count"]] > 0) == pytest.approx(best)


def test_with_nothing_forecast_it_is_gd_request_for_request():
    settings = {"tsots.forecaster": always(np.zeros(5))}
    trips = Evaluation(random_scenario(0, requests=200), ["gd", "tsots"], fleet=12, settings=settings, trips=True)
    gd, tsots = (rows.request.tolist() for _, rows in trips.run().trips.groupby("agent"))
    assert gd == tsots


def test_for_income_it_takes_the_better_paid_request():
    scenario = scenario_of(np.ones((3, 3), int), [[], [(0, 0, 1), (0, 0, 2)]], epochs=2)
    runs = evaluate(scenario, ["tsots", "gd"], fleet=[[1, 0, 0]], objective="income")
    assert runs.share_of_optimum[0] == 1 > runs.share_of_optimum[1]


@pytest.mark.parametrize("patience", [0, 2])
def test_the_forecaster_is_shown_each_request_once_and_none_before_its_time(patience):
    shown = []

    class Spy:
        def __init__(self, history, stage):
            assert history.dates == ["2016-02-01", "2016-02-02", "2016-02-03"]

        def forecast(self, today):
            shown.append(today)
            return np.zeros(5)

    env = RideHailEnv(random_scenario(0), 2, split="test", patience=patience)
    play(env, TSOTSAgent(env.city, env.history, env.fleet, forecaster=Spy).act)
    day = Counts.of(env.scenario, "2016-02-04")
    assert [today.epoch for today in shown] == list(range(12))
    for today in shown:
        assert np.array_equal(today.pickups, day.pickups[: today.epoch + 1])
        assert np.array_equal(today.dropoffs, day.dropoffs[: today.epoch + 1])


def test_a_users_forecaster_is_named_like_a_users_agent(tmp_path, monkeypatch):
    source = "class Mine:\n def __init__(self, history, stage): pass\n def forecast(self, today): return [0, -1, 5]\n"
    (tmp_path / "my_forecasts.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    scenario = scenario_of(np.ones((3, 3), int), [[], [(0, 0, 1), (0, 0, 2), (1, 2, 0)]], epochs=5)
    runs = evaluate(scenario, "tsots", fleet=[[1, 0, 0]], settings={"tsots.forecaster": "my_forecasts:Mine"})
    assert runs.served.tolist() == [2]


@pytest.mark.parametrize(
    ("setting", "value", "message"),
    [
        ("stage", 0, "stage must be a whole number"),
        ("forecaster", "arma", "Did you mean 'arima'"),
        ("forecaster", 3, "cannot be built"),
        ("forecaster", lambda history: None, "constructor takes"),
        ("forecaster", lambda history, stage: None, "not a forecaster"),
        ("forecaster", always(np.zeros(4)), "each of the 5 zones"),
        ("forecaster", always(np.full(5, np.nan)), "finite number"),
        ("forecaster", always("many"), "returned 'many'"),
    ],
)
def test_a_bad_setting_is_named(setting, value, message):
    with pytest.raises(RideHailError, match=message):
        evaluate(random_scenario(0), "tsots", fleet=3, settings={f"tsots.{setting}": value})
