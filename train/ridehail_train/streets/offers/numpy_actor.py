"""The policy on the offers, and its built-in network in NumPy, so that playing it needs no PyTorch.

Stored policies depend on the names and the arithmetic here.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ridehail_env.learning.streets.vehicles.choices import Menu
from ridehail_env.plumbing.arrays import FloatArray, IntArray

DRIVING_PRICE = 0.25  # mean rewards for a mean ride of added driving, before any training

Network = Callable[[FloatArray, IntArray], FloatArray]  # from rows and their regions to a score for each


def starting_bids(menu: Menu, rows: Any) -> Any:
    """The weights of the untrained policy, which assigns much as `batch` does, and moves nobody."""
    return rows[..., menu.features.index("reward")] - DRIVING_PRICE * rows[..., menu.features.index("added")]


class OffersActor:
    """A choice weighs its starting bid, plus its score less the score of its vehicle's doing nothing."""

    def __init__(self, menu: Menu, network: Network) -> None:
        self._menu = menu
        self._network = network

    def __call__(self, obs: Mapping[str, Any]) -> dict[str, FloatArray]:
        choices = self._menu.choices(obs)
        scores = self._network(choices.rows, choices.regions)
        bids = starting_bids(self._menu, choices.rows) + scores - scores[choices.vehicle]
        return self._menu.offers_action(choices, self._menu.table(choices, bids))


def numpy_network(weights: Mapping[str, FloatArray], rows: FloatArray, regions: IntArray) -> FloatArray:
    """`networks.ChoiceNetwork` with these weights."""

    def layer(name: str, inputs: FloatArray) -> FloatArray:
        return inputs @ weights[f"network.{name}.weight"].T + weights[f"network.{name}.bias"]

    hidden = np.maximum(layer("first", rows), 0)
    hidden = np.maximum(layer("middle", hidden), 0)
    return layer("last", hidden)[:, 0]
