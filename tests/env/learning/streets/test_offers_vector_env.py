"""The native vector env of offers is `SyncVectorEnv` of the single env, step for step, whatever the workers."""

import copy
import multiprocessing

import gymnasium
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode, SyncVectorEnv

from ridehail_env import RideHailError, StreetRules
from ridehail_env.learning import RideHailOffersEnv
from ridehail_env.tasks import Task
from support.offers import LATER_RULES, assert_same, town_options

ID = "ridehail_env:RideHailOffers-v0"


def assert_same_step(one, other):
    for first, second in zip(one, other, strict=True):
        assert_same(*(each if isinstance(each, dict) else {"": each} for each in (first, second)))


@pytest.mark.parametrize(
    ("mode", "workers", "later"),
    [(AutoresetMode.NEXT_STEP, 2, None), (AutoresetMode.SAME_STEP, 2, LATER_RULES), (AutoresetMode.DISABLED, 1, ())],
)
def test_it_equals_single_envs_through_masked_resets_and_the_ends_of_days(mode, workers, later):
    options = town_options(0, later or (), reposition=True)
    if later is None:
        options = {"task": Task.from_scenario("town", options["scenario"], 8, StreetRules(reposition=True))}
    native = gymnasium.make_vec(ID, 3, autoreset_mode=mode, workers=workers, **options)
    plain = SyncVectorEnv([lambda: RideHailOffersEnv(**options)] * 3, autoreset_mode=mode)
    assert (native.observation_space, native.action_space) == (plain.observation_space, plain.action_space)
    assert_same_step(native.reset(seed=4), plain.reset(seed=4))
    native.action_space.seed(0)
    ended = 0
    for number in range(2 * plain.envs[0].simulator.epochs + 8):
        actions = native.action_space.sample()
        step = native.step(actions)
        assert_same_step(step, plain.step(actions))
        ended += step[2].sum()
        mask = step[2] if mode is AutoresetMode.DISABLED else np.zeros(3, bool)
        mask = mask | (np.arange(3) == 1) & (number == 5)
        if mask.any():
            assert_same_step(*(envs.reset(options={"reset_mask": mask}) for envs in (native, plain)))
    assert ended == 6
    running = len(multiprocessing.active_children())
    native.close()
    assert len(multiprocessing.active_children()) == running - (workers - 1)


def test_a_wrong_batch_is_refused_before_any_env_steps_and_a_copy_plays_on():
    envs = gymnasium.make_vec(ID, 2, workers=2, max_offers=64, **town_options(0))
    weights = np.ones((2, 64))
    with pytest.raises(gymnasium.error.ResetNeeded):
        envs.step({"weights": weights})
    with pytest.raises(RideHailError, match="1999-01-01"):
        envs.reset(options={"day": "1999-01-01"})
    envs.reset(seed=[7, 7])
    with pytest.raises(RideHailError, match=r"shape \(2, 64\), not \(64,\)"):
        envs.step({"weights": weights[0]})
    with pytest.raises(RideHailError, match="at index 1, 0"):
        envs.step({"weights": weights * [[1], [np.nan]]})
    assert [simulator.epoch for simulator in envs.get_attr("simulator")] == [0, 0]
    twin = copy.deepcopy(envs)
    assert_same_step(envs.step({"weights": weights}), twin.step({"weights": weights}))
    envs.close()
    twin.close()
    with pytest.raises(RideHailError, match="it was closed"):
        envs.step({"weights": weights})


def test_by_default_each_worker_has_a_core_and_four_envs(monkeypatch):
    monkeypatch.setenv("RIDEHAIL_THREADS", "2")
    assert [gymnasium.make_vec(ID, count, **town_options(0)).workers for count in (1, 7, 8, 16)] == [1, 1, 2, 2]
