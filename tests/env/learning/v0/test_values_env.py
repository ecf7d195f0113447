"""RideHailValues-v0."""

import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st

from ridehail_agents import GreedyAgent, ValueTableAgent
from ridehail_env import RideHailEnv, RideHailError, Scenario
from ridehail_env.learning import RideHailValuesEnv
from support.cities import EPOCHS, one_way, trap
from support.helpers import play, random_scenario, scenario_of

RULES = [{}, {"reposition": True}, {"patience": 2}, {"objective": "income", "reposition": True, "patience": 1}]


def constant(env, action=0):
    return lambda obs: np.zeros(env.action_space.shape, np.float32) + action


@pytest.mark.parametrize("rules", RULES)
@pytest.mark.filterwarnings("ignore:.*v0 is out of date")
def test_both_checkers_pass_without_a_warning(rules):
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    env = gymnasium.make("ridehail_env:RideHailValues-v0", scenario=random_scenario(0), fleet=9, **rules)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(env.unwrapped, skip_render_check=bool(rules))
        checker.check_env(env)
    assert isinstance(env.unwrapped, RideHailValuesEnv)


@pytest.mark.filterwarnings("ignore:.*v0 is out of date")
def test_plain_ppo_trains_on_it():
    sb3 = pytest.importorskip("stable_baselines3")
    env = gymnasium.make("ridehail_env:RideHailValues-v0", scenario=trap(), fleet=8)
    model = sb3.PPO("MlpPolicy", env, n_steps=64, n_epochs=1, seed=0).learn(64)
    assert [episode["l"] for episode in model.ep_info_buffer] == [EPOCHS, EPOCHS]


@pytest.mark.parametrize("rules", RULES[:3])
def test_the_zero_action_is_greedy_dispatch(rules):
    env, raw = (kind(random_scenario(1), 6, **rules) for kind in (RideHailValuesEnv, RideHailEnv))
    assert play(env, constant(env)) == play(raw, GreedyAgent().act)
    assert np.array_equal(env.raw.simulator.served_at, raw.simulator.served_at)
    assert not env.raw.simulator.moves.any()


@pytest.mark.parametrize("objective", ["served", "income"])
def test_the_zero_action_on_base_values_is_value_table(objective):
    raw = RideHailEnv(trap(), 8, objective=objective, split="test")
    table = ValueTableAgent(raw.city, raw.history, raw.fleet, rules=raw.rules)
    env = RideHailValuesEnv(trap(), 8, objective=objective, split="test", base_values=table.values.weekday)
    assert play(env, constant(env)) == play(raw, table.act)
    assert np.array_equal(env.raw.simulator.served_at, raw.simulator.served_at)
    assert play(env, constant(env)) > 2 * play(raw, GreedyAgent().act)


def test_scores_follow_the_documented_formula():
    env = RideHailValuesEnv(random_scenario(2, requests=200), 6)
    env.reset(seed=0)
    obs, action = env.raw_obs, np.random.default_rng(0).uniform(-1, 1, 6)
    origin, destination, duration = (obs[name][: obs["count"]] for name in ("origin", "destination", "duration"))
    score = 1 + 4 * (action[destination] - action[origin]) - action[5] * duration / 2
    assert env.view.action(obs, action)[: obs["count"]] == pytest.approx(score / (1 + abs(score)), abs=1e-6)


def test_a_low_value_keeps_vehicles_out_of_the_trap():
    env = RideHailValuesEnv(trap(), 8)
    assert env.zones.tolist() == [0, 1, 2]
    assert play(env, constant(env, np.array([0, 0, -1, 0]))) > 5 * play(env, constant(env))


def test_a_share_of_idle_vehicles_goes_to_the_neighbour_of_highest_value():
    env = RideHailValuesEnv(trap(), [0, 0, 8, 0], reposition=True)
    env.reset(seed=0)
    assert env.step(np.array([0.1, 0.2, 0, 0, 0, 0, 0.5]))[4]["moved"] == 4
    assert env.raw_obs["arriving"].sum(axis=0).tolist() == [0, 4, 0, 0]
    env.step(np.array([0, 0, 0, 0, 0, 0, 1]))  # A tie is split, and the inactive zone 3 gets nobody.
    assert env.raw.simulator.moves[1, 2, :3].tolist() == [2, 2, 0]


def test_sending_vehicles_back_serves_more():
    env = RideHailValuesEnv(one_way(), 8, reposition=True)
    assert play(env, constant(env)) == 8
    assert play(env, constant(env, np.array([0, 0, 0, 0, 1]))) == 8 * EPOCHS / 2


def test_features_count_what_their_names_say():
    rows = [(0, 0, 1)] * 3 + [(2, 0, 1)] * 4
    env = RideHailValuesEnv(scenario_of([[1, 2], [2, 1]], [rows] * 2, 6), [1, 6], patience=2)
    env.reset(seed=0)
    city, zones = env.view.parts(env.step(np.zeros(3))[0])
    first, second = (dict(zip(env.zone_features, row, strict=True)) for row in zones)
    assert dict(zip(env.city_features, city, strict=True))["idle"] == pytest.approx(6 / 7)
    assert [first[name] for name in ("idle", "open", "surplus_now", "surplus_soon", "waited")] == pytest.approx(
        [0, np.log(3) / np.log(8), -2 / 3, -6 / 7, 0.5]
    )
    assert [second["arriving_soon"], second["inflow"]] == pytest.approx([1 / 3, 4 / 5])


@given(st.integers(0, 1000), st.sampled_from(RULES), st.sampled_from([0, 1, 7, 500]))
def test_any_action_keeps_observations_in_the_space_and_the_reward_unchanged(seed, rules, fleet):
    env = RideHailValuesEnv(random_scenario(seed), fleet, **rules)
    env.action_space.seed(seed)
    obs, over = env.reset(seed=seed)[0], False
    while not over:
        last, kept = obs, obs.copy()
        obs, reward, over, _, info = env.step(env.action_space.sample())
        assert obs in env.observation_space
        assert reward == info[rules.get("objective", "served")]
        assert np.array_equal(last, kept)


def test_observations_tell_nothing_of_later_requests_or_test_days():
    scenario = random_scenario(3)
    last = scenario.dates[-1]
    day = scenario.day(last)
    cut = Scenario(scenario.city, {**scenario.days, last: day[day.epoch < 1]}, scenario.hours)
    whole, early = (RideHailValuesEnv(each, 6, split="test").reset(seed=0)[0] for each in (scenario, cut))
    assert np.array_equal(whole, early)


def test_without_history_every_zone_is_active():
    env = RideHailValuesEnv(trap(days=1), 8)
    assert len(env.zones) == 4
    assert play(env, constant(env)) > 0


@pytest.mark.parametrize(
    ("action", "message"), [(np.zeros(3), r"shape \(4,\)"), ([0, np.nan, 0, 0], "NaN at index 1"), ("go", "4 numbers")]
)
def test_a_bad_action_is_refused_and_changes_nothing(action, message):
    env = RideHailValuesEnv(trap(), 8)
    env.reset(seed=0)
    with pytest.raises(RideHailError, match=message):
        env.step(action)
    assert env.raw.simulator.epoch == 0


def test_base_values_of_another_shape_are_refused():
    with pytest.raises(RideHailError, match=r"shape \(25, 4\)"):
        RideHailValuesEnv(trap(), 8, base_values=np.zeros((3, 3)))
