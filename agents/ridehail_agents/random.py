"""The floor that any dispatcher should clear."""

from functools import cached_property

import numpy as np

from ridehail_agents.common.actions import scores_for, without_moves
from ridehail_agents.common.protocol import Unfitted
from ridehail_env import Action, Observation


class RandomAgent(Unfitted):
    """Give every request a score drawn evenly from -1..1, so about half are declined."""

    adapts_to_streets = True

    @cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng()  # until the first reset

    def reset(self, seed: int | None = None) -> None:
        self._rng = np.random.default_rng(seed)

    def act(self, obs: Observation) -> Action:
        # Drawing for open requests only keeps the draws independent of the padding, which later requests set.
        return without_moves(obs, scores_for(obs, self._rng.uniform(-1, 1, int(obs["count"]))), self._rules)
