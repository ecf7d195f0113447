"""RideHailValues-v0, the simulator behind flat vectors."""

from collections.abc import Mapping
from typing import Any

import gymnasium
from numpy.typing import ArrayLike

from ridehail_env.fleet import DEFAULT_FLEET, Fleet
from ridehail_env.learning.base_env import LearnerEnv
from ridehail_env.learning.raw_env import open_raw_env
from ridehail_env.learning.v0.view import ZoneView
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import PathLike
from ridehail_env.scenario import Scenario
from ridehail_env.zones.env import RideHailEnv
from ridehail_env.zones.simulator import Observation, Simulator


class RideHailValuesEnv(LearnerEnv[Simulator]):
    """Dispatch by saying what a vehicle is worth in each zone, which is the form of the optimum's duals.

    ## Description
    It wraps a `RideHailEnv`, `raw`, and takes its options, or a `task` whose fixed days it replays. It sees and values
    the `zones` where a trip of the history starts or ends. It is no `gymnasium.Wrapper`, so that `unwrapped` keeps the
    flat spaces for the checkers.

    ## Actions
    Numbers in -1..1: a value for each of the `zones`, then a price of time. A request scores
    `1 + 4 * (value[destination] - value[origin]) - price * duration / 2`; other zones have the value 0.
    With `objective="income"` the 1 is the request's income over the history's mean. Zeros accept every request.
    With `reposition` a share follows for each zone: that part of the vehicles left idle goes to the active
    neighbour of the highest value. `base_values[epoch, zone]` are added to the values, which makes the action a
    correction to a table.

    ## Observations
    Numbers in -1..1: the `city_features`, then the `zone_features` of each zone in turn.

    ## Rewards
    Those of `RideHailEnv`, unchanged.

    ## End
    `terminated` after the day's last epoch. It is never truncated.
    """

    view: ZoneView

    def __init__(
        self,
        scenario: Scenario | PathLike | None = None,
        fleet: Fleet = DEFAULT_FLEET,
        *,
        base_values: ArrayLike | None = None,
        **options: Any,
    ) -> None:
        for name in "resample", "fleet_range", "graph":
            if name in options:
                raise RideHailError(f"RideHailValues-v0 has no option {name}. Use RideHailValues-v1.")
        self.raw = self._raw = raw = open_raw_env(RideHailEnv, "zones", scenario, fleet, **options)[0]
        self.view = ZoneView.of(raw.history, raw.fleet, raw.rules, base_values)
        self.render_mode = raw.render_mode
        self.zones: IntArray = self.view.zones.copy()
        self.city_features = self.view.city_features
        self.zone_features = self.view.zone_features
        self.observation_space = self.view.observation_space()
        self.action_space = self.view.action_space()
        self._obs: Observation | None = None

    @property
    def raw_obs(self) -> Observation:  # type: ignore[override]
        """The observation of `raw` behind the last flat one."""
        if self._obs is None:
            raise gymnasium.error.ResetNeeded("Call reset() to start a day.")
        return self._obs

    def _begin(self, seeded: bool, options: Mapping[str, Any]) -> dict[str, Any]:
        self.raw.np_random = self.np_random
        self._obs, info = self.raw.reset(options=dict(options))
        self._simulator = self.raw.simulator
        return info

    def _play(self, action: FloatArray) -> dict[str, Any]:
        self._obs, _, _, _, info = self.raw.step(self.view.action(self.raw_obs, action))
        return info

    def _observe(self) -> FloatArray:
        return self.view.observe(self.raw_obs)
