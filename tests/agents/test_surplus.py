"""The surplus rule."""

from dataclasses import replace

import numpy as np
import pytest

from ridehail_agents import SurplusAgent, evaluate
from ridehail_agents.surplus import PRICES, WEIGHTS
from ridehail_env import RideHailError
from ridehail_env.fleet import starting_fleet
from ridehail_env.learning import RideHailValuesEnvV1
from support.cities import one_way, trap
from support.helpers import play, random_scenario


def rule(env, weight, price):
    surplus = env.zone_features.index("surplus_soon")
    return lambda obs: np.r_[-weight * env.view.parts(obs)[1][:, surplus].astype(float), price]


def test_it_plays_the_rule_with_a_pair_that_no_other_beats_on_the_history():
    scenario = random_scenario(3, requests=300, days=3)
    env, test = RideHailValuesEnvV1(scenario, 12), RideHailValuesEnvV1(scenario, 12, split="test")
    agent = SurplusAgent(env.city, env.history, env.fleet)

    def earned(*pair):
        return sum(play(env, rule(env, *pair), date) for date in env.history.dates)

    assert earned(agent.weight, agent.price) == max(earned(w, p) for w in WEIGHTS for p in PRICES) > earned(0, 0)
    assert evaluate(scenario, "surplus", fleet=12).served[0] == play(test, rule(test, agent.weight, agent.price))


def test_its_choice_is_cached_and_a_given_number_is_kept(monkeypatch):
    history = trap().split()[0]
    arguments = history.city, history, starting_fleet(history, 8)
    assert SurplusAgent(*arguments, weight=0.4).weight == 0.4
    chosen = SurplusAgent(*arguments)
    monkeypatch.setattr("ridehail_agents.surplus.Batch", None)
    assert SurplusAgent(*arguments).price == chosen.price
    with pytest.raises(TypeError):
        SurplusAgent(history.city, replace(history, days=one_way().days), arguments[2])
    with pytest.raises(RideHailError, match=r"surplus\.price must be a number from -1 to 1"):
        SurplusAgent(*arguments, price="high")
