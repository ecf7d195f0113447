"""The view of a policy that was trained in the agents' own street env."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ridehail_env import Observation, RideHailError, RideHailStreetsEnv, Rules, Scenario
from ridehail_env.learning.base_env import EnvDescription
from ridehail_env.plumbing.arrays import IntArray


class RawStreetView:
    """Changes nothing but the padding, which differs between a task's env and the evaluator's.

    Args:
        slots: the open requests for which the env of training had room. None leaves the padding as it is.
        columns: the parts of its observation that had so many rows.
    """

    env_id = "RideHailStreets-v0"

    def __init__(
        self,
        history: Scenario,
        fleet: IntArray,
        rules: Rules,
        slots: int | None = None,
        columns: tuple[str, ...] = (),
        graph: bool = False,
    ) -> None:
        if graph:
            raise RideHailError("The graph form exists on zones only. Leave out graph.")
        self.rules = rules
        self._slots = slots
        self._columns = columns

    @classmethod
    def describe(cls, env: RideHailStreetsEnv) -> EnvDescription:
        """What `as_agent` keeps of the env."""
        space: Any = env.observation_space
        slots = space["pickup"].shape[0]
        columns = tuple(name for name, part in space.items() if part.shape[:1] == (slots,))
        test_days = [date for date in env.dates if date not in env.history.days]
        settings = {"slots": slots, "columns": columns}
        return EnvDescription(cls.env_id, env.rules, settings, space, env.scenario.select([]), test_days)

    def dispatcher(self, policy: Callable[[Any], Any]) -> Callable[[Observation], Any]:
        """What plays a day by the policy."""
        return policy if self._slots is None else partial(self._act, policy, self._slots)

    def _act(self, policy: Callable[[Any], Any], slots: int, obs: Observation) -> Any:
        if obs["count"] > slots:
            raise RideHailError(
                f"{obs['count']:,} requests are open, and the policy's env had room for {slots:,}. "
                "Give as_agent an env of the scenario that is evaluated."
            )
        room = len(obs["pickup"])
        padded = {name: _resized(obs[name], slots) for name in self._columns if len(obs[name]) == room}
        action = policy(obs | padded)
        if not isinstance(action, Mapping) or np.shape(action.get("assign", ()))[1:] != (2,):
            return action  # The env says what is wrong with it.
        pairs = np.asarray(action["assign"])
        is_padding = (room <= pairs[:, 0]) & (pairs[:, 0] < slots)  # Only the env of training has these empty slots.
        return {**action, "assign": pairs[~is_padding]}


def _resized(column: Any, rows: int) -> Any:
    """The column, cut or padded with zeros to so many rows."""
    resized = np.zeros((rows, *column.shape[1:]), column.dtype)
    resized[: len(column)] = column[:rows]
    return resized
