"""The policy for users' own Stable-Baselines3 scripts."""

from pathlib import Path

import gymnasium
import numpy as np
import pytest

from ridehail_env import RideHailError
from ridehail_env.learning import RideHailValuesEnvV1
from support.cities import trap

sb3 = pytest.importorskip("stable_baselines3")


@pytest.mark.parametrize("rules", [{}, {"reposition": True, "patience": 1}])
def test_it_starts_as_greedy_learns_and_is_saved(tmp_path, rules):
    from ridehail_train.sb3 import SharedZonesPolicy

    env = RideHailValuesEnvV1(trap(), 8, **rules)
    model, obs = sb3.PPO(SharedZonesPolicy, env, n_steps=64, n_epochs=2, seed=0), env.reset(seed=0)[0]
    assert not model.predict(obs, deterministic=True)[0].any()
    action = model.learn(64).predict(obs, deterministic=True)[0]
    assert action.any()
    model.save(tmp_path / "model")
    assert np.array_equal(sb3.PPO.load(tmp_path / "model").predict(obs, deterministic=True)[0], action)
    with pytest.raises(RideHailError, match="needs the flat form"):
        sb3.PPO(SharedZonesPolicy, RideHailValuesEnvV1(trap(), 8, graph=True))


def test_the_zoo_config_names_registered_ids():
    config = (Path(__file__).parents[2] / "examples" / "zoo_ppo.yml").read_text()
    ids = [line.partition(":")[0] for line in config.splitlines() if line.startswith("RideHail")]
    assert len(ids) == 4
    assert set(ids) <= set(gymnasium.registry)
