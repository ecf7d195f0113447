"""What `train` needs to know of the algorithm "values"."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ridehail_env.learning.streets.offers.env import RideHailOffersEnv
from ridehail_env.learning.streets.offers.vector_env import RideHailOffersVectorEnv
from ridehail_env.learning.streets.offers.view import OffersView
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_train.base_setup import Ranges
from ridehail_train.own_network import stored_network
from ridehail_train.streets.base_setup import BaseStreetSetup
from ridehail_train.streets.values.numpy_network import NumpyValueNetwork
from ridehail_train.streets.values.policy import ValuePolicy
from ridehail_train.training_data import TrainingData
from ridehail_train.training_options import Options

if TYPE_CHECKING:
    from ridehail_train.base_learner import BaseLearner

# For each hyperparameter, its default, its least value and its greatest.
SETTINGS: dict[str, tuple[float, float, float]] = {
    "envs": (2, 1, 64),  # days that are played between two fits
    "width": (64, 1, 4096),  # of the built-in network's hidden layers
    "gamma": (0.999, 0.0, 1.0),  # the discount of a minute
    "td_lambda": (0.6, 0.0, 1.0),  # of a minute
    "learning_rate": (0.003, 0.0, 1.0),
    "weight_decay": (0.01, 0.0, 1.0),
    "batch_size": (1024, 2, 1_000_000),  # plans in an update
    "sweeps": (2, 1, 100),  # how often a fit works out the returns anew
    "reuse": (1.0, 0.0, 100.0),  # how often a fit learns from each plan, on average
    "exploration": (0.02, 0.0, 10.0),  # the noise on the weights of moves, which fades over the first half
}
# A default training plays about so many requests, within these numbers of days.
REQUESTS = 7_200_000
FEWEST_DAYS = 12
MOST_DAYS = 64
LARGE_FLEET = 400  # A single day of so many vehicles has enough plans for a fit.


class ValuesSetup(BaseStreetSetup):
    """The policy starts with a fixed price on driving time, and no moves."""

    env_id = OffersView.env_id
    algos = ("values",)
    view: OffersView

    def __init__(self, data: TrainingData, options: Options) -> None:
        super().__init__(data, options)
        env = RideHailOffersEnv(**data.env_options)
        self.view = env.view
        self.starts = env.starts

    @classmethod
    def settable(cls, algo: str) -> Ranges:
        return {name: (least, most) for name, (_, least, most) in SETTINGS.items()}

    def tuned_settings(self) -> dict[str, Any]:
        defaults = {name: default for name, (default, _, _) in SETTINGS.items()}
        return defaults | {"envs": 1} if self.view.vehicles >= LARGE_FLEET else defaults

    def tuned_steps(self) -> int:
        daily_requests = float(np.mean([len(day) for day in self.data.training.days.values()]))
        days = int(np.clip(REQUESTS / max(daily_requests, 1), FEWEST_DAYS, MOST_DAYS))
        return days * (len(self.view.clock) - 1)

    def learner(self, options: Options, steps: int) -> "BaseLearner":
        from ridehail_train.streets.values.learner import ValueLearner

        envs = RideHailOffersVectorEnv(options.settings["envs"], workers=1, **self.data.env_options)
        return ValueLearner(envs, options, steps)

    @staticmethod
    def stored_actor(weights: Mapping[str, FloatArray], view: Any, network: Any) -> Callable[[Any], Any]:
        if network is None:
            return ValuePolicy(NumpyValueNetwork(weights, at_home=not view.has_moved), view)
        from ridehail_train.streets.values.network import TorchNetwork, new_network

        module = stored_network(lambda: new_network(network, view), weights, network)
        return ValuePolicy(TorchNetwork(module), view)
