"""GD, the greedy dispatch of Xu et al."""

import numpy as np

from ridehail_env import Action, City, Observation, Scenario
from ridehail_env.plumbing.arrays import IntArray


class GreedyAgent:
    """GD: first come, first served, until a zone runs out of vehicles."""

    def __init__(self, city: City | None = None, history: Scenario | None = None, fleet: IntArray | None = None):
        pass

    def reset(self, seed: int | None = None) -> None:
        pass

    def act(self, obs: Observation) -> Action:
        return np.ones(len(obs["origin"]), np.float32)
