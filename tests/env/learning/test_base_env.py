"""What every learners' env does alike."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded

from ridehail_env import RideHailError, Rules, StreetRules
from ridehail_env.learning import RideHailStreetValuesEnv, RideHailValuesEnv, RideHailValuesEnvV1, parallel_env
from ridehail_env.tasks import task
from support.street_cities import random_points, random_town

TOWN = random_town(1, requests=60, days=4).scenario
KINDS = [RideHailValuesEnv, RideHailValuesEnvV1, RideHailStreetValuesEnv]
V1 = "ridehail_env:RideHailValues-v1"


@pytest.mark.parametrize("kind", KINDS)
def test_rules_are_given_whole_or_by_keyword_and_a_keyword_wins(kind):
    rules = kind(TOWN, 3, rules=Rules(objective="income", patience=1), patience=2).view.rules
    assert (rules.objective, rules.patience) == ("income", 2)


def test_street_rules_choose_the_street_env():
    for make in gymnasium.make, gymnasium.make_vec:
        assert make(V1, scenario=TOWN, fleet=3, rules=StreetRules(seats=3)).unwrapped.view.rules.seats == 3
    with pytest.raises(RideHailError, match="single vehicles only"):
        RideHailValuesEnvV1(TOWN, 3, rules=StreetRules())


@pytest.mark.parametrize("streets", [False, True])
@pytest.mark.parametrize("make", [gymnasium.make, gymnasium.make_vec])
def test_a_first_reset_that_fails_leaves_the_env_waiting_for_another(make, streets):
    env = make(V1, scenario=TOWN, fleet=3, streets=streets)
    action = np.zeros(env.action_space.shape)
    with pytest.raises(RideHailError, match="no day"):
        env.reset(options={"day": "1999-01-01"})
    with pytest.raises(ResetNeeded):
        env.step(action)
    env.reset(seed=0)
    assert env.step(action)[0] in env.observation_space


def test_so_it_does_in_the_first_env_and_the_parallel_one():
    pytest.importorskip("pettingzoo")
    for env in RideHailValuesEnv(TOWN, 3), parallel_env(TOWN, 3):
        with pytest.raises(RideHailError, match="no day"):
            env.reset(options={"day": "1999-01-01"})
        with pytest.raises(ResetNeeded):
            env.step({})


@pytest.mark.parametrize("kind", KINDS)
def test_an_env_without_some_days_is_the_env_of_a_scenario_that_lacks_them(kind):
    first, second, third, last = TOWN.dates
    hiding, whole = kind(TOWN, 7, without_days=[second, third]), kind(TOWN, 7)
    lacking = kind(TOWN.select([first, last]), 7)

    def seen(env):
        observations = [env.reset(seed=0, options={"day": last})[0]]
        return observations + [env.step(np.zeros(env.action_space.shape))[0] for _ in range(5)]

    assert np.array_equal(seen(hiding), seen(lacking))
    assert not np.array_equal(seen(hiding), seen(whole))


def test_the_rows_of_start_are_the_fleet():
    env = RideHailStreetValuesEnv(TOWN, start=random_points(np.random.default_rng(0), 5))
    assert env.reset(seed=0)[1]["vehicles"] == 5


def test_the_parallel_env_takes_a_task_and_trains_on_no_validation_day():
    pytest.importorskip("pettingzoo")
    brief = replace(task("thin"), town=replace(task("thin").town, trips=300), split=(1, 1, 1))
    envs = [parallel_env(task=brief, split=split) for split in (None, "validation", "test")]
    assert [env.raw.dates for env in envs] == [[date] for date in brief.scenario.dates]
    env = envs[0]
    env.reset(seed=0)
    env.step({name: np.zeros(env.action_space(name).shape) for name in env.agents})
    assert (env.raw.fleet.sum(), env.raw.rules) == (brief.fleet, brief.rules)
    with pytest.raises(RideHailError, match="its own fleet"):
        parallel_env(task=brief, fleet=3)
