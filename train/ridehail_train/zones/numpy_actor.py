"""The networks of `actor.py` in NumPy, so that playing a policy needs neither PyTorch nor a pickle.

Stored policies of format 2 depend on the names and the arithmetic here.
"""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from ridehail_env.learning.zones.feature_tools import neighbour_means
from ridehail_env.learning.zones.features import IDLE, OPEN, SURPLUS_SOON, WANTED
from ridehail_env.learning.zones.graph import DEMAND
from ridehail_env.learning.zones.scores import VALUE_SCALE
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_train.zones.layout import Layout

CLIP = 10.0  # standard deviations from the mean at which a feature is cut
GAIN = 0.25  # on the values and the price, so that one learning rate suits both them and the critic


class NumpyActor:
    """The policy's mean action for a flat observation."""

    def __init__(self, weights: Mapping[str, FloatArray], layout: Layout) -> None:
        self._weights = weights
        self._layout = layout
        self._demand_links = sparse.csr_array(
            (layout.edges[:, DEMAND], layout.edge_index), (layout.zones, layout.zones)
        )
        self._near = np.where(layout.neighbours < 0, np.arange(layout.zones)[:, None], layout.neighbours)

    def __call__(self, flat: FloatArray) -> FloatArray:
        weights = self._weights
        first = len(self._layout.city_features)
        mean = weights["features.mean"]
        std = weights["features.std"]
        rows = flat[first:].reshape(self._layout.zones, -1)
        city = ((flat[:first] - mean[:first]) / std[:first]).clip(-CLIP, CLIP)
        zones = ((rows - mean[first:]) / std[first:]).clip(-CLIP, CLIP)
        action = self._shared(city, zones) if "network.price.bias" in weights else self._whole(city, zones)
        if not self._layout.moves:
            action[: len(rows)] *= rows[:, IDLE] * rows[:, OPEN] + rows[:, WANTED] > 0
        action[: len(rows)] -= weights["start"][0] * rows[:, SURPLUS_SOON]
        action[len(rows)] += weights["start"][1]
        return np.tanh(action) if weights["squashed"] else action

    def _shared(self, city: FloatArray, zones: FloatArray) -> FloatArray:
        seen = [zones, self._demand_links @ zones]
        if self._layout.moves:
            seen.append(neighbour_means(zones, self._layout.neighbours))
        hidden = np.hstack(seen) @ self._weights["network.layers.own.weight"].T + self._layer("layers.city", city)
        values, *sending = self._layer("head", np.maximum(self._layer("layers.middle", np.maximum(hidden, 0)), 0)).T
        parts = [GAIN * values, GAIN * self._layer("price", np.maximum(self._layer("first_price", city), 0))]
        if sending:
            worth = VALUE_SCALE * GAIN * values
            parts.append(sending[0] + sending[1] * (worth[self._near].max(axis=1) - worth))
        return np.concatenate(parts)

    def _whole(self, city: FloatArray, zones: FloatArray) -> FloatArray:
        hidden = np.tanh(self._layer("first", np.concatenate([city, zones.ravel()])))
        return GAIN * self._layer("head", np.tanh(self._layer("middle", hidden)))

    def _layer(self, name: str, inputs: FloatArray) -> FloatArray:
        return inputs @ self._weights[f"network.{name}.weight"].T + self._weights[f"network.{name}.bias"]
