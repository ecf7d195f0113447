"""A learner's policy as an agent. It plays through the view of the env that it was trained on."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ridehail_agents.common.actions import without_moves
from ridehail_env import Action, Observation, RideHailError, Rules
from ridehail_env.learning.views import View
from ridehail_env.rules import Rule


class ViewingAgent:
    """Plays `policy` on the observations of `view`. A view without moves can play under `rules` that allow them."""

    def __init__(self, view: View, policy: Callable[[Any], Any], rules: Rules) -> None:
        self._view = view
        self._policy = policy
        self._rules = rules
        self._dispatch = view.dispatcher(policy)

    def reset(self, seed: int | None = None) -> None:
        self._dispatch = self._view.dispatcher(self._policy)
        if hasattr(self._policy, "reset"):
            self._policy.reset()

    def act(self, obs: Observation) -> Action:
        action: Action = self._dispatch(obs)
        return without_moves(obs, action, self._rules) if isinstance(action, np.ndarray) else action


def check_rules(name: str, trained: Rules, asked: Rules) -> None:
    """Refuse to play the policy `name` under other rules than it was trained with.

    A policy that never moves vehicles may play where moves are allowed, like any other such agent.
    """
    if trained.world != asked.world:
        if trained.world == "streets":
            raise RideHailError(f"{name} dispatches single vehicles. Run it with --streets, or streets=True.")
        raise RideHailError(f"{name} plays in the zone world only. Run it without --streets.")
    needed = []
    for rule in asked.catalogue():
        value = getattr(trained, rule.name, rule.default)
        never_moves = rule.name == "reposition" and not value
        if value != getattr(asked, rule.name) and not never_moves:
            needed.append(_as_flag(rule, value))
    if needed:
        raise RideHailError(
            f"{name} was trained with {' '.join(needed)}. Evaluate it so, or train one for these rules."
        )


def _as_flag(rule: Rule, value: Any) -> str:
    if value is None or value is False:
        return f"no {rule.flag}"
    return rule.flag if value is True else f"{rule.flag} {value}"
