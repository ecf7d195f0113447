"""Playing days, and keeping what the values are learnt from.

A vehicle is credited with each request's reward less the request's price in the matching.
That is what the fleet would have lost without the vehicle.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ridehail_env.learning.streets.offers.vector_env import RideHailOffersVectorEnv
from ridehail_env.learning.streets.offers.view import OffersView
from ridehail_env.plumbing.arrays import FloatArray, IntArray

MOST_PLANS = 1_500_000  # that are kept of one batch of days, which is about 350 MB
FEWEST_FOLLOWED = 32  # vehicles


class Trajectories(NamedTuple):
    """Some vehicles' days: their plans after each decision, and what they were credited with in it."""

    inputs: FloatArray  # (epochs, days, vehicles, features)
    regions: IntArray  # (epochs, days, vehicles, 3)
    credits: FloatArray  # (epochs, days, vehicles)
    rewards: FloatArray  # (days,) of the whole fleet


def play_days(
    envs: RideHailOffersVectorEnv, act: Callable[[Any], Any], rng: np.random.Generator, after_step: Callable[[], None]
) -> Trajectories:
    """Play a day in each env, and follow as many vehicles as there is room for."""
    view = envs.view
    days = envs.num_envs
    epochs = len(view.clock) - 1
    followed = rng.permutation(view.vehicles)[: max(MOST_PLANS // (epochs * days), FEWEST_FOLLOWED)]
    shape = epochs, days, len(followed)
    plan = len(view.plan_features)
    kept = Trajectories(
        inputs=np.empty((*shape, plan + len(view.city_features)), np.float32),
        regions=np.empty((*shape, 3), np.int32),
        credits=np.empty(shape, np.float32),
        rewards=np.zeros(days),
    )
    accounts = Accounts(view, days)
    seen, _ = envs.reset(seed=rng.integers(2**31, size=days).tolist())
    for epoch in range(epochs):
        following, rewards, _, _, info = envs.step(act(seen))
        kept.inputs[epoch, :, :, :plan] = info["plans"][:, followed]
        kept.inputs[epoch, :, :, plan:] = seen["city"][:, None]
        kept.regions[epoch] = info["plan_regions"][:, followed]
        kept.credits[epoch] = accounts.credits(seen, info, following)[:, followed]
        kept.rewards[:] += rewards
        seen = following
        after_step()
    return kept


class Accounts:
    """Credits each request when it is taken, since that is when the policy counts its reward.

    What the env then pays may come later or be less, as when riders give up or a move uses fuel.
    The difference is settled whenever the vehicle has no rider left to pick up.
    """

    def __init__(self, view: OffersView, days: int) -> None:
        self._unit = view.unit
        self._reward = view.offer_features.index("reward")
        self._waiting = view.plan_features.index("waiting")
        self._unsettled = np.zeros((days, view.vehicles))

    def credits(self, seen: Mapping[str, Any], info: Mapping[str, Any], following: Mapping[str, Any]) -> FloatArray:
        """(days, vehicles) the credits of a step from the observation `seen` to the `following` one."""
        chosen = np.nonzero(info["chosen"])
        takers = chosen[0], seen["offer_vehicle"][chosen]
        promised = seen["offers"][(*chosen, self._reward)]
        self._unsettled += info["vehicle_rewards"] / self._unit
        np.subtract.at(self._unsettled, takers, promised)

        credits = np.where(following["vehicles"][:, :, self._waiting] == 0, self._unsettled, 0)
        self._unsettled -= credits
        np.add.at(credits, takers, promised - info["prices"][chosen])
        return credits


def lambda_returns(credits: FloatArray, values: FloatArray, discount: float, trace: float) -> FloatArray:
    """(epochs, days, vehicles) each plan's lambda-return, against the fleet's mean. Nothing is earned after a day."""
    credits = credits - credits.mean(axis=2, keepdims=True)
    values = values - values.mean(axis=2, keepdims=True)
    returns: FloatArray = np.zeros_like(credits)
    for epoch in range(len(credits) - 1, 0, -1):
        ahead = (1 - trace) * values[epoch] + trace * returns[epoch]
        returns[epoch - 1] = credits[epoch] + discount * ahead
    return returns
