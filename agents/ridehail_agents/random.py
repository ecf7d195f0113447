"""The floor that any dispatcher should clear."""

import numpy as np

from ridehail_env import Action, City, Observation, Scenario
from ridehail_env.plumbing.arrays import IntArray


class RandomAgent:
    """Give every request a score drawn evenly from -1..1, so about half are declined."""

    def __init__(self, city: City | None = None, history: Scenario | None = None, fleet: IntArray | None = None):
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._rng = np.random.default_rng(seed)

    def act(self, obs: Observation) -> Action:
        # Drawing for open requests only keeps the draws independent of the padding, which later requests set.
        scores = np.full(len(obs["origin"]), -1, np.float32)
        scores[: obs["count"]] = self._rng.uniform(-1, 1, obs["count"])
        return scores
