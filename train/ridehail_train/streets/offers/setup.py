"""Training PPO on RideHailOffers-v0."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ridehail_env import RideHailError
from ridehail_env.learning.streets.offers.env import RideHailOffersEnv
from ridehail_env.learning.streets.offers.view import OffersView
from ridehail_env.learning.streets.vehicles.choices import BEST_OFFERS, MOST_BEST_OFFERS, Menu
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.streets import schedule
from ridehail_train.base_setup import Ranges
from ridehail_train.streets.base_setup import BaseStreetSetup
from ridehail_train.streets.offers.numpy_actor import OffersActor, numpy_network
from ridehail_train.training_data import TrainingData
from ridehail_train.training_options import Options

if TYPE_CHECKING:
    from ridehail_train.base_learner import BaseLearner

VEHICLE_STEPS = 3_500_000  # of a default training, within the bounds on its days
LEAST_DAYS = 6
MOST_DAYS = 60
BATCHES = 4  # in a rollout
TUNED = {
    "best_offers": BEST_OFFERS,
    "width": 32,
    "critic_width": 64,
    "log_std_init": -1.6,
    "gamma": 0.97,
    "gae_lambda": 0.7,
    "learning_rate": 2e-3,
    "n_steps": 32,
    "n_epochs": 1,
}


class OffersSetup(BaseStreetSetup):
    """One env is played at a time, and each of its vehicles gives PPO a sample in every step."""

    env_id = OffersView.env_id
    algos = ("ppo",)

    def __init__(self, data: TrainingData, options: Options) -> None:
        super().__init__(data, options)
        self._env = RideHailOffersEnv(**data.env_options)
        self.view = self._env.view
        self.starts = self._env.starts
        self._day_steps = schedule.decisions(data.training)
        if self.view.vehicles < 2:
            raise RideHailError("PPO on the offers lets vehicles bid against each other. Give it two or more.")

    @classmethod
    def settable(cls, algo: str) -> Ranges:
        from ridehail_train.algorithms import settable

        # The vehicles are the envs, and the noise is fixed, so there is no entropy to reward.
        ranges = {name: bounds for name, bounds in settable(algo).items() if name not in ("envs", "ent_coef")}
        return ranges | {"best_offers": (1, MOST_BEST_OFFERS)}

    def tuned_settings(self) -> dict[str, Any]:
        rollout = self.options.settings.get("n_steps", TUNED["n_steps"]) * self.view.vehicles
        return TUNED | {"batch_size": rollout if rollout % BATCHES or rollout < 2 * BATCHES else rollout // BATCHES}

    def tuned_steps(self) -> int:
        days = VEHICLE_STEPS / self.view.vehicles / self._day_steps
        return int(np.clip(days, LEAST_DAYS, MOST_DAYS)) * self._day_steps

    def learner(self, options: Options, steps: int) -> "BaseLearner":
        from ridehail_train.rounds import Learner
        from ridehail_train.streets.offers.bidders import Bidders
        from ridehail_train.streets.offers.networks import build_model

        menu = Menu(self.view, options.settings["best_offers"])
        envs = Bidders(self._env, menu)
        model = build_model(envs, menu, options.network_class, options.settings, options.seed)
        return Learner(model, envs, options, steps, self._day_steps)

    @staticmethod
    def stored_actor(weights: Mapping[str, FloatArray], view: Any, network: Any) -> Callable[[Any], Any]:
        menu = Menu(view, int(weights["best_offers"]))
        if network is None:
            return OffersActor(menu, partial(numpy_network, weights))
        from ridehail_train.streets.offers.networks import own_network

        return OffersActor(menu, own_network(weights, menu, network))
