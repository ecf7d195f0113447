"""Dispatching by a value of each vehicle's plan."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ridehail_agents.history.hindsight import mean_reward
from ridehail_agents.streets.adp.value_net import values
from ridehail_agents.streets.base import StreetAgent
from ridehail_agents.streets.priced import rewards
from ridehail_env import City, Rules, Scenario
from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel
from ridehail_env.streets import Dispatch, Offers
from ridehail_env.streets.dispatch.features import NEAR_SUPPLY, WIDE_SUPPLY, Scene, describe, supply_weight
from ridehail_env.streets.dispatch.market import Market
from ridehail_env.streets.dispatch.regions import Regions
from ridehail_env.streets.legs import Ways, as_place, drive, km_between
from ridehail_env.streets.schedule import decisions
from ridehail_env.streets.state import Table

NEIGHBOURS = 12  # regions, among which the near candidates for a move are drawn
NEAR_CANDIDATES = 3
FAR_CANDIDATES = 2
REVIEW_SECONDS = 240  # how often an idle vehicle's target is thought over


class ValuePolicy(StreetAgent):
    """Dispatches and moves by the network with these `weights`. Values are in mean rewards of a request."""

    weights: FloatArray
    practising: str | None = None  # the history day being played, whose demand must not be known

    def __init__(self, city: City, history: Scenario, fleet: IntArray, *, rules: Rules) -> None:
        super().__init__(city, history, fleet, rules=rules)
        self.regions = Regions(history, self.travel, self.rules)
        self.vehicles = int(fleet.sum())
        self.unit = mean_reward(history, rules.objective)
        self.clock = (history.first_epoch + np.arange(decisions(history) + 1.0)) * city.epoch_seconds
        self._fuel_per_km = city.fares.fuel_per_km / self.unit if rules.objective == "income" else 0.0
        self._review_epochs = max(round(REVIEW_SECONDS / city.epoch_seconds), 1)
        self._hubs = self.travel.target_of(self.regions.hubs)
        self._neighbours = np.argsort(self.regions.seconds, axis=1, kind="stable")[:, :NEIGHBOURS]
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._market = Market(self.regions, self.clock, max(self.vehicles, 1), self.practising)
        self._rng = np.random.default_rng(seed)
        self._was_busy = np.ones(1, bool)

    def assign(self, dispatch: Dispatch, weigh: Callable[[Offers], FloatArray] | None = None) -> None:
        self._market.look(dispatch)
        dispatch.match(weigh or partial(self.weigh, dispatch))
        self._market.settle(dispatch)

    def weigh(self, dispatch: Dispatch, offers: Offers) -> FloatArray:
        vehicles = np.flatnonzero(np.bincount(offers.vehicle))
        before = np.zeros(len(dispatch.stops))
        before[vehicles] = values(self.weights, *self.described(dispatch, vehicles))
        after = values(self.weights, *self.described(dispatch, offers.vehicle, offers.request))
        return rewards(dispatch, offers) / self.unit + after - before[offers.vehicle]

    def move(self, dispatch: Dispatch) -> None:
        """Vehicles that have become idle, and the others in turn, take the best of a few targets, one after another."""
        idle = dispatch.idle
        has_turn = (np.arange(len(idle)) + dispatch.epoch) % self._review_epochs == 0
        due = np.flatnonzero(idle & (self._was_busy | has_turn))
        self._was_busy = ~idle
        candidates = self._candidates(dispatch, due)
        dispatch.move[due] = _best_targets(
            *dispatch.tables, due, candidates, self._market.scene, self.travel.ways, self.weights, self._fuel_per_km
        )

    def described(
        self, dispatch: Dispatch, vehicles: IntArray, slots: IntArray | None = None
    ) -> tuple[FloatArray, IntArray]:
        """The features of these vehicles' plans as they stand, or with the requests in `slots` added."""
        return self._market.describe(dispatch, vehicles, slots)

    def _candidates(self, dispatch: Dispatch, due: IntArray) -> IntArray:
        """(due, candidates) targets: to carry on, to stay, and the hubs of a few near and far regions."""
        vehicles = dispatch.tables.vehicles
        here = self.travel.target_of(vehicles["place"][due])
        present = np.where(vehicles["target"][due] < 0, here, vehicles["target"][due])
        ranks = self._rng.integers(self._neighbours.shape[1], size=(len(due), NEAR_CANDIDATES))
        near = self._neighbours[self.regions.of_target[here, None], ranks]
        far = self._rng.integers(self.regions.count, size=(len(due), FAR_CANDIDATES))
        return np.column_stack([present, here, self._hubs[near], self._hubs[far]]).astype(np.int64)


@kernel
def _best_targets(
    vehicles: Table,
    routes: Table,
    requests: Table,
    due: IntArray,
    candidates: IntArray,
    scene: Scene,
    ways: Ways,
    weights: FloatArray,
    fuel_per_km: float,
) -> IntArray:
    """Each vehicle's best candidate. It joins the supply there at once, so that the next does not follow blindly."""
    chosen = np.empty(len(due), np.int64)
    same_vehicle = np.empty(candidates.shape[1], np.int64)
    no_request = np.full(candidates.shape[1], -1)
    for turn, number in enumerate(due):
        here = as_place(vehicles[number].place)
        same_vehicle[:] = number
        rows, regions = describe(vehicles, routes, requests, same_vehicle, no_request, candidates[turn], scene, ways)
        worth = values(weights, rows, regions)
        for each in range(len(worth)):
            there = as_place(ways.targets[candidates[turn, each]])
            worth[each] -= fuel_per_km * km_between(ways.length, ways.unit_km, here, there)
        best = worth.argmax()
        chosen[turn] = candidates[turn, best]

        old_home, old_weight = scene.home[number], scene.weight[number]
        home = regions[best]
        weight = supply_weight(drive(ways.seconds, here, as_place(ways.targets[chosen[turn]])))
        for region in range(len(scene.regions)):
            near, wide = scene.near[region], scene.wide[region]
            scene.regions[region, NEAR_SUPPLY] += weight * near[home] - old_weight * near[old_home]
            scene.regions[region, WIDE_SUPPLY] += weight * wide[home] - old_weight * wide[old_home]
        scene.home[number] = home
        scene.weight[number] = weight
    return chosen
