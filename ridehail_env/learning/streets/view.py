"""The translation between the street simulator and a learner, shared by its envs and by agents."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces

from ridehail_env.day_env import Observation
from ridehail_env.learning.streets.demand import REGIONS, Survey
from ridehail_env.learning.streets.features import CITY_FEATURES, REGION_FEATURES, TERMS, StreetDay
from ridehail_env.learning.zones.actions import checked_action
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError, whole_number
from ridehail_env.rules import Rules, StreetRules
from ridehail_env.scenario import Scenario
from ridehail_env.streets.travel import Travel

LONGEST_HOLD = 86_400  # epochs


class StreetView:
    """Observations and actions of one size in every city. It holds no state of a day.

    A `survey`, as in `settings`, takes the place of history's if it is of this city.
    """

    env_id = "RideHailStreetValues-v0"
    size, action_size = len(CITY_FEATURES) + REGIONS * len(REGION_FEATURES), len(TERMS) + REGIONS

    def __init__(self, history: Scenario, rules: Rules, hold: int = 1, **survey: Any) -> None:
        if not isinstance(rules, StreetRules):
            raise RideHailError("This policy dispatches single vehicles. Run it with --streets, or streets=True.")
        self.rules, self.hold = rules, whole_number("hold, in epochs,", hold, 1, LONGEST_HOLD)
        self._scenario, self._travel = history.select([]), Travel.of(history)
        at_home = survey and np.allclose(survey["middle"], history.city.centres.mean(axis=0), rtol=0, atol=1e-5)
        self.survey = Survey(**survey) if at_home else Survey.of(history, self._travel)

    @classmethod
    def of(cls, history: Scenario, fleet: IntArray, rules: Rules, **settings: Any) -> "StreetView":
        """The view of `history`. It reads the fleet from the observations."""
        if "graph" in settings:
            raise RideHailError("The graph form exists on zones only. Run this policy without --streets.")
        return cls(history, rules, **settings)

    @property
    def settings(self) -> dict[str, Any]:
        """What a policy that was trained on it needs to see the same again, with any history."""
        return {"hold": self.hold, **vars(self.survey)}

    def observation_space(self) -> spaces.Space[Any]:
        """The city's features, then a row for each region."""
        return spaces.Box(-1, 1, (self.size,), np.float32)

    def action_space(self) -> spaces.Space[Any]:
        """A weight for each term, then a value for each region."""
        return spaces.Box(-1, 1, (self.action_size,), np.float32)

    def observer(self) -> StreetDay:
        """A day's memory, which makes its observations and its dispatches."""
        return StreetDay(self._scenario, self._travel, self.survey, self.rules)

    def dispatcher(self, policy: Callable[[Any], Any]) -> Callable[[Observation], dict[str, IntArray]]:
        """What plays one day of `RideHailStreets-v0` by a learner's policy, which it asks every `hold` epochs."""
        return partial(self._act, policy, self.observer(), np.zeros(self.action_size))

    def _act(
        self, policy: Callable[[Any], Any], day: StreetDay, held: FloatArray, obs: Observation
    ) -> dict[str, IntArray]:
        if obs["epoch"] % self.hold == 0:
            held[:] = checked_action(policy(day(obs)), self.action_size, "On streets, the action")
        return day.dispatch(obs, held)
