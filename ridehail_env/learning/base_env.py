"""What all learners' envs share."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import gymnasium
import numpy as np

from ridehail_env.day_env import DayEnv, Observation
from ridehail_env.rules import Rules
from ridehail_env.scenario import Scenario

Simulator = TypeVar("Simulator")


@dataclass(frozen=True, eq=False)
class EnvDescription:
    """What an agent needs to know of the env that its policy was trained on. It is small, and can be pickled."""

    env_id: str
    rules: Rules
    settings: dict[str, Any]  # of its view
    observation_space: gymnasium.Space[Any]
    home: Scenario  # its city and hours, without days
    test_days: list[str]  # those of the scenario's test days that its split plays

    @classmethod
    def of(cls, view: Any, raw: DayEnv[Any]) -> "EnvDescription":
        """The description of an env with this view of the agents' env `raw`."""
        test_days = [date for date in raw.dates if date not in raw.history.days]
        return cls(view.env_id, view.rules, view.settings, view.observation_space(), raw.scenario.select([]), test_days)


class LearnerEnv(gymnasium.Env[Any, Any], Generic[Simulator]):
    """An episode is a day of a simulator, seen through a view.

    A subclass sets `_raw` and `view`, and says how a day begins, what an action does, and what the learner sees.
    """

    metadata = DayEnv.metadata
    raw_obs: Observation  # what an agent of the agents' env would see now
    _raw: DayEnv[Any]  # the agents' env, which holds the scenario, the fleet and the rules
    view: Any
    _simulator: Simulator | None = None

    @property
    def simulator(self) -> Simulator:
        """The day being played. It holds the requests still to come, so it is not for agents."""
        if self._simulator is None:
            raise gymnasium.error.ResetNeeded("Call reset() to start a day.")
        return self._simulator

    @property
    def description(self) -> EnvDescription:
        """What `as_agent` reads of this env."""
        return EnvDescription.of(self.view, self._raw)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        """Start `options["day"]`, or a day drawn at random."""
        super().reset(seed=seed)
        info = self._begin(seed is not None, options or {})
        return self._observe(), info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Play the action."""
        if self._day_is_over():
            raise gymnasium.error.ResetNeeded("The day is over. Call reset() to start another.")
        info = self._play(action)
        return self._observe(), self._reward(info), self._day_is_over(), False, info

    def render(self) -> Any:
        """The picture that the agents' env draws, or None without a render mode."""
        if self.render_mode is None:
            gymnasium.logger.warn('Nothing is drawn. Make the environment with render_mode="rgb_array".')
            return None
        return np.array(self._painter.frame([("", self.simulator)]))

    def _begin(self, seeded: bool, options: Mapping[str, Any]) -> dict[str, Any]:
        """Set `_simulator` and `raw_obs` for a new day, and return the `info` of `reset`."""
        raise NotImplementedError

    def _play(self, action: Any) -> dict[str, Any]:
        """Advance the simulator, set `raw_obs`, and return the `info` of `step`."""
        raise NotImplementedError

    def _observe(self) -> Any:
        """The learner's form of `raw_obs`."""
        raise NotImplementedError

    def _reward(self, info: dict[str, Any]) -> float:
        return float(self._raw.rules.reward(info))

    def _day_is_over(self) -> bool:
        simulator: Any = self.simulator
        return bool(simulator.epoch == simulator.epochs)

    def _vehicles(self) -> int:
        return int(self._raw.fleet.sum())

    @cached_property
    def _painter(self) -> Any:
        return self._raw.painter(self._vehicles())
