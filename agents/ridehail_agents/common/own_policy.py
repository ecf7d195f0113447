"""Any policy on the observations of a learners' env, as an agent of the evaluator."""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces

from ridehail_agents.common.raw_view import RawStreetView
from ridehail_agents.common.viewing import ViewingAgent, check_rules
from ridehail_agents.common.wrappers import Change, observation_change, read_env
from ridehail_env import City, RideHailError, Rules, Scenario
from ridehail_env.learning.base_env import EnvDescription
from ridehail_env.learning.flat import in_parts
from ridehail_env.learning.streets.offers.view import OffersView
from ridehail_env.learning.streets.vehicles.view import NamedVehiclesView, VehiclesView
from ridehail_env.learning.views import DEFAULT_ENV, VIEWS
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.plumbing.errors import one_of
from ridehail_env.rules import PAPER_RULES

BY_ID: dict[str, Callable[..., Any]] = {**VIEWS, RawStreetView.env_id: RawStreetView}  # the envs that have an id
ALL_VIEWS: dict[str, Callable[..., Any]] = BY_ID | {view.env_id: view.of for view in (VehiclesView, NamedVehiclesView)}
TELLING_PARTS = {"offers": OffersView.env_id, "action_mask": VehiclesView.env_id}  # of observations
ZONE_ENVS = ("RideHailValues-v0", "RideHailValues-v1")


def as_agent(
    policy: Any, env: Any = None, *, normalize: Any = None, graph: bool | None = None, name: str | None = None
) -> "OwnPolicy":
    """An agent for `evaluate` and `benchmark`. It scores there exactly what the policy earns in the env's test split.

    Args:
        policy: a function from an observation to an action, or a Stable-Baselines3 model, which plays its mean action.
            If it has a method `reset`, that is called before each day.
        env: the env or vector env that it was trained on, with its wrappers, or its id. Its zones, base values,
            `hold` and normalisation are kept. By default a model's own env, or else a plain `RideHailValues-v1`.
            A wrapper whose effect an agent cannot repeat is refused. On streets it may also be `RideHailStreets-v0`,
            or an env with an agent for each vehicle. The policy takes and gives what that env's `step` gives and takes.
        normalize: in place of the wrappers of `env`, a `VecNormalize`, a `NormalizeObservation` or a function.
        graph: whether the policy takes the graph form, if neither `env` nor the model says so.
        name: what results call it.
    """
    if not callable(policy) and not hasattr(policy, "predict"):
        raise RideHailError(f"as_agent takes a function or a Stable-Baselines3 model, not a {type(policy).__name__}.")
    name = name or getattr(policy, "__name__", type(policy).__name__)
    if env is None and hasattr(policy, "get_env"):
        env = policy.get_env()
    env_id = one_of("learners' env", env.rpartition(":")[2], BY_ID) if isinstance(env, str) else None
    wrapped = None if env is None or env_id else read_env(env)
    trained_in = wrapped.description if wrapped else None
    before = wrapped.observation_changes if wrapped else []
    after = wrapped.action_changes if wrapped else []
    if normalize is not None:
        before = _normalisation(normalize)
    space = getattr(trained_in or policy, "observation_space", None)
    parts = space.spaces if isinstance(space, spaces.Dict) else {}
    if env is None:  # A model that was loaded without its env shows by its observations where it belongs.
        env_id = next((TELLING_PARTS[part] for part in parts if part in TELLING_PARTS), None)
    if graph is None:
        graph = "edge_index" in parts
    if hasattr(policy, "predict"):
        policy = getattr(policy, "policy", policy)  # A model's networks, without its env and its buffers.
    return OwnPolicy(name, _WrappedPolicy(policy, before, after), env_id, graph, trained_in)


def _normalisation(normalize: Any) -> list[Change]:
    change = normalize if callable(normalize) else observation_change(normalize)
    if change is None and not hasattr(normalize, "norm_obs"):
        raise RideHailError(f"normalize must be a wrapper that normalises, or a function, not {normalize!r:.60}.")
    return [change] if change else []


