"""Colours for numbers, in a few classes that a legend can name."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from numpy.typing import ArrayLike

from ridehail_env.drawing.zone_map import UNUSED
from ridehail_env.plumbing.arrays import BoolArray, IntArray

NONE = (224, 224, 220)
CLASSES = 6


@dataclass(frozen=True)
class Scale:
    """A value has the colour of the last step that it reaches, and is grey below the first."""

    steps: list[float]
    colours: IntArray  # (steps, 3)

    @classmethod
    def of(cls, steps: list[float], colour_map: str) -> "Scale":
        """These steps, from light to dark in one of Matplotlib's colour maps."""
        return cls(steps, colormaps[colour_map](np.linspace(0.14, 0.95, len(steps)), bytes=True)[:, :3])

    @classmethod
    def up_to(cls, most: float, colour_map: str, least: float = 1) -> "Scale":
        """`least`, then the highest round steps up to `most`, so that the few fullest zones stand out."""
        ladder = [least * factor * 10**power for power in range(12) for factor in (2, 5, 10)]
        steps = [step for step in ladder if step <= most]
        return cls.of([least, *steps[-(CLASSES - 1) :]], colour_map)

    def __call__(self, values: ArrayLike, used: BoolArray) -> IntArray:
        """(zones, 3) colours. A NaN is grey, and a zone without trips is paler until it has a value."""
        classes = np.searchsorted(self.steps, np.nan_to_num(np.asarray(values, float), nan=-1), side="right")
        return np.where(((classes > 0) | used)[:, None], np.vstack([NONE, self.colours])[classes], UNUSED)
