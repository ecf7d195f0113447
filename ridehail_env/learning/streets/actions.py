"""What a learner's action means on streets: a weight for each offer.

Stored policies depend on the order and the arithmetic of the terms.
"""

import numpy as np

from ridehail_env.day_env import Observation
from ridehail_env.learning.streets.demand import Survey
from ridehail_env.learning.streets.features import SHORT, StreetFeatures, is_available, plan_ends
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.rules import StreetRules
from ridehail_env.streets.dispatch import Dispatch, Offers
from ridehail_env.streets.dispatch.moves import Rebalancer
from ridehail_env.streets.travel import Travel

TERMS = ("price", "demand", "shortage", "wait", "detour", "length", "late_end", "idle")
PRICE = 0.25  # what a mean ride of added driving costs, in requests, when the action's price is 0
PRICE_RANGE = 8.0  # the factor on that cost when the action's price is 1
LEAST_SLACK = 60  # seconds; a wait or a detour is measured against its limit, or against this if that is less


class OfferMatcher:
    """Dispatches one day by a learner's actions, and tells `features` what was asked for and what was lost."""

    def __init__(self, features: StreetFeatures, travel: Travel, survey: Survey, rules: StreetRules) -> None:
        self.features = features
        self._travel = travel
        self._survey = survey
        self._rules = rules
        self._rebalancer = Rebalancer(travel, 0)
        # Demand and supply count as nearby within about half of the drive that a rider waits for, in cells.
        self._blur = max(survey.speed * min(rules.max_wait, SHORT) / 2 / survey.cell, 1.0)

    def dispatch(self, obs: Observation, action: FloatArray) -> dict[str, IntArray]:
        """The action of `RideHailStreets-v0` that matches the offers as the learner's checked `action` weighs them."""
        return self.decide(obs, action).action()

    def decide(self, obs: Observation, action: FloatArray) -> Dispatch:
        """The same decision, before it is made into an action."""
        dispatch = Dispatch(obs, self._travel, self._rules)
        count = obs["count"]
        cells = self._survey.cell_of(obs["pickup"][:count])
        waited = obs["waited"][:count]
        self.features.note_requests(cells[waited == 0])
        if count:
            worth = self._cell_values(obs, action)
            dispatch.match(lambda offers: self._weights(dispatch, offers, action, worth))
        is_last_chance = dispatch.tables.requests["last_epoch"] == dispatch.epoch
        self.features.note_losses(cells[(dispatch.vehicle_of < 0) & is_last_chance])
        if self._rules.reposition:
            vehicles, targets = self._rebalancer.propose(dispatch)
            dispatch.move[vehicles] = targets
        return dispatch

    def _cell_values(self, obs: Observation, action: FloatArray) -> FloatArray:
        """(cells,) what it is worth that a plan ends there."""
        from scipy.ndimage import gaussian_filter

        regions = self._survey.regions
        seconds_left, end_cells = plan_ends(obs, self._survey)
        supply = np.bincount(end_cells, is_available(obs) / (1 + (seconds_left / SHORT) ** 2), regions.size)
        maps = np.reshape([self.features.pickups, supply], (2, *regions.shape))
        near = gaussian_filter(maps, (0, self._blur, self._blur), mode="constant", truncate=2.5).reshape(2, -1)
        demand, supply = np.log(near + near.mean(axis=1, keepdims=True) / 4 + 1e-9)
        by_region = action[len(TERMS) :][regions.ravel()]
        on_demand = action[TERMS.index("demand")]
        on_shortage = action[TERMS.index("shortage")]
        return np.asarray((on_demand * demand + on_shortage * (demand - supply) + by_region) / 4)

    def _weights(self, dispatch: Dispatch, offers: Offers, action: FloatArray, worth: FloatArray) -> FloatArray:
        obs = dispatch.obs
        survey = self._survey
        rules = self._rules
        price, _, _, wait, detour, length, late_end, idle = action[: len(TERMS)]
        direct = obs["direct"][offers.request]
        reward = obs["income"][offers.request] / survey.income if rules.objective == "income" else 1.0
        of_vehicle = idle / 2 * dispatch.idle - worth[survey.cell_of(dispatch.ends()[1])]
        return np.asarray(
            reward
            - PRICE * PRICE_RANGE**price / survey.ride * offers.added
            + worth[survey.cell_of(offers.end_place)]
            + of_vehicle[offers.vehicle]
            + wait / 2 * (offers.wait / max(rules.max_wait, LEAST_SLACK) - 0.5)
            + detour / 2 / max(rules.max_delay, LEAST_SLACK) * (offers.ride - direct)
            + length / 2 * (direct / survey.ride - 1)
            + late_end / 4 * ((offers.end_time - obs["now"]) / survey.ride - 1)
        )
