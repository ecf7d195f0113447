"""RideHailStreetValues-v0, which is RideHailValues-v1 with `streets=True`."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from ridehail_env import tasks
from ridehail_env.fleet import Fleet
from ridehail_env.learning.actions import checked_action
from ridehail_env.learning.streets.actions import TERMS
from ridehail_env.learning.streets.base_env import StreetLearnerEnv
from ridehail_env.learning.streets.features import CITY_FEATURES, REGION_FEATURES
from ridehail_env.learning.streets.view import StreetView
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.files import PathLike
from ridehail_env.scenario import Scenario


class RideHailStreetValuesEnv(StreetLearnerEnv):
    """Dispatch single vehicles by saying what makes an offer good. The env takes the heaviest matching.

    ## Description
    It takes the options of `RideHailStreetsEnv`, or a `task` in their place, which adds the split "validation" and
    draws training days afresh. A step lasts `hold` epochs. With `reposition`, idle vehicles move as `batch`'s do.
    Under the later rules, fares stay as they are, and vehicles charge when less than a fifth of their range is left.

    ## Actions
    Numbers in -1..1: one for each of the `terms`, then a value for each of 8 regions of about equal demand.
    An offer weighs 1, or its share of a mean income, less 0.25 * 8 ** `price` for each mean ride of added driving.
    The other numbers add to that, and one of 0 adds nothing. An offer of weight 0 or less is declined.
    - `demand`, `shortage` and the regions' values, at the plan's new end less at its old one: the log of the latest
      pickups nearby, and of their ratio to the plans that end nearby.
    - `wait` and `detour` of the rider, `length` of the direct ride, `late_end` of the plan, an `idle` vehicle.

    ## Observations
    Numbers in -1..1: the `city_features`, then the `region_features` of each region in turn. They tell of the time,
    the fleet now, and the requests of about the last ten minutes.

    ## Rewards
    Those of `RideHailStreetsEnv`. They and `info` are summed over the step's epochs.

    ## End
    `terminated` after the day's last decision. It is never truncated.
    """

    view: StreetView
    city_features = CITY_FEATURES
    region_features = REGION_FEATURES
    terms = TERMS

    def __init__(
        self,
        scenario: Scenario | PathLike | None = None,
        fleet: Fleet | None = None,
        *,
        task: "str | tasks.Task | None" = None,
        split: str | None = None,
        hold: int = 1,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        super().__init__(scenario, fleet, task, split, render_mode, options)
        self.view = StreetView(self.history, self.rules, hold)
        self.observation_space = self.view.observation_space()
        self.action_space = self.view.action_space()
        self.raw_obs = {}

    def _begin(self, seeded: bool, options: Mapping[str, Any]) -> dict[str, Any]:
        info = self._start_simulator(seeded, options)
        self._matcher = self.view.matcher()
        self.raw_obs = self.simulator.observe()
        return info

    def _play(self, action: FloatArray) -> dict[str, Any]:
        """Play `hold` epochs, or those that are left."""
        simulator = self.simulator
        action = checked_action(action, self.view.action_size)
        totals = Counter[str]()
        for _ in range(min(self.view.hold, simulator.epochs - simulator.epoch)):
            dispatch = self._matcher.decide(self.raw_obs, action)
            totals.update(simulator.advance(**dispatch.decision()))
            self.raw_obs = simulator.observe()
        return dict(totals)

    def _observe(self) -> FloatArray:
        return self._matcher.features(self.raw_obs)
