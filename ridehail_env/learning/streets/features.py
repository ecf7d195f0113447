"""One day on streets for a learner: what it sees, and how its action weighs the offers.

Stored policies depend on the order and the arithmetic of the features and the terms.
"""

import math

import numpy as np

from ridehail_env.city import DAY_SECONDS
from ridehail_env.day_env import Observation
from ridehail_env.learning.streets.demand import REGIONS, Survey
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.rules import StreetRules
from ridehail_env.scenario import Scenario, is_weekend
from ridehail_env.streets.dispatch import Dispatch, Offers
from ridehail_env.streets.rebalancing import Rebalancer
from ridehail_env.streets.travel import Travel

CITY_FEATURES = (
    *("clock_sin", "clock_cos", "weekend", "ending", "pressure", "trend"),
    *("lost", "idle", "committed", "load", "stops"),
)
REGION_FEATURES = ("demand", "lost", "supply", "idle")
TERMS = ("price", "demand", "shortage", "wait", "detour", "length", "late_end", "idle")
PRICE, PRICE_RANGE = 0.25, 8.0  # requests for a mean ride of added driving at 0; and the factor at 1
SHORT, LONG = 600, 1800  # seconds over which memories fade
LEAST_SLACK = 60  # seconds, as the unit of a wait or a detour


class StreetDay:
    """Remembers the day's requests so far. Call it for an observation's features, and `dispatch` in every epoch."""

    def __init__(self, scenario: Scenario, travel: Travel, survey: Survey, rules: StreetRules) -> None:
        self._scenario, self._travel, self._survey, self._rules = scenario, travel, survey, rules
        self._region, self._rebalancer = survey.regions.ravel(), Rebalancer(travel, 0)
        self._keep = np.exp(-scenario.city.epoch_seconds / np.array([SHORT, LONG]))
        self._epochs = np.full(2, 1e-9)  # in the short and the long memory
        self._asked, self._lost = np.zeros((2, REGIONS))  # in the short one
        self._pickups = np.zeros(len(self._region))  # in the long one, by cell
        self._blur = max(survey.speed * min(rules.max_wait, SHORT) / 2 / survey.cell, 1.0)  # cells

    def __call__(self, obs: Observation) -> FloatArray:
        """The `CITY_FEATURES`, then the `REGION_FEATURES` of each region in turn, in -1..1."""
        scenario, ride, seats = self._scenario, self._survey.ride, self._rules.seats
        seconds, vehicles, idle = scenario.city.epoch_seconds, max(len(obs["place"]), 1), obs["stops"] == 0
        left, ends = self._ends(obs)
        clock = 2 * math.pi * (scenario.first_epoch + obs["epoch"]) * seconds / DAY_SECONDS
        asked = self._asked.sum()
        lately, earlier = asked / self._epochs[0], self._pickups.sum() / self._epochs[1]
        city = [
            math.sin(clock),
            math.cos(clock),
            is_weekend(obs["weekday"]),
            min(max(1 - (scenario.epochs - obs["epoch"]) * seconds / LONG, 0), 1),
            _balance(lately * ride / seconds, vehicles * math.sqrt(seats)),
            math.tanh(4 * _balance(lately, earlier)),
            2 * self._lost.sum() / (asked + 1) - 1,
            2 * idle.sum() / vehicles - 1,
            _balance(left.sum() / ride, vehicles),
            2 * obs["load"].sum() / (vehicles * seats) - 1,
            _balance(obs["stops"].sum(), vehicles * seats),
        ]
        region = self._region[ends]
        regions = [
            _balance(self._asked, asked / REGIONS),
            2 * self._lost / (self._asked + 1) - 1,
            _balance(np.bincount(region, minlength=REGIONS), vehicles / REGIONS),
            _balance(np.bincount(region, idle, REGIONS), self._asked / self._epochs[0]),
        ]
        return np.concatenate([city, np.transpose(regions).ravel()]).clip(-1, 1).astype(np.float32)

    def dispatch(self, obs: Observation, action: FloatArray) -> dict[str, IntArray]:
        """The action of `RideHailStreets-v0` that matches the offers as a checked learner's `action` weighs them."""
        dispatch, count = Dispatch(obs, self._travel, self._rules), obs["count"]
        cells, waited = self._survey.cell_of(obs["pickup"][:count]), obs["waited"][:count]
        new = cells[waited == 0]
        self._epochs = self._epochs * self._keep + 1
        self._asked = self._asked * self._keep[0] + np.bincount(self._region[new], minlength=REGIONS)
        self._pickups = self._pickups * self._keep[1] + np.bincount(new, minlength=len(self._region))
        if count:
            worth = self._worth(obs, action)
            dispatch.match(lambda offers: self._weights(dispatch, offers, action, worth))
        lost = cells[(dispatch.vehicle_of < 0) & (waited == self._rules.patience)]
        self._lost = self._lost * self._keep[0] + np.bincount(self._region[lost], minlength=REGIONS)
        if self._rules.reposition:
            vehicles, targets = self._rebalancer.propose(dispatch)
            dispatch.move[vehicles] = targets
        return dispatch.action()

    def _worth(self, obs: Observation, action: FloatArray) -> FloatArray:
        """(cells,) what it is worth that a plan ends there."""
        from scipy.ndimage import gaussian_filter

        left, ends = self._ends(obs)
        supply = np.bincount(ends, 1 / (1 + (left / SHORT) ** 2), len(self._region))
        maps = np.reshape([self._pickups, supply], (2, *self._survey.regions.shape))
        near = gaussian_filter(maps, (0, self._blur, self._blur), mode="constant", truncate=2.5).reshape(2, -1)
        demand, supply = np.log(near + near.mean(axis=1, keepdims=True) / 4 + 1e-9)
        by_region = action[len(TERMS) :][self._region]
        return np.asarray((action[1] * demand + action[2] * (demand - supply) + by_region) / 4)

    def _weights(self, dispatch: Dispatch, offers: Offers, action: FloatArray, worth: FloatArray) -> FloatArray:
        obs, survey, rules = dispatch.obs, self._survey, self._rules
        price, _, _, wait, detour, length, late_end, idle = action[: len(TERMS)]
        direct = obs["direct"][offers.request]
        reward = obs["income"][offers.request] / survey.income if rules.objective == "income" else 1.0
        of_vehicle = idle / 2 * (dispatch.stops == 0) - worth[survey.cell_of(dispatch.ends()[1])]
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

    def _ends(self, obs: Observation) -> tuple[IntArray, IntArray]:
        """(vehicles,) the seconds until each plan ends, and the cell where it does."""
        busy, last = obs["stops"] > 0, (np.arange(len(obs["stops"])), obs["stops"] - 1)
        places = np.where(busy[:, None], obs["stop_place"][last], obs["place"])
        return busy * (obs["stop_time"][last] - obs["now"]), self._survey.cell_of(places)


def _balance(one: float | FloatArray | IntArray, other: float | FloatArray) -> FloatArray:
    return np.asarray((one - other) / (one + other + 1))
