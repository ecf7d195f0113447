"""Policies for the envs with an agent for each vehicle, and ways to play them."""

import numpy as np


def jumpy_choices(seen):
    """Each vehicle's action, for which every number of its observation matters."""
    rows = seen["observation"]
    scores = np.sin(rows @ np.arange(1.0, rows.shape[-1] + 1) + seen["regions"].sum(axis=-1))
    return np.where(seen["action_mask"], scores, -2).argmax(axis=-1)


def vehicle_steps(vehicles, act, day=None):
    """Play a day of the array form, and yield each observation with its actions, rewards and info."""
    seen, _ = vehicles.reset(seed=0, options={"day": day} if day else None)
    over = False
    while not over:
        actions = act(seen)
        after, rewards, terminated, _, info = vehicles.step(actions)
        yield seen, actions, rewards, info
        seen = after
        over = terminated.all()


def earned(vehicles, act):
    return sum(rewards.sum() for _, _, rewards, _ in vehicle_steps(vehicles, act))
