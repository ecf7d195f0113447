"""Checking a Minari dataset against its own environment."""

import numpy as np


def row(arrays, at):
    return {name: array[at] for name, array in arrays.items()} if isinstance(arrays, dict) else arrays[at]


def replayed(name):
    """Check every stored step against the recovered env, and return the mean reward a day."""
    import minari

    dataset = minari.load_dataset(name)
    env = dataset.recover_environment()
    assert (env.observation_space, env.action_space) == (dataset.observation_space, dataset.action_space)
    totals = []
    for episode, about in zip(dataset, dataset.storage.get_episode_metadata(dataset.episode_indices), strict=True):
        obs, _ = env.reset(seed=about["seed"], options=about["options"])
        np.testing.assert_equal(obs, row(episode.observations, 0))
        for at, reward in enumerate(episode.rewards):
            assert row(episode.actions, at) in env.action_space
            obs, *step, _ = env.step(row(episode.actions, at))
            assert step == [reward, episode.terminations[at], episode.truncations[at]]
            np.testing.assert_equal(obs, row(episode.observations, at + 1))
        assert episode.terminations[-1]
        totals.append(episode.rewards.sum())
    return np.mean(totals)
