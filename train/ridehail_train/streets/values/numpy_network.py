"""The built-in network's forward pass in NumPy, so that a stored policy plays without PyTorch."""

from collections.abc import Mapping

import numpy as np

from ridehail_env.plumbing.arrays import FloatArray, IntArray


class NumpyValueNetwork:
    """Computes what `ValueNetwork` does with these weights. In another city, what it knew of regions is left out."""

    def __init__(self, weights: Mapping[str, FloatArray], at_home: bool) -> None:
        self._weights = dict(weights)
        by_place = weights["places.weight"]
        self._places = by_place.reshape(3, -1, by_place.shape[1]) * np.float32(at_home)

    def __call__(self, inputs: FloatArray, regions: IntArray) -> FloatArray:
        first = self._layer("first", inputs)
        for place, biases in enumerate(self._places):
            first += biases[regions[:, place]]
        second = self._layer("second", np.maximum(first, 0))
        return np.asarray(self._layer("output", np.maximum(second, 0)) + self._layer("line", inputs))[:, 0]

    def _layer(self, name: str, inputs: FloatArray) -> FloatArray:
        return np.asarray(inputs @ self._weights[f"{name}.weight"].T + self._weights[f"{name}.bias"])
