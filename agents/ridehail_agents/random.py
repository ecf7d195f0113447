"""Random dispatch, which any dispatcher should beat."""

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
        return np.random.default_rng()  # The first reset replaces it.

    def reset(self, seed: int | None = None) -> None:
        self._rng = np.random.default_rng(seed)

    def act(self, obs: Observation) -> Action:
        # The padding depends on the day's later requests, so it must not use up any draws.
        scores = self._rng.uniform(-1, 1, int(obs["count"]))
        return without_moves(obs, scores_for(obs, scores), self._rules)
