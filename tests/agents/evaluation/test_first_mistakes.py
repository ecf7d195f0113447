"""The mistakes that a newcomer makes on streets get an answer that names the mend."""

import numpy as np
import pytest

from ridehail_agents import StreetAgent, as_agent, evaluate
from ridehail_cli.flags import agents_of
from ridehail_env import RideHailError, RideHailStreetsEnv
from support.marks import odd_fleet
from support.street_cities import random_town

pytestmark = odd_fleet

TOWN = random_town(0, days=3).scenario


def on_offers(obs):
    return {"weights": np.ones(len(obs["offers"]))}


class Forgetful(StreetAgent):
    def __init__(self, city, history, fleet):
        super().__init__(city, history, fleet)

    def weigh(self, dispatch, offers):
        return np.ones(len(offers))


def test_a_policy_without_as_agent():
    with pytest.raises(RideHailError, match=r"as_agent\(on_offers, env\)"):
        evaluate(TOWN, on_offers, streets=True, fleet=5)


def test_as_agent_without_the_env():
    with pytest.raises(IndexError, match=r"pass that env: as_agent\(policy, env\)"):
        evaluate(TOWN, as_agent(on_offers), streets=True, fleet=5)


def test_agents_in_the_place_of_the_scenario():
    with pytest.raises(RideHailError, match=r"agents=\[...\]"):
        evaluate(["batch"], task="thin")


def test_a_file_in_the_place_of_a_class():
    with pytest.raises(RideHailError, match="like surger:MyAgent"):
        agents_of(["batch", "mine/surger.py"])


def test_a_constructor_that_drops_the_rules_is_warned_of_where_they_differ():
    evaluate(TOWN, Forgetful, streets=True, fleet=5)
    with pytest.warns(UserWarning, match="pass rules=rules"):
        evaluate(TOWN, Forgetful, streets=True, fleet=5, reposition=True)


def test_one_number_in_the_place_of_the_multipliers():
    env = RideHailStreetsEnv(TOWN, 5, surge=True, objective="income")
    dispatch = env.dispatch(env.reset(seed=0)[0])
    dispatch.surge = 1.5
    with pytest.raises(RideHailError, match=r"dispatch.surge\[:\] = 1.5"):
        env.step(dispatch.action())
