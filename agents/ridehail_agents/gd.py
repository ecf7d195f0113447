"""GD, the greedy dispatch of Xu et al."""

import numpy as np

from ridehail_agents.common.actions import without_moves
from ridehail_agents.common.protocol import Unfitted
from ridehail_env import Action, Observation


class GreedyAgent(Unfitted):
    """GD: first come, first served, until a zone runs out of vehicles."""

    adapts_to_streets = True

    def act(self, obs: Observation) -> Action:
        return without_moves(obs, np.ones(len(obs["origin"]), np.float32), self._rules)
