"""A learner's policy, playing through the view that its env has."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ridehail_agents.common.actions import without_moves
from ridehail_env import Action, Observation, Rules
from ridehail_env.learning.sight import View


class ViewingAgent:
    """Plays `policy` on the observations of `view`. A view without moves can play under `rules` that allow them."""

    def __init__(self, view: View, policy: Callable[[Any], Any], rules: Rules) -> None:
        self._view, self._policy, self._rules = view, policy, rules
        self._observe = view.observer()

    def reset(self, seed: int | None = None) -> None:
        self._observe = self._view.observer()
        if hasattr(self._policy, "reset"):
            self._policy.reset()

    def act(self, obs: Observation) -> Action:
        action = self._view.action(obs, self._policy(self._observe(obs)))
        return without_moves(obs, action, self._rules) if isinstance(action, np.ndarray) else action
