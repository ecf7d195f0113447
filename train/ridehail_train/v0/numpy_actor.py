"""The network of a policy of format 1 in NumPy, so that playing it needs neither PyTorch nor a pickle.

`actor.py` has the same networks in PyTorch. Stored policies depend on the names and the arithmetic here.
"""

from collections.abc import Mapping

import numpy as np

from ridehail_env.learning.v0.view import ZoneView
from ridehail_env.learning.zones.feature_tools import neighbour_means
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_train.zones.numpy_actor import CLIP


class NumpyActor:
    """The policy's mean action for a flat observation."""

    def __init__(self, weights: Mapping[str, FloatArray], view: ZoneView) -> None:
        self._weights = weights
        self._view = view

    def __call__(self, flat: FloatArray) -> FloatArray:
        weights = self._weights
        seen = ((flat - weights["mean"]) / weights["std"]).clip(-CLIP, CLIP)
        if "own.weight" in weights:
            city, rows = self._view.parts(seen)
            around = neighbour_means(rows, self._view.neighbours)
            first = self._layer("own", np.hstack([rows, around])) + self._layer("city", city)
            hidden = np.tanh(self._layer("middle", np.tanh(first)))
            values, *sent = self._layer("head", hidden).T
            action = np.concatenate([values, self._layer("price", hidden.mean(axis=0)), *sent])
        else:
            action = self._layer("head", np.tanh(self._layer("middle", np.tanh(self._layer("first", seen)))))
        return np.tanh(action) if weights["squashed"] else action.clip(-1, 1)

    def _layer(self, name: str, inputs: FloatArray) -> FloatArray:
        return inputs @ self._weights[f"{name}.weight"].T + self._weights[f"{name}.bias"]
