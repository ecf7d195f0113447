"""The network of `actor.py` in NumPy, so that playing a policy needs neither PyTorch nor a pickle.

Stored policies depend on the names and the arithmetic here.
"""

from collections.abc import Mapping

import numpy as np

from ridehail_env.learning.streets.features import CITY_FEATURES, REGION_FEATURES
from ridehail_env.plumbing.arrays import FloatArray

GAIN = 0.25  # on what depends on the observation, so that the constant weights are learnt first


class StreetActor:
    """The policy's mean action for a flat observation."""

    def __init__(self, weights: Mapping[str, FloatArray]) -> None:
        self._weights = weights

    def __call__(self, flat: FloatArray) -> FloatArray:
        city = flat[: len(CITY_FEATURES)]
        regions = flat[len(CITY_FEATURES) :].reshape(-1, len(REGION_FEATURES))
        terms = self._weights["constant"] + GAIN * self._layer("terms", np.tanh(self._layer("city", city)))
        values = GAIN * self._layer("value", np.tanh(self._layer("region", regions)))
        action = np.concatenate([terms, (values - values.mean()).ravel()])
        return np.tanh(action) if self._weights["squashed"] else action

    def _layer(self, name: str, inputs: FloatArray) -> FloatArray:
        return inputs @ self._weights[f"{name}.weight"].T + self._weights[f"{name}.bias"]
