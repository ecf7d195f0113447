"""A learner's policy, playing through the view that its env has."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ridehail_agents.common.actions import without_moves
from ridehail_env import Action, Observation, Rules
from ridehail_env.learning.streets.view import StreetView
from ridehail_env.learning.views import View


class ViewingAgent:
    """Plays `policy` on the observations of `view`. A view without moves can play under `rules` that allow them."""

    def __init__(self, view: View | StreetView, policy: Callable[[Any], Any], rules: Rules) -> None:
        self._view, self._policy, self._rules = view, policy, rules
        self._act = self._day()

    def reset(self, seed: int | None = None) -> None:
        self._act = self._day()
        if hasattr(self._policy, "reset"):
            self._policy.reset()

    def act(self, obs: Observation) -> Action:
        action: Action = self._act(obs)
        return without_moves(obs, action, self._rules) if isinstance(action, np.ndarray) else action

    def _day(self) -> Callable[[Observation], Any]:
        if isinstance(self._view, StreetView):
            return self._view.dispatcher(self._policy)
        return partial(_decide, self._view, self._view.observer(), self._policy)


def _decide(view: View, observe: Callable[[Observation], Any], policy: Callable[[Any], Any], obs: Observation) -> Any:
    return view.action(obs, policy(observe(obs)))
