"""for_sb3, against Stable-Baselines3's own DummyVecEnv."""

import gymnasium
import numpy as np
import pytest

from ridehail_env import RideHailError
from ridehail_env.learning import for_sb3
from support.cities import EPOCHS, trap

sb3 = pytest.importorskip("stable_baselines3.common.env_util")
V1 = "ridehail_env:RideHailValues-v1"
OPTIONS = {"scenario": trap(), "fleet": 8}


def assert_same_play(ours, theirs):
    """Returns the number of episodes that ended."""
    ours.seed(4)
    theirs.seed(4)
    np.testing.assert_equal(ours.reset(), theirs.reset())
    ends = 0
    for _ in range(2 * EPOCHS):
        mine, expected = ours.step(np.zeros((2, 4))), theirs.step(np.zeros((2, 4)))
        for info in [*mine[3], *expected[3]]:
            info.get("episode", {}).pop("t", None)
        np.testing.assert_equal(mine[:3], expected[:3])
        np.testing.assert_equal(list(mine[3]), list(expected[3]))
        np.testing.assert_equal(ours.reset_infos, theirs.reset_infos)
        ends += mine[2].sum()
    return ends


@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
def test_the_native_env_plays_as_a_dummy_vec_env(mode):
    ours = for_sb3(gymnasium.make_vec(V1, 2, autoreset_mode=mode, **OPTIONS))
    assert assert_same_play(ours, sb3.make_vec_env(lambda: gymnasium.make(V1, **OPTIONS), 2)) == 4


@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
def test_so_do_envs_that_are_truncated_at_different_steps(mode):
    makers = [lambda steps=steps: gymnasium.make(V1, max_episode_steps=steps, **OPTIONS) for steps in (5, 7)]
    ours = for_sb3(gymnasium.vector.SyncVectorEnv(makers, autoreset_mode=mode))
    theirs = sb3.DummyVecEnv([lambda make=make: sb3.Monitor(make()) for make in makers])
    assert assert_same_play(ours, theirs) == 2 * EPOCHS // 5 + 2 * EPOCHS // 7


@pytest.mark.parametrize("vectorization", [None, "sync"])
def test_attributes_and_methods_are_those_of_each_env(vectorization):
    options = OPTIONS | {"fleet_range": (1, 50)}
    ours = for_sb3(gymnasium.make_vec(V1, 2, vectorization, **options))
    theirs = sb3.make_vec_env(lambda: gymnasium.make(V1, **options), 2)
    for envs in ours, theirs:
        envs.seed(4)
        envs.reset()
        envs.set_attr("note", "both")
        envs.set_attr("note", "second", indices=1)
    for name in "action_space", "observation_space", "fleet", "zones", "rules", "np_random_seed", "note":
        np.testing.assert_equal(ours.get_attr(name), theirs.get_attr(name))
    assert ours.get_attr("np_random_seed", 1) == [5]
    assert not ours.has_attr("absent")
    assert ours.env_method("days", 0) == theirs.env_method("days", 0)
    np.testing.assert_equal(*(envs.env_method("reset", seed=9, indices=[1]) for envs in (ours, theirs)))


def test_what_the_native_envs_share_cannot_be_set_for_one():
    with pytest.raises(RideHailError, match="only for all"):
        for_sb3(gymnasium.make_vec(V1, 2, **OPTIONS)).set_attr("dates", [], indices=0)


def test_it_renders_each_env():
    options = OPTIONS | {"render_mode": "rgb_array"}
    ours = for_sb3(gymnasium.make_vec(V1, 2, "sync", **options))
    theirs = sb3.make_vec_env(lambda: gymnasium.make(V1, **options), 2)
    for envs in ours, theirs:
        envs.seed(4)
        envs.reset()
    picture = ours.render()
    assert picture.ndim == 3
    assert np.array_equal(picture, theirs.render())