class _WrappedPolicy:
    """A policy, with the changes that wrappers make to observations before it and to actions after it."""

    def __init__(self, policy: Any, before: list[Change], after: list[Change]) -> None:
        self.policy = policy
        self.before = before
        self.after = after
        self._state = None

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
            action = self._called_on(seen)
        action = action.detach().cpu().numpy() if hasattr(action, "detach") else action
        for change in self.after:
            action = change(action)
        return action

    def _called_on(self, seen: Any) -> Any:
        try:
            return self.policy(seen)
        except IndexError as error:
            if isinstance(seen, np.ndarray):
                error.add_note(
                    f"The policy was given one vector of shape {seen.shape}. "
                    "If it is written for another env's observations, pass that env: as_agent(policy, env)."
                )
            raise

    def _check(self, seen: Any) -> None:
        space = getattr(self.policy, "observation_space", None)
        if space is not None and not _fits(space, seen):
            raise RideHailError(
                f"The model takes observations of shape {_shape(space)}, not {_shape(seen)}. Evaluate it "
                "in the city and under the rules that it was trained for, and give as_agent the env of its training."
            )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_state": None}


def _shape(value: Any) -> Any:
    return {key: _shape(part) for key, part in value.items()} if hasattr(value, "items") else np.shape(value)


def _fits(space: Any, seen: Any) -> bool:
    """Whether it has the shape of the space. The observations of all vehicles must each have it."""
    if isinstance(seen, dict) and "action_mask" in seen:
        seen = {key: part[0] for key, part in seen.items()}
    return bool(_shape(space) == _shape(seen))


class OwnPolicy:
    """Builds the agent, on the history and the fleet of an evaluation."""

    def __init__(
        self, name: str, policy: _WrappedPolicy, env_id: str | None, graph: bool, trained_in: EnvDescription | None
    ) -> None:
        self.__name__ = name
        self._policy = policy
        self._env_id = trained_in.env_id if trained_in else env_id
        self._form = {"graph": True} if graph else {}
        self._trained_in = trained_in

    @property
    def worlds(self) -> tuple[str, ...]:
        """The world that it was trained in. If that is not known, the worlds that its env id exists in."""
        if self._trained_in:
            return (self._trained_in.rules.world,)
        if self._env_id in (None, DEFAULT_ENV["zones"]):  # That id also serves streets, with streets=True.
            return tuple(DEFAULT_ENV)
        return ("zones",) if self._env_id in ZONE_ENVS else ("streets",)

    def warnings(self, history: Scenario, fleet: IntArray, rules: Rules) -> list[str]:
        """Refuse other rules than those of training. Warn of another city, and of training on test days."""
        name = self.__name__
        trained_in = self._trained_in
        if trained_in is None:
            return []
        check_rules(name, trained_in.rules, rules)
        warnings = []
        if not _same_place(trained_in.home, history):
            if "base_values" in trained_in.settings:
                raise RideHailError(f"{name} needs base values, and has them only for {trained_in.home.label}.")
            warnings.append(f"{name} was trained in another city or at other hours, those of {trained_in.home.label}.")
        if seen := [date for date in trained_in.test_days if date not in history.days]:
            warnings.append(
                f"The env of {name} plays the test split, from {seen[0]} on. If it was trained there, its score is no "
                'fair test. Train it with split="train", and give as_agent that env.'
            )
        return warnings

    def __call__(self, city: City, history: Scenario, fleet: IntArray, *, rules: Rules = PAPER_RULES) -> ViewingAgent:
        self.warnings(history, fleet, rules)
        trained_in = self._trained_in
        env_id = self._env_id
        if env_id is None or env_id == DEFAULT_ENV["zones"]:
            env_id = DEFAULT_ENV[rules.world]
        # Zones belong to one city. A street view keeps its `hold` anywhere, and surveys another city by itself.
        settings = {}
        if trained_in and (rules.world == "streets" or _same_place(trained_in.home, history)):
            settings = trained_in.settings
        view = ALL_VIEWS[env_id](history, fleet, trained_in.rules if trained_in else rules, **settings, **self._form)
        policy = copy.copy(self._policy)
        if env_id == OffersView.env_id:  # A model of `for_sb3` gives the parts of an action as one vector.
            policy.after = [*policy.after, partial(in_parts, view.action_space())]
        return ViewingAgent(view, policy, rules)


def _same_place(home: Scenario, history: Scenario) -> bool:
    """Whether both are in one city, at the same hours."""
    return home.hours == history.hours and np.array_equal(home.city.travel, history.city.travel)
