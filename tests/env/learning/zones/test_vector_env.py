"""The native vector env, against single envs on the simulator."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

from ridehail_env import Requests, RideHailError
from ridehail_env.tasks import task
from support.cities import EPOCHS, trap
from support.helpers import random_scenario

V1 = "ridehail_env:RideHailValues-v1"


def town():
    """Zone 1 is used only on the test day, so that it is not active."""
    scenario = random_scenario(0, zones=7, epochs=40, requests=900, days=8)
    days = {date: day[(day.origin != 1) & (day.destination != 1)] for date, day in scenario.days.items()}
    return replace(scenario, days=days | {scenario.dates[-1]: scenario.day(scenario.dates[-1])})


def assert_same(first, second):
    if isinstance(first, dict):
        assert first.keys() == second.keys()
        first, second = list(first.values()), [second[key] for key in first]
    if isinstance(first, tuple | list) or getattr(first, "dtype", None) == np.dtype(object):
        for one, other in zip(first, second, strict=True):
            assert_same(one, other)
    else:
        np.testing.assert_array_equal(first, second)


def compare(name, steps, count=3, mode=AutoresetMode.NEXT_STEP, **options):
    native = gymnasium.make_vec(name, count, autoreset_mode=mode, **options)
    singles = gymnasium.make_vec(name, count, "sync", {"autoreset_mode": mode}, **options)
    assert native.observation_space == singles.observation_space
    assert_same(native.reset(seed=5), singles.reset(seed=5))
    rng, earned = np.random.default_rng(0), 0
    for step in range(steps):
        actions = rng.normal(0, 0.3, native.action_space.shape).astype(np.float32)
        actions = actions.round(0) if step % 3 == 0 else actions  # These tie often.
        result = native.step(actions)
        assert_same(result, singles.step(actions))
        assert result[0] in native.observation_space
        earned += result[1].sum()
    assert earned > 0


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"split": "all", "base_values": np.random.default_rng(0).integers(0, 2, (41, 7))},
        {"fleet_range": (0, 40), "mode": AutoresetMode.SAME_STEP},
        {"split": "all", "placement": "even", "reposition": True, "graph": True},
        {"split": "all", "resample": True, "patience": 2, "graph": True},
        {"objective": "income", "reposition": True, "patience": 1},
        {"objective": "income", "reposition": True, "base_values": np.random.default_rng(0).normal(size=(2, 41, 7))},
    ],
)
def test_each_env_equals_a_single_one_step_for_step_across_resets(options):
    compare(V1, 130, scenario=town(), fleet=25, **options)


def test_so_it_does_on_a_task_as_its_window_of_days_moves():
    brief = replace(task("thin"), town=replace(task("thin").town, trips=300), split=(1, 1, 1))
    native, single = gymnasium.make_vec(V1, 2, task=brief), gymnasium.make(V1, task=brief)
    days, zeros = [], np.zeros(native.action_space.shape)
    for episode in range(10):
        options = {"episode": 100} if episode == 9 else None
        seen, info = native.reset(seed=None if episode else 3, options=options)
        assert_same(seen[0], single.reset(seed=None if episode else 3, options=options)[0])
        for _ in range(30):
            assert_same(native.step(zeros)[0][0], single.step(zeros[0])[0])
        days.append(int(info["day"][0].split()[-1]))
    assert days[-1] >= 25 > max(days[:-1])


def test_envs_with_one_seed_share_their_days_and_a_named_day_is_played_by_all():
    envs = gymnasium.make_vec(V1, 3, scenario=town(), fleet=25)
    seen = envs.reset(seed=[1, 1, 2])[0]
    assert np.array_equal(seen[0], seen[1])
    assert not np.array_equal(seen[0], seen[2])
    seen, info = envs.reset(options={"day": "2016-02-08"})
    assert (seen == seen[0]).all()
    assert not info["resampled"].any()


def test_days_without_requests_can_be_played():
    empty = replace(trap(), days=dict.fromkeys(trap().dates, Requests.from_rows(trap().city, [])))
    envs = gymnasium.make_vec(V1, 2, scenario=empty, fleet=3, patience=1)
    envs.reset(seed=0)
    assert sum(envs.step(np.zeros((2, 5)))[1].sum() for _ in range(EPOCHS)) == 0


def test_mistakes_get_a_clear_message():
    envs = gymnasium.make_vec(V1, 2, scenario=trap(), fleet=8, autoreset_mode="Disabled")
    with pytest.raises(gymnasium.error.ResetNeeded):
        envs.step(np.zeros((2, 4)))
    with pytest.raises(RideHailError, match="one for each of the 2 envs"):
        envs.reset(seed=[1])
    envs.reset()
    for actions, message in (np.zeros(4), r"shape \(2, 4\)"), ([[0] * 4, [0, np.nan, 0, 0]], "NaN at index 1, 1"):
        with pytest.raises(RideHailError, match=message):
            envs.step(actions)
    for _ in range(EPOCHS):
        envs.step(np.zeros((2, 4)))
    with pytest.raises(gymnasium.error.ResetNeeded):
        envs.step(np.zeros((2, 4)))


@pytest.mark.parametrize("mode", list(AutoresetMode))
@pytest.mark.parametrize("options", [{"fleet_range": (5, 40)}, {"graph": True, "patience": 1}])
def test_a_reset_mask_restarts_some_envs_as_in_a_sync_vector_env(mode, options):
    options = {"scenario": town(), "fleet": 25, **options}
    native = gymnasium.make_vec(V1, 3, autoreset_mode=mode, **options)
    singles = gymnasium.make_vec(V1, 3, "sync", {"autoreset_mode": mode}, **options)
    assert native.autoreset_mode is singles.autoreset_mode is mode
    assert_same(native.reset(seed=5), singles.reset(seed=5))
    assert native.np_random_seed == singles.np_random_seed == (5, 6, 7)
    rng, ends = np.random.default_rng(0), 0
    for step in range(100):
        actions = rng.normal(0, 0.3, native.action_space.shape).astype(np.float32)
        result = native.step(actions)
        assert_same(result, singles.step(actions))
        ends += result[2].sum()
        mask = np.array([step == 7, step in (7, 20), False]) | (result[2] & (mode is AutoresetMode.DISABLED))
        if mask.any():
            seed = 30 if step == 20 else None
            assert_same(*(envs.reset(seed=seed, options={"reset_mask": mask}) for envs in (native, singles)))
    assert ends >= 5
    assert native.np_random_seed == singles.np_random_seed == (5, 31, 7)


@pytest.mark.parametrize("mask", [[False, False], [True], [1, 0]])
def test_a_wrong_reset_mask_is_refused(mask):
    with pytest.raises(RideHailError, match="reset_mask must be 2 booleans"):
        gymnasium.make_vec(V1, 2, scenario=trap(), fleet=8).reset(options={"reset_mask": np.array(mask)})
