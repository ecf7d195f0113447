"""Nothing that one zone agent does reaches another: neither through a cached fit, nor through what it is handed."""

import contextlib
from dataclasses import replace

import numpy as np
import pytest

from ridehail_agents import GreedyAgent, ShadowAgent, SurplusAgent, ValueTableAgent
from ridehail_agents.common import cache
from ridehail_env import Fares, RideHailEnv
from ridehail_env.play import play_day
from support.helpers import random_scenario


class Tipped(Fares):
    """Its fields, and so a scenario's fingerprint, are those of the usual fares."""

    def income(self, km):
        return super().income(km) ** 3


def actions(agent_class, scenario, fleet=8, **options):
    env = RideHailEnv(scenario, fleet, **{"objective": "income"} | options)
    agent = agent_class(env.city, env.history, env.fleet, rules=env.rules)
    agent.reset(0)
    made = []

    def act(obs):
        made.append(agent.act(obs))
        return made[-1]

    play_day(env, act, scenario.dates[-1])
    return made


@pytest.mark.parametrize("agent_class", [ShadowAgent, SurplusAgent, ValueTableAgent])
def test_no_fit_is_taken_from_a_run_with_other_inputs(agent_class, monkeypatch, tmp_path):
    monkeypatch.setattr(cache, "LARGE", 0)
    scenario = random_scenario(0, requests=200)
    tipped = replace(scenario, city=replace(scenario.city, fares=Tipped()))
    monkeypatch.setenv("RIDEHAIL_CACHE", str(tmp_path / "alone"))
    alone = actions(agent_class, scenario)

    monkeypatch.setenv("RIDEHAIL_CACHE", str(tmp_path / "after others"))
    actions(agent_class, tipped)
    actions(agent_class, replace(scenario, city=replace(scenario.city, fares=Fares(base=40))))
    for other in {"fleet": 80}, {"placement": "even"}, {"objective": "served"}, {"reposition": True}, {"patience": 2}:
        actions(agent_class, scenario, **other)
    np.testing.assert_equal(actions(agent_class, scenario), alone)


def test_the_city_the_fleet_and_the_days_are_read_only():
    env = RideHailEnv(random_scenario(0), 8)
    arrays = {"fleet": env.fleet, "pickups": env.history.pickups}
    for owner in env.city, env.history.day(env.history.dates[0]):
        arrays |= {name: value for name, value in vars(owner).items() if isinstance(value, np.ndarray)}
    assert {"travel", "neighbours", "origin", "km"} <= set(arrays)
    assert [name for name, array in arrays.items() if array.flags.writeable] == []


def test_writing_on_an_observation_changes_nothing():
    env = RideHailEnv(random_scenario(0), 8, objective="income", patience=1)
    greedy = GreedyAgent().act

    def scribble(obs):
        for value in obs.values():
            with contextlib.suppress(TypeError):  # A plain number cannot be written on.
                value[...] = 1
        return greedy(obs)

    assert play_day(env, scribble, env.dates[0]) == play_day(env, greedy, env.dates[0]) > 0
