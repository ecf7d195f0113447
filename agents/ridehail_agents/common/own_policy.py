"""Any policy on the observations of a learners' env, as an agent of the evaluator."""

import copy
from typing import Any

import numpy as np
from gymnasium import spaces

from ridehail_agents.common.viewing import ViewingAgent
from ridehail_agents.common.wrappers import Change, action_change, layers, observation_change
from ridehail_env import City, RideHailError, Rules, Scenario, StreetRules
from ridehail_env.learning.views import USUAL_ENV, VIEWS, View
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.plumbing.errors import one_of
from ridehail_env.rules import PAPER_RULES


def as_agent(
    policy: Any, env: Any = None, *, normalize: Any = None, graph: bool | None = None, name: str | None = None
) -> "OwnPolicy":
    """An agent for `evaluate` and `benchmark`. It scores there exactly what the policy earns in the env's test split.

    Args:
        policy: a function from an observation to an action, or a Stable-Baselines3 model, which plays its mean action.
            If it has a method `reset`, that is called before each day.
        env: the env or vector env that it was trained on, with its wrappers, or its id. Its zones, base values,
            `hold` and normalisation are kept. By default a model's own env, or else a plain `RideHailValues-v1`.
        normalize: in place of the wrappers of `env`, a `VecNormalize`, a `NormalizeObservation` or a function.
        graph: whether the policy takes the graph form, if neither `env` nor the model says so.
        name: what results call it.
    """
    if not callable(policy) and not hasattr(policy, "predict"):
        raise RideHailError(f"as_agent takes a function or a Stable-Baselines3 model, not a {type(policy).__name__}.")
    name = name or getattr(policy, "__name__", type(policy).__name__)
    own_env = policy.get_env() if env is None and hasattr(policy, "get_env") else None
    stack = [] if isinstance(env, str) else list(layers(env or own_env))
    if env is not None and stack and not hasattr(stack[-1], "view"):
        raise RideHailError(
            f"env must be one of {', '.join(VIEWS)} in this process, or its id, not a {type(stack[-1]).__name__}."
        )
    before = [change for layer in reversed(stack) if (change := observation_change(layer))]
    if normalize is not None:
        change = normalize if callable(normalize) else observation_change(normalize)
        if change is None and not hasattr(normalize, "norm_obs"):
            raise RideHailError(f"normalize must be a wrapper that normalises, or a function, not {normalize!r:.60}.")
        before = [change] if change else []
    after = [change for layer in stack if (change := action_change(layer))]
    played = _Played(getattr(policy, "policy", policy) if hasattr(policy, "predict") else policy, before, after)
    trained_in = stack[-1] if stack and hasattr(stack[-1], "view") else None
    if graph is None:
        space = trained_in.view.observation_space() if trained_in else getattr(policy, "observation_space", None)
        graph = isinstance(space, spaces.Dict)
    env_id = one_of("learners' env", env.rpartition(":")[2], VIEWS) if isinstance(env, str) else None
    return OwnPolicy(name, played, env_id, graph, trained_in)


class _Played:
    """A policy between its wrappers."""

    def __init__(self, policy: Any, before: list[Change], after: list[Change]) -> None:
        self.policy, self.before, self.after, self._state = policy, before, after, None

    def reset(self) -> None:
        self._state = None
        if hasattr(self.policy, "reset"):
            self.policy.reset()

    def __call__(self, seen: Any) -> Any:
        for change in self.before:
            seen = change(seen)
        if hasattr(self.policy, "predict"):
            self._check(seen)
            action, self._state = self.policy.predict(seen, self._state, deterministic=True)
        else:
            action = self.policy(seen)
        action = action.detach().cpu().numpy() if hasattr(action, "detach") else action
        for change in self.after:
            action = change(action)
        return action

    def _check(self, seen: Any) -> None:
        space = getattr(self.policy, "observation_space", None)
        if space is not None and _shape(space) != _shape(seen):
            raise RideHailError(
                f"The model takes observations of shape {_shape(space)}, not {_shape(seen)}. Evaluate it "
                "in the city and under the rules that it was trained for, and give as_agent the env of its training."
            )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_state": None}


def _shape(value: Any) -> Any:
    return {key: part.shape for key, part in value.items()} if hasattr(value, "items") else value.shape


class OwnPolicy:
    """Builds the agent, on the history and the fleet of an evaluation."""

    def __init__(self, name: str, played: _Played, env_id: str | None, graph: bool, trained_in: Any) -> None:
        self.__name__, self._played, self._form = name, played, {"graph": True} if graph else {}
        view: View | None = trained_in and trained_in.view
        self._env_id, self._rules = view.env_id if view else env_id, view and view.rules
        self._settings = view.settings if view else {}
        scenario = trained_in and getattr(trained_in, "raw", trained_in).scenario
        self._home: Scenario | None = scenario and scenario.select([])

    @property
    def worlds(self) -> tuple[str, ...]:
        """The one that it was trained in, or if that is not known, those that have a learners' env."""
        kinds = [type(self._rules)] if self._rules else USUAL_ENV
        return tuple("zones" if kind is Rules else "streets" for kind in kinds)

    def doubts(self, history: Scenario, fleet: IntArray, rules: Rules) -> list[str]:
        """Refuse other rules than those of training, and warn of another city."""
        if self._rules and vars(self._rules) not in (vars(rules), vars(rules) | {"reposition": False}):
            raise RideHailError(f"{self.__name__} was trained under {self._rules}, not {rules}. Evaluate it so.")
        if not self._home or self._at_home(history):
            return []
        if "base_values" in self._settings:
            raise RideHailError(f"{self.__name__} needs base values, and has them only for {self._home.label}.")
        return [f"{self.__name__} was trained in another city or at other hours, those of {self._home.label}."]

    def __call__(self, city: City, history: Scenario, fleet: IntArray, *, rules: Rules = PAPER_RULES) -> ViewingAgent:
        self.doubts(history, fleet, rules)
        env_id = USUAL_ENV[type(rules)] if self._env_id in (None, USUAL_ENV[Rules]) else str(self._env_id)
        settings = self._settings if self._at_home(history) or isinstance(rules, StreetRules) else {}
        view = VIEWS[env_id](history, fleet, self._rules or rules, **settings, **self._form)
        return ViewingAgent(view, copy.copy(self._played), rules)

    def _at_home(self, history: Scenario) -> bool:
        home = self._home
        return (
            home is not None and home.hours == history.hours and np.array_equal(home.city.travel, history.city.travel)
        )
