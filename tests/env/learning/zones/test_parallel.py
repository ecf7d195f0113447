"""The PettingZoo env."""

import warnings

import numpy as np
import pytest
from gymnasium.error import ResetNeeded

from ridehail_env import RideHailError
from ridehail_env.learning import RideHailValuesEnv, parallel_env
from support.cities import trap
from support.helpers import random_scenario

checks = pytest.importorskip("pettingzoo.test")
RULES = [{}, {"objective": "income", "reposition": True, "patience": 2}]


@pytest.mark.parametrize("rules", RULES)
def test_the_api_and_seed_tests_pass_without_a_warning(rules):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        checks.parallel_api_test(parallel_env(random_scenario(0), 9, **rules))
        checks.parallel_seed_test(lambda: parallel_env(random_scenario(0), 9, **rules))


@pytest.mark.parametrize("rules", RULES)
def test_agents_that_agree_play_the_single_agents_day_and_split_its_reward(rules):
    many, one = parallel_env(random_scenario(1), 9, **rules), RideHailValuesEnv(random_scenario(1), 9, **rules)
    many.reset(seed=0), one.reset(seed=0), one.action_space.seed(0)
    while many.agents:
        flat = one.action_space.sample() / 4
        actions = {name: np.append(flat[:6], flat[6:][zone : zone + 1]) for zone, name in enumerate(many.agents)}
        observations, rewards, *_ = many.step(actions)
        state, reward, *_ = one.step(flat)
        assert sum(rewards.values()) == pytest.approx(reward)
        assert np.array_equal(many.state(), state)
        assert all(obs in many.observation_space(name) for name, obs in observations.items())
    with pytest.raises(ResetNeeded):
        many.step({})


@pytest.mark.parametrize(("shared", "expected"), [(False, [0, 2, 0]), (True, [2, 2, 2])])
def test_an_agent_decides_for_its_own_zone_only(shared, expected):
    env = parallel_env(trap(), [2, 2, 0, 0], shared_reward=shared)
    observations, _ = env.reset(seed=0)
    assert env.agents == ["zone_0", "zone_1", "zone_2"]
    assert observations["zone_0"][-3] == 0 < observations["zone_0"][-1] < observations["zone_0"][-2]
    actions = dict.fromkeys(env.agents, np.zeros(4)) | {"zone_0": np.array([1, -1, -1, 0])}
    assert list(env.step(actions)[1].values()) == expected


def test_missing_and_unknown_agents_are_named():
    env = parallel_env(trap(), 8)
    env.reset(seed=0)
    with pytest.raises(RideHailError, match="zone_1 has no action"):
        env.step({"zone_0": np.zeros(4)})
    with pytest.raises(RideHailError, match="Unknown agent 'zone_3'"):
        env.step({"zone_3": np.zeros(4)})
