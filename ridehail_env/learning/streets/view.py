"""The translation between the street simulator and a learner, shared by its envs and by agents."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces

from ridehail_env.day_env import Observation
from ridehail_env.learning.actions import checked_action
from ridehail_env.learning.streets.actions import TERMS, OfferMatcher
from ridehail_env.learning.streets.demand import REGIONS, Survey
from ridehail_env.learning.streets.features import CITY_FEATURES, REGION_FEATURES, StreetFeatures
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError, whole_number
from ridehail_env.rules import StreetRules
from ridehail_env.scenario import Scenario
from ridehail_env.streets.travel import Travel

LONGEST_HOLD = 86_400  # epochs


class StreetView:
    """Observations and actions of one size in every city. It holds no state of a day.

    A stored `survey`, as `settings` gives it, is used if it was made in this city. Otherwise `history` is surveyed.
    """

    env_id = "RideHailStreetValues-v0"
    size = len(CITY_FEATURES) + REGIONS * len(REGION_FEATURES)
    action_size = len(TERMS) + REGIONS

    def __init__(self, history: Scenario, rules: StreetRules, hold: int = 1, **survey: Any) -> None:
        self.rules = rules
        self.hold = whole_number("hold, in epochs,", hold, 1, LONGEST_HOLD)
        self._scenario = history.select([])
        self._travel = Travel.of(history)
        at_home = survey and np.allclose(survey["middle"], history.city.centres.mean(axis=0), rtol=0, atol=1e-5)
        self.survey = Survey(**survey) if at_home else Survey.of(history, self._travel)

    @classmethod
    def of(cls, history: Scenario, fleet: IntArray, rules: StreetRules, **settings: Any) -> "StreetView":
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

    def matcher(self) -> OfferMatcher:
        """What dispatches a new day. Its `features` make the learner's observations."""
        features = StreetFeatures(self._scenario, self.survey, self.rules)
        return OfferMatcher(features, self._travel, self.survey, self.rules)

    def dispatcher(self, policy: Callable[[Any], Any]) -> Callable[[Observation], dict[str, IntArray]]:
        """What plays one day of `RideHailStreets-v0` by a learner's policy, which it asks every `hold` epochs."""
        return partial(self._act, policy, self.matcher(), np.zeros(self.action_size))

    def _act(
        self, policy: Callable[[Any], Any], matcher: OfferMatcher, held: FloatArray, obs: Observation
    ) -> dict[str, IntArray]:
        if obs["epoch"] % self.hold == 0:
            held[:] = checked_action(policy(matcher.features(obs)), self.action_size, "On streets, the action")
        return matcher.dispatch(obs, held)
