"""The forecaster of TSONN. PyTorch is loaded only when one is built."""

import numpy as np

from ridehail_agents.common.cache import cached
from ridehail_agents.common.protocol import need_history
from ridehail_agents.forecasting.forecaster import Counts
from ridehail_env import Scenario
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.errors import import_extra, whole_number

DAYS = 56  # The network is trained on the latest so many days.


class TGNetForecaster:
    """TGNet (Lee et al., arXiv:1905.10709), trained on history. Zones where no request has started are forecast 0.

    Args:
        passes: the most passes of training for each of the two losses. Early stopping usually ends it sooner.
        seed: of the starting weights and the batches.
    """

    def __init__(self, history: Scenario, stage: int, *, passes: int = 20, seed: int = 0) -> None:
        need_history("tgnet", history)
        import_extra("torch", "rl", "TSONN's forecaster")
        from ridehail_agents.forecasting import tgnet_network, tgnet_training

        history = history.select(history.dates[-DAYS:])
        passes = whole_number("passes", passes, 1)
        seed = whole_number("seed", seed, 0, 2**64 - 1)
        settings = {"format": 1, "stage": stage, "passes": passes, "seed": seed}
        self._zones = np.flatnonzero(history.pickups)
        self._network = None
        if len(self._zones):
            with tgnet_network.repeatable(seed):
                network = tgnet_network.TGNet(history, self._zones, stage)
                weights = cached("tgnet", history, settings, lambda: tgnet_training.train(network, history, passes))
                network.load_arrays(weights)
            self._network = network

    def forecast(self, today: Counts) -> FloatArray:
        demand = np.zeros(today.pickups.shape[1])
        if self._network is not None:
            demand[self._zones] = self._network.forecast(today)
        return demand
