"""What the envs of both worlds share: their days, and the choice of one."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, Generic, Protocol, TypeVar

import gymnasium
import numpy as np
from gymnasium import spaces

from ridehail_env.drawing import painter_for
from ridehail_env.opening import open_scenario
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.plumbing.errors import RideHailError, one_of
from ridehail_env.plumbing.files import PathLike
from ridehail_env.rules import Rules
from ridehail_env.scenario import Scenario, date_text

Observation = dict[str, Any]


class Day(Protocol):
    """A simulator, as an env sees it."""

    epoch: int
    epochs: int

    def observe(self) -> Observation:
        """What an agent sees now."""


Played = TypeVar("Played", bound=Day)


class DayEnv(gymnasium.Env[Observation, Any], Generic[Played]):
    """An episode is a day of a scenario. Each world's env says how a day begins and what an action does."""

    metadata: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 12}  # noqa: RUF012 (as Gymnasium's)
    fleet: IntArray  # (zones,) the vehicles that start in each
    rules: Rules

    def __init__(
        self,
        scenario: Scenario | PathLike | None,
        split: str | None,
        test_days: str | Iterable[str] | None,
        hours: tuple[float, float] | None,
        render_mode: str | None,
    ) -> None:
        if render_mode is not None:
            one_of("render mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.scenario = open_scenario(scenario, hours)
        self.city = self.scenario.city
        self.history, self._test = self.scenario.split(test_days)
        self.dates = _dates_of(split, self.scenario, self.history, self._test)
        self._simulator: Played | None = None

    @property
    def simulator(self) -> Played:
        """The day being played. It holds the requests still to come, so it is not for agents."""
        if self._simulator is None:
            raise gymnasium.error.ResetNeeded("Call reset() to start a day.")
        return self._simulator

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start `options["day"]`, or a day of the split drawn at random."""
        super().reset(seed=seed)
        options = options or {}
        for name in options:
            one_of("reset option", name, ["day"])
        date = date_text(options["day"]) if "day" in options else self._drawn_date()
        self._simulator = self._begin(date)
        return self._simulator.observe(), {"day": date}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Play one epoch."""
        simulator = self.simulator
        if simulator.epoch == simulator.epochs:
            raise gymnasium.error.ResetNeeded("The day is over. Call reset() to start another.")
        info = self._play(simulator, action)
        reward = self.rules.reward(info)
        terminated = simulator.epoch == simulator.epochs
        return simulator.observe(), reward, terminated, False, info

    def render(self) -> Any:
        """The day after the last step as (height, width, 3) bytes, or None without a render mode."""
        if self.render_mode is None:
            gymnasium.logger.warn('Nothing is drawn. Make the environment with render_mode="rgb_array".')
            return None
        return np.array(self._painter.frame([("", self.simulator)]))

    def painter(self, vehicles: int) -> Any:
        """What draws this world's days, with scales for a fleet of this size."""
        return painter_for(self.scenario, self.rules, vehicles)

    def _drawn_date(self) -> str:
        return self.dates[self.np_random.integers(len(self.dates))]

    def _begin(self, date: str) -> Played:
        raise NotImplementedError

    def _play(self, simulator: Played, action: Any) -> dict[str, Any]:
        raise NotImplementedError

    @cached_property
    def _painter(self) -> Any:
        return self.painter(int(self.fleet.sum()))

    def _income_space(self, slots: int, longest_km: float) -> spaces.Box:
        incomes = self.city.fares.income(np.array([0, longest_km], np.float32))
        return spaces.Box(float(incomes.min(initial=0)), float(incomes.max(initial=1)), (slots,), np.float32)


def _dates_of(split: str | None, scenario: Scenario, history: Scenario, test: Scenario) -> list[str]:
    if split is None:
        return history.dates or test.dates
    parts = {"train": history, "history": history, "test": test, "all": scenario}
    dates = parts[one_of("split", split, parts)].dates
    if not dates:
        raise RideHailError(f'{scenario.label} has no day before {test.dates[0]}. Add days, or use split="test".')
    return dates
