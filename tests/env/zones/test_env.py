import copy
import pickle
import subprocess
import sys
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given
from hypothesis import strategies as st

import ridehail_env
from ridehail_env import RideHailEnv, RideHailError
from ridehail_env.zones import kernels
from support.helpers import play, random_scenario, scenario_of

RULES = [{}, {"objective": "income"}, {"reposition": True}, {"patience": 2}, {"reposition": True, "patience": 1}]


def greedy(obs):
    return np.ones(len(obs["origin"]), np.float32)


@pytest.mark.parametrize("rules", RULES)
def test_passes_gymnasiums_checker_without_warnings(rules):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        env = gymnasium.make("ridehail_env:RideHail-v0", scenario=random_scenario(0), fleet=6, **rules)
        check_env(env.unwrapped, skip_render_check=True)


def test_a_vehicle_serves_again_when_its_travel_time_has_passed():
    scenario = scenario_of([[1, 2], [2, 1]], [[(0, 0, 1), (1, 1, 0), (2, 1, 0)]], epochs=3)
    env = ridehail_env.make(scenario, fleet=[1, 0])
    obs, _ = env.reset()
    obs, reward, _, _, info = env.step(greedy(obs))
    assert (reward, obs["idle"].tolist(), obs["arriving"].tolist()) == (1, [0, 0], [[0, 1], [0, 0]])
    assert info == {"served": 1, "offered": 1, "income": pytest.approx(2.5 + 1.16 * 1.3)}
    obs, reward, over, _, _ = env.step(greedy(obs))
    assert (reward, over) == (0, False)
    assert env.step(greedy(obs))[1:4] == (1, True, False)


@given(st.lists(st.tuples(st.integers(0, 2), st.sampled_from([-1, 0, 0.1, 0.5, 0.7, 1])), max_size=40), st.data())
def test_each_zone_serves_its_highest_positive_scores_with_ties_in_order(requests, data):
    idle = data.draw(st.lists(st.integers(0, 8), min_size=3, max_size=3))
    origin = np.array([zone for zone, _ in requests], np.int32)
    scores = np.array([score for _, score in requests], np.float32)
    expected = set()
    for zone in range(3):
        wanted = [slot for slot in range(len(requests)) if origin[slot] == zone and scores[slot] > 0]
        expected.update(sorted(wanted, key=lambda slot: -scores[slot])[: idle[zone]])
    assert set(np.flatnonzero(kernels.accepted(scores, origin, np.array(idle, np.int32)))) == expected


@pytest.mark.parametrize("rules", RULES)
@given(seed=st.integers(0, 1000), fleet=st.integers(0, 30))
def test_vehicles_are_conserved_and_no_request_is_served_twice_under_any_action(rules, seed, fleet):
    env = RideHailEnv(random_scenario(seed, days=2), fleet, **rules)
    env.action_space.seed(seed)
    obs, _ = env.reset(seed=seed)
    served, over = 0, False
    while not over:
        obs, _, over, _, info = env.step(env.action_space.sample())
        served += info["served"]
        assert obs in env.observation_space
        assert obs["idle"].sum() + obs["arriving"].sum() == fleet
    day = env.simulator
    waits = (day.served_at - day.requests.epoch)[day.served_at >= 0]
    assert len(waits) == served
    assert set(waits) <= set(range(env.rules.patience + 1))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_mid_episode_goes_on_alike_and_apart(clone):
    env = ridehail_env.make(random_scenario(1), fleet=8)
    obs, _ = env.reset(seed=3)
    for _ in range(4):
        env.step(greedy(obs))
    twin = clone(env)
    first, second = ([each.step(greedy(obs)) for _ in range(8)] for each in (env, twin))
    assert data_equivalence(first, second, exact=True)


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_vector_envs_play_on_past_the_end_of_a_day(mode):
    scenario = random_scenario(2)
    spawn = {"context": "spawn"} if mode == "async" else {}
    envs = gymnasium.make_vec("RideHail-v0", 2, mode, spawn, scenario=scenario, fleet=8, split="test")
    envs.reset(seed=0)
    rewards = sum(envs.step(np.ones(envs.action_space.shape, np.float32))[1] for _ in range(25))
    envs.close()
    assert rewards.tolist() == [2 * play(ridehail_env.make(scenario, fleet=8, split="test"), greedy)] * 2


def test_writing_to_an_observation_changes_nothing():
    def vandal(obs):
        for part in obs.values():
            if isinstance(part, np.ndarray):
                part[...] = 0
        return greedy(obs)

    env = ridehail_env.make(random_scenario(3), fleet=8)
    assert play(env, vandal) == play(env, greedy) > 0


def test_random_days_come_from_the_split_and_by_default_from_history():
    scenario = random_scenario(0, days=8)
    for split, expected in [(None, scenario.dates[:6]), ("test", scenario.dates[6:]), ("all", scenario.dates)]:
        env = ridehail_env.make(scenario, fleet=1, split=split)
        assert {env.reset(seed=seed)[1]["day"] for seed in range(60)} == set(expected)


def test_the_fleet_follows_history_pickups_by_largest_remainder_with_ties_to_the_lower_zone():
    history, test = [(0, 0, 1), (0, 1, 0), (0, 2, 0), (0, 2, 0)], [(0, 3, 0)] * 9
    scenario = scenario_of(np.ones((4, 4), int), [history, test], epochs=1)
    assert RideHailEnv(scenario, 6).fleet.tolist() == [2, 1, 3, 0]
    assert RideHailEnv(scenario, 6, placement="even").fleet.tolist() == [2, 1, 2, 1]
    assert RideHailEnv(scenario.select(scenario.dates[1:]), 4).fleet.tolist() == [0, 0, 0, 4]


@pytest.mark.parametrize(
    ("action", "message"), [([1.0], "shape"), ([np.nan, 1], "NaN"), ("all", "numbers"), ({}, "reposition")]
)
def test_a_bad_action_is_refused_and_changes_nothing(action, message):
    env = RideHailEnv(scenario_of([[1, 1], [1, 1]], [[(0, 0, 1), (0, 0, 1)]], epochs=2), [2, 0])
    env.reset()
    with pytest.raises(RideHailError, match=message):
        env.step(action)
    assert env.step([1, 1])[1] == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fleet": -1}, "fleet must be a whole number"),
        ({"fleet": 2.5}, "fleet must be a whole number"),
        ({"fleet": 10**9}, "1,000,000"),
        ({"fleet": [1, 2]}, "one for each zone"),
        ({"split": "tset"}, "Did you mean 'test'"),
        ({"test_days": ["2020-01-01"]}, "has no day '2020-01-01'"),
        ({"test_days": "2016-02-01", "split": "train"}, "no day before 2016-02-01"),
        ({"patience": -1}, "patience must be"),
        ({"objective": "profit"}, "Unknown objective"),
        ({"hours": (8, 12)}, "covers the hours 0 to 1"),
        ({"hours": "8-9"}, "like .8, 12."),
        ({"hours": 8}, "like .8, 12."),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(RideHailError, match=message):
        RideHailEnv(random_scenario(0), **options)


def test_a_step_after_the_days_end_asks_for_a_reset():
    env = RideHailEnv(scenario_of([[1]], [[]], epochs=1), 0)
    assert play(env, greedy) == 0
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([1])


def test_importing_the_environment_loads_nothing_heavy():
    heavy = "{'torch', 'matplotlib', 'ortools', 'pandas', 'shapely', 'dask', 'pettingzoo'}"
    code = f"import sys, ridehail_env; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"
