"""Dispatching by a value of each vehicle's plan."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ridehail_agents.history.hindsight import mean_reward
from ridehail_agents.streets.adp.market import Market
from ridehail_agents.streets.adp.plan_features import NEAR_SUPPLY, WIDE_SUPPLY, Scene, describe, supply_weight
from ridehail_agents.streets.adp.regions import Regions
from ridehail_agents.streets.adp.value_net import values
from ridehail_agents.streets.base import StreetAgent
from ridehail_agents.streets.priced import rewards
from ridehail_env import City, Rules, Scenario
from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel
from ridehail_env.streets import Dispatch, Offers
from ridehail_env.streets.legs import Ways, drive, km_between, place_in
from ridehail_env.streets.plans import stop_at
from ridehail_env.streets.schedule import decisions

NEIGHBOURS = 12  # regions, among which most trial targets are drawn
NEAR_TRIALS, FAR_TRIALS = 3, 2
REVIEW_SECONDS = 240  # how often an idle vehicle's target is thought over


class ValuePolicy(StreetAgent):
    """Dispatches and moves by the network with these `weights`. Values are in mean rewards of a request."""

    weights: FloatArray
    practising: str | None = None  # the history day being played, whose demand must not be known

    def __init__(self, city: City, history: Scenario, fleet: IntArray, *, rules: Rules) -> None:
        super().__init__(city, history, fleet, rules=rules)
        self.regions, self.vehicles = Regions(history, self.travel, self.rules), int(fleet.sum())
        self.unit = mean_reward(history, rules.objective)
        self._fuel = city.fares.fuel_per_km / self.unit * (rules.objective == "income")
        self.clock = (history.first_epoch + np.arange(decisions(history) + 1.0)) * city.epoch_seconds
        self._review = max(round(REVIEW_SECONDS / city.epoch_seconds), 1)
        self._hubs = self.travel.target_of(self.regions.hubs)
        self._neighbours = np.argsort(self.regions.seconds, axis=1, kind="stable")[:, :NEIGHBOURS]
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._market = Market(self.regions, self.clock, max(self.vehicles, 1), self.practising)
        self._rng = np.random.default_rng(seed)
        self._was_busy = np.ones(1, bool)

    def assign(self, dispatch: Dispatch, weigh: Callable[[Offers], FloatArray] | None = None) -> None:
        self._scene = self._market.scene(dispatch)
        dispatch.match(weigh or partial(self.weigh, dispatch))
        self._market.settle(dispatch)

    def weigh(self, dispatch: Dispatch, offers: Offers) -> FloatArray:
        vehicles, before = np.flatnonzero(np.bincount(offers.vehicle)), np.zeros(len(dispatch.stops))
        before[vehicles] = values(self.weights, *self.described(dispatch, vehicles))
        after = values(self.weights, *self.described(dispatch, offers.vehicle, offers.request))
        return rewards(dispatch, offers) / self.unit + after - before[offers.vehicle]

    def move(self, dispatch: Dispatch) -> None:
        """Vehicles that have become idle, and the others in turn, take the best of a few targets, one after another."""
        obs, idle, rng = dispatch.obs, dispatch.stops == 0, self._rng
        due = np.flatnonzero(idle & (self._was_busy | ((np.arange(len(idle)) + obs["epoch"]) % self._review == 0)))
        self._was_busy, here = ~idle, self.travel.target_of(obs["place"][due])
        nearby = rng.integers(self._neighbours.shape[1], size=(len(due), NEAR_TRIALS))
        near = self._neighbours[self.regions.of_target[here, None], nearby]
        far = rng.integers(self.regions.count, size=(len(due), FAR_TRIALS))
        kept = np.where(obs["target"][due] < 0, here, obs["target"][due])
        trials = np.column_stack([kept, here, self._hubs[near], self._hubs[far]]).astype(np.int64)
        terms = self._scene, self.travel.ways, self.weights, self._fuel
        dispatch.move[due] = _best_targets(dispatch.plans, due, dispatch.requests, trials, *terms)

    def described(
        self, dispatch: Dispatch, vehicles: IntArray, slots: IntArray | None = None
    ) -> tuple[FloatArray, IntArray]:
        """The features of these vehicles' plans as they stand, or with the requests in `slots` added."""
        targets = np.where(dispatch.move < 0, dispatch.obs["target"], dispatch.move)[vehicles].astype(np.int64)
        taken = np.full(len(vehicles), -1) if slots is None else slots.astype(np.int64)
        plans, requests, ways = dispatch.plans, dispatch.requests, self.travel.ways
        return describe(plans, vehicles.astype(np.int64), requests, taken, targets, self._scene, ways)


@kernel
def _best_targets(
    plans: IntArray,
    vehicles: IntArray,
    requests: IntArray,
    trials: IntArray,
    scene: Scene,
    ways: Ways,
    weights: FloatArray,
    fuel: float,
) -> IntArray:
    """Each vehicle's best trial. It joins the supply there at once, so that the next does not follow blindly."""
    chosen, same, none = (
        np.empty(len(vehicles), np.int64),
        np.empty(trials.shape[1], np.int64),
        np.full(trials.shape[1], -1),
    )
    for turn, vehicle in enumerate(vehicles):
        same[:], here = vehicle, stop_at(plans, vehicle, 0)
        rows, regions = describe(plans, same, requests, none, trials[turn], scene, ways)
        worth = values(weights, rows, regions)
        for trial in range(len(worth)):
            worth[trial] -= fuel * km_between(
                ways.length, ways.unit_km, here, place_in(ways.targets, trials[turn, trial], 0)
            )
        best = worth.argmax()
        chosen[turn], old, new = trials[turn, best], scene.home[vehicle], regions[best]
        weight = supply_weight(drive(ways.seconds, here, place_in(ways.targets, chosen[turn], 0)))
        for region in range(len(scene.regions)):
            gone = scene.weight[vehicle]
            scene.regions[region, NEAR_SUPPLY] += weight * scene.near[region, new] - gone * scene.near[region, old]
            scene.regions[region, WIDE_SUPPLY] += weight * scene.wide[region, new] - gone * scene.wide[region, old]
        scene.home[vehicle], scene.weight[vehicle] = new, weight
    return chosen
