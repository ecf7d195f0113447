"""RideHailValues-v0, the simulator behind flat vectors."""

from typing import Any

import gymnasium
from numpy.typing import ArrayLike

from ridehail_env.fleet import DEFAULT_FLEET, Fleet
from ridehail_env.learning.v0.demand import Outlook
from ridehail_env.learning.v0.view import ZoneView
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.files import PathLike
from ridehail_env.scenario import Scenario
from ridehail_env.zones.env import RideHailEnv
from ridehail_env.zones.simulator import Observation


class RideHailValuesEnv(gymnasium.Env[FloatArray, FloatArray]):
    """Dispatch by saying what a vehicle is worth in each zone, which is the form of the optimum's duals.

    ## Description
    It wraps a `RideHailEnv`, `raw`, and takes its options. It sees and values the `zones` where a trip of the
    history starts or ends. It is no `gymnasium.Wrapper`, so that `unwrapped` keeps the flat spaces for the checkers.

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

    metadata = RideHailEnv.metadata

    def __init__(
        self,
        scenario: Scenario | PathLike | None = None,
        fleet: Fleet = DEFAULT_FLEET,
        *,
        base_values: ArrayLike | None = None,
        **options: Any,
    ) -> None:
        self.raw = raw = RideHailEnv(scenario, fleet, **options)
        self.view = view = ZoneView(raw.history, Outlook.of(raw.history), int(raw.fleet.sum()), raw.rules, base_values)
        self.render_mode = raw.render_mode
        self.zones: IntArray = view.zones.copy()
        self.city_features, self.zone_features = view.city_features, view.zone_features
        self.observation_space, self.action_space = view.observation_space(), view.action_space()
        self._obs: Observation | None = None

    @property
    def raw_obs(self) -> Observation:
        """The observation of `raw` behind the last flat one."""
        if self._obs is None:
            raise gymnasium.error.ResetNeeded("Call reset() to start a day.")
        return self._obs

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[FloatArray, dict[str, Any]]:
        """Start `options["day"]`, or a day of the split drawn at random."""
        super().reset(seed=seed)
        self.raw.np_random = self.np_random
        self._obs, info = self.raw.reset(options=options)
        return self.view.observe(self._obs), info

    def step(self, action: FloatArray) -> tuple[FloatArray, float, bool, bool, dict[str, Any]]:
        """Play one epoch."""
        self._obs, reward, terminated, truncated, info = self.raw.step(self.view.action(self.raw_obs, action))
        return self.view.observe(self._obs), reward, terminated, truncated, info

    def render(self) -> Any:
        """What `raw` draws."""
        return self.raw.render()
