"""A learner's policy as an agent. It plays through the view of the env that it was trained on."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ridehail_agents.common.actions import without_moves
from ridehail_agents.common.one_blas_thread import one_blas_thread
from ridehail_env import Action, Observation, RideHailError, Rules
from ridehail_env.learning.views import View
from ridehail_env.rule_values import as_json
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
        with one_blas_thread():
            action: Action = self._dispatch(obs)
        return without_moves(obs, action, self._rules) if isinstance(action, np.ndarray) else action


def check_rules(name: str, trained: Rules, asked: Rules) -> None:
    """Refuse to play the policy `name` under other rules than it was trained with.

    A policy that never moves vehicles may play where moves are allowed, like any other such agent.
    The seed of the world may differ too, since it only draws other riders of the same kind.
    """
    if trained.world != asked.world:
        if trained.world == "streets":
            raise RideHailError(f"{name} dispatches single vehicles. Run it with --streets, or streets=True.")
        raise RideHailError(f"{name} plays in the zone world only. Run it without --streets.")
    needed = []
    for rule in asked.catalogue():
        value = getattr(trained, rule.name, rule.default)
        never_moves = rule.name == "reposition" and not value
        differs = as_json(value) != as_json(getattr(asked, rule.name))  # A model is the same as its name.
        if differs and not never_moves and rule.name != "world_seed":
            needed.append(_as_flag(rule, value))
    if needed:
        raise RideHailError(
            f"{name} was trained with {' '.join(needed)}. Evaluate it so, or train one for these rules."
        )


def flag_text(value: Any) -> str:
    """The value of a rule as it is written after its flag. A table is described instead."""
    if not isinstance(value, tuple):
        return str(value)
    if all(isinstance(part, float) for part in value):
        return ",".join(f"{part:.15g}" for part in value)
    return "+".join(as_json(value))


def _as_flag(rule: Rule, value: Any) -> str:
    if value is None or value is False or value == ():
        return f"no {rule.flag}"
    if hasattr(value, "stored"):
        return f"{rule.flag} of {value}"
    return rule.flag if value is True else f"{rule.flag} {flag_text(value)}"
