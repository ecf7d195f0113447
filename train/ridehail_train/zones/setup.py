"""What `train` asks of a world, and the world of zones.

Another world needs a `World` in `WORLDS`, under the id of its learners' env, and that env's view in `VIEWS`.
"""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import gymnasium
import numpy as np
from gymnasium.vector import SyncVectorEnv, VectorEnv

from ridehail_agents import Agent, GreedyAgent, SurplusAgent, fit_values
from ridehail_agents.surplus import surplus_actions
from ridehail_env import RideHailEnv, Rules, Scenario
from ridehail_env.learning import RideHailValuesEnv, RideHailValuesVectorEnv
from ridehail_env.learning.streets.view import StreetView
from ridehail_env.learning.zones.view import ValuesView
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.tasks import Task
from ridehail_train.streets.setup import StreetWorld
from ridehail_train.training_options import Options
from ridehail_train.v0.numpy_actor import Network
from ridehail_train.zones.layout import Layout
from ridehail_train.zones.numpy_actor import NumpyActor

if TYPE_CHECKING:
    from ridehail_train.same_day_envs import SameDayEnvs

Play = Callable[[Any], Any]  # from an observation to an action


@dataclass(frozen=True)
class Ground:
    """Where a training takes place."""

    history: Scenario  # every day before the first test day
    training: Scenario  # the history less its validation days
    after: Scenario  # the first test day, which an env needs to know where its history ends. It is never played.
    fleet: IntArray
    options: Options
    task: Task | None


class World(Protocol):
    """A learners' env with all that goes with it, made from a `Ground`."""

    view: Any  # the `View` of the training envs
    zones: int  # how many parts an action has, by which the default steps are scaled
    day_steps: int  # in an episode
    usual_steps: int | None  # of a training, and
    tuned: dict[str, Any]  # the settings, where they are not those of `algorithms`

    def __init__(self, ground: Ground) -> None: ...

    def vector_env(self, count: int) -> VectorEnv[Any, Any, Any]:
        """Training envs with flat spaces. Those with one seed must play the same days, and all days end together."""

    def skip(self, episodes: int) -> dict[str, Any]:
        """The options of a reset that follows so many episodes."""

    def validation_env(self) -> gymnasium.Env[Any, Any]:
        """The agents' env on the history."""

    def baselines(self) -> dict[str, Agent]:
        """The agents that stand beside the policy, by name. The first is the greedy one."""

    def start(self, seen: FloatArray) -> FloatArray:
        """The untrained policy's actions for a batch of observations."""

    def policy_options(self, envs: "SameDayEnvs", settings: Mapping[str, Any]) -> dict[str, Any]:
        """The `policy_kwargs` of the policies in `sb3_policies`: at least `network`, which makes the actor."""

    @staticmethod
    def player(weights: Mapping[str, FloatArray], view: Any, network: Any) -> Play:
        """A stored actor. `network` is the user's class, if it was trained with one."""


class ZoneWorld:
    """`RideHailValues-v1`. The policy is a correction to `surplus`, or with a warm start to `value-table`."""

    def __init__(self, ground: Ground) -> None:
        self._ground, rules, self._base = ground, ground.options.rules, None
        if ground.options.warm_start:
            values = fit_values(ground.training, ground.fleet, Rules(rules.objective))
            self._base = np.stack([values.weekday, values.weekend])
        self._surplus = SurplusAgent(ground.training.city, ground.training, ground.fleet, rules=rules)
        self._pair = np.array([0, 0] if ground.options.warm_start else [self._surplus.weight, self._surplus.price])
        self.view: Any = self._one_env.view
        self.zones, self.day_steps = len(self.view.zones), ground.training.epochs
        self.usual_steps: int | None = None
        self.tuned: dict[str, Any] = {}

    def vector_env(self, count: int) -> VectorEnv[Any, Any, Any]:
        return RideHailValuesVectorEnv(count, **self._env_options)

    def skip(self, episodes: int) -> dict[str, Any]:
        return {"episode": episodes}

    def validation_env(self) -> gymnasium.Env[Any, Any]:
        return RideHailEnv(self._ground.history, self._ground.fleet, **vars(self._ground.options.rules))

    def baselines(self) -> dict[str, Agent]:
        return {"greedy": GreedyAgent(), "surplus": self._surplus}

    def start(self, seen: FloatArray) -> FloatArray:
        actions = surplus_actions(self.view, seen, np.tile(self._pair, (len(seen), 1)))
        return np.pad(actions, [(0, 0), (0, self.view.action_size - actions.shape[1])])

    def policy_options(self, envs: "SameDayEnvs", settings: Mapping[str, Any]) -> dict[str, Any]:
        from ridehail_train.zones.networks import zone_policy

        return zone_policy(self.view, self._pair, self.start, self._ground.options, envs, settings)

    @staticmethod
    def player(weights: Mapping[str, FloatArray], view: Any, network: Any) -> Play:
        if network is None:
            return NumpyActor(weights, Layout.of(view))
        from ridehail_train.zones.networks import own_player

        return own_player(weights, Layout.of(view), network)

    @cached_property
    def _one_env(self) -> Any:
        return self.vector_env(1)

    @property
    def _env_options(self) -> dict[str, Any]:
        ground = self._ground
        if ground.task:
            return {"task": ground.task, "base_values": self._base}
        days = replace(ground.training, days={**ground.training.days, **ground.after.days})
        options = {"scenario": days, "fleet": ground.fleet, "test_days": ground.after.dates, "base_values": self._base}
        return options | vars(ground.options.rules)


class FirstZoneWorld(ZoneWorld):
    """`RideHailValues-v0`, on which the first release trained. Its policies are played and resumed there."""

    def vector_env(self, count: int) -> VectorEnv[Any, Any, Any]:
        copies = [copy.copy(self._one_env) for _ in range(count)]
        for each in copies:
            each.raw = copy.copy(each.raw)
        return SyncVectorEnv([lambda each=each: each for each in copies])

    def skip(self, episodes: int) -> dict[str, Any]:
        return {}

    def start(self, seen: FloatArray) -> FloatArray:
        return np.zeros((len(seen), self.view.action_size))

    def policy_options(self, envs: "SameDayEnvs", settings: Mapping[str, Any]) -> dict[str, Any]:
        from ridehail_train.zones.networks import first_policy

        return first_policy(self.view, self.start, self._ground.options, envs, settings)

    @staticmethod
    def player(weights: Mapping[str, FloatArray], view: Any, network: Any) -> Play:
        return Network(weights, view)

    @cached_property
    def _one_env(self) -> Any:
        return RideHailValuesEnv(**self._env_options)


FIRST_ENV = "RideHailValues-v0"  # of every policy of format 1
WORLDS: dict[str, type[World]] = {
    ValuesView.env_id: ZoneWorld,
    FIRST_ENV: FirstZoneWorld,
    StreetView.env_id: StreetWorld,
}
