"""Playing history days, for the agents that learn from them."""

import zlib
from typing import Any

import numpy as np

from ridehail_agents.common.protocol import Agent
from ridehail_env import Scenario, StreetRules
from ridehail_env.play import play_day
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.streets import RideHailStreetsEnv, Travel
from ridehail_env.streets.starts import starting_points


class Practice:
    """An agent's own copy of the game, on its history.

    If the fleet will start at `starts` that were chosen, and not drawn from history's pickups, it practises from there.
    """

    def __init__(self, history: Scenario, vehicles: int, rules: StreetRules, starts: IntArray | None = None) -> None:
        self._history = history
        self._vehicles = vehicles
        self._rules = rules
        self._starts = None if starts is None or self._are_usual(starts) else starts
        self._env: RideHailStreetsEnv | None = None

    @property
    def key(self) -> dict[str, Any]:
        """All but the history that a fit on these days depends on, for the cache."""
        key = {"vehicles": self._vehicles, **self._rules.stored()}
        if self._starts is not None:
            key["starts"] = zlib.crc32(np.ascontiguousarray(self._starts, np.int32).tobytes())
        return key

    def play(self, agent: Agent, date: str, seed: int = 0) -> float:
        """The reward of a day."""
        if self._env is None:
            history = self._history
            self._env = RideHailStreetsEnv(
                history, self._vehicles, split="all", test_days=history.dates[-1], rules=self._rules
            )
            if self._starts is not None:
                self._env.starts = Travel.of(history).checked(self._starts)
        agent.reset(seed)
        return play_day(self._env, agent.act, date, seed)

    def _are_usual(self, starts: IntArray) -> bool:
        history = self._history
        usual = starting_points(history, history, self._vehicles, "demand", None, self._rules)
        return np.array_equal(starts, Travel.of(history).places(usual))
