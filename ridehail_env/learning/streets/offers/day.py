"""One day as a learner plays it: each decision is shown as offers, and made from their weights."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ridehail_env.learning.streets.offers.actions import checked_parts
from ridehail_env.learning.streets.offers.candidates import draw_candidates
from ridehail_env.learning.streets.offers.choosing import choose_moves, take_offers
from ridehail_env.learning.streets.offers.features import LIMIT, Rows, describe_offers, describe_plans
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.limits import MAX_MULTIPLIER
from ridehail_env.scenario import is_weekend
from ridehail_env.streets.charging import CARRY_ON, LEAVE_CHARGER
from ridehail_env.streets.dispatch.decision import MOST, NEAREST, Dispatch
from ridehail_env.streets.dispatch.features import NEAR_DEMAND, NEAR_LOST, NEAR_SUPPLY
from ridehail_env.streets.dispatch.market import Market
from ridehail_env.streets.state import Table

if TYPE_CHECKING:
    from ridehail_env.learning.streets.offers.view import OffersView

Arrays = dict[str, Any]


class OffersDay:
    """In each epoch, call `observe` and then `decide`. Get one from `OffersView.day`.

    Attributes:
        dispatch: the decision that was last observed.
        offers: the table of its offers, with the fields of `Offers`, in the order of the observation.
        targets: (vehicles, candidates) the target of each candidate, or -1.
    """

    dispatch: Dispatch
    offers: Table
    targets: IntArray

    def __init__(self, view: "OffersView", without: str | None) -> None:
        self._view = view
        self._market = Market(view.regions, view.clock, max(view.vehicles, 1), without)
        self._everyone = np.arange(view.vehicles)
        # The learner may write into its observation, so the day keeps the plans in arrays of its own.
        self._plans = Rows(view.blank("vehicles"), view.blank("vehicle_regions"))
        self._multipliers = np.ones(view.travel.city.zones, np.float32)
        self._left_out = 0

    def observe(self, dispatch: Dispatch, into: Arrays | None = None) -> Arrays:
        """The learner's observation of a new decision. It is written `into` one of zeros, if that is given."""
        if len(dispatch.move) != self._view.vehicles:
            raise RideHailError(
                f"This view is of {self._view.vehicles:,} vehicles, and the observation has {len(dispatch.move):,}. "
                "Make the agent for the env's fleet."
            )
        self.dispatch = dispatch
        self._market.look(dispatch)
        self._find_offers()
        return self.show(into)

    def show(self, into: Arrays | None = None) -> Arrays:
        """The observation of the present decision, which may be asked for again until `decide` is called."""
        view = self._view
        seen = view.blank_observation() if into is None else into
        self._show_offers(seen)
        self._describe(self._plans, self._everyone, self.dispatch.move.reshape(-1, 1))
        seen["vehicles"][:] = self._plans.features
        seen["vehicle_regions"][:] = self._plans.regions
        np.minimum(self._market.scene.city, LIMIT, out=seen["city"][:-1])
        seen["city"][-1] = is_weekend(self.dispatch.weekday)
        if view.rules.reposition:
            self._show_candidates(seen)
        if view.rules.surge:
            self._show_zones(seen)
        return seen

    def decide(self, action: Any) -> Arrays:
        """Check a learner's action and carry it out on `dispatch`. Returns what `info` tells of the decision."""
        return self.carry_out(checked_parts(action, self._view.action_space()))

    def carry_out(self, parts: Mapping[str, FloatArray]) -> Arrays:
        """`decide`, for the parts of an action that has been checked."""
        view = self._view
        dispatch = self.dispatch
        slots, chosen, prices, vehicle_prices = take_offers(
            self.offers, parts["weights"], view.rounds, dispatch.vehicle_of, *dispatch.tables, view.travel.ways
        )
        dispatch._accepted.append(slots)
        self._market.settle(dispatch)
        if "moves" in parts:
            choose_moves(dispatch.move, parts["moves"], self.targets, dispatch.tables.vehicles)
        if "surge" in parts:
            dispatch.surge = parts["surge"].clip(1, MAX_MULTIPLIER).astype(np.float32)
        if "charge" in parts:
            self._charge(parts["charge"])
        self._multipliers = dispatch.surge

        changed = np.concatenate([dispatch.vehicle_of[slots], (dispatch.move >= 0).nonzero()[0]])
        self._describe(self._plans, changed, dispatch.move.reshape(-1, 1))
        return {
            "chosen": chosen,
            "prices": prices,
            "vehicle_prices": vehicle_prices,
            "plans": self._plans.features.copy(),
            "plan_regions": self._plans.regions.copy(),
            "offers_left_out": self._left_out,
        }

    def _find_offers(self) -> None:
        """If they do not fit the padding, the requests with most offers lose their dearest."""
        room = self._view.max_offers
        slots = np.arange(len(self.dispatch.vehicle_of))
        offers = self.dispatch._find(slots, self._everyone, MOST, NEAREST)
        self._left_out = max(len(offers) - room, 0)
        if self._left_out:
            by_cost = np.lexsort((offers["added"], offers["request"]))
            ranks = np.arange(len(offers)) - np.searchsorted(offers["request"], offers["request"])
            offers = offers.take(np.sort(by_cost[np.argsort(ranks, kind="stable")[:room]]))
        self.offers = offers

    def _show_offers(self, seen: Arrays) -> None:
        view = self._view
        dispatch = self.dispatch
        rows = Rows(seen["offers"], seen["offer_regions"])
        tables = *dispatch.tables, dispatch.chargers
        describe_offers(rows, self.offers, *tables, dispatch.epoch, view.terms, self._market.scene, view.travel.ways)
        count = len(self.offers)
        seen["offer_request"][:count] = self.offers["request"]
        seen["offer_vehicle"][:count] = self.offers["vehicle"]
        seen["offer_mask"][:count] = True

    def _show_candidates(self, seen: Arrays) -> None:
        view = self._view
        dispatch = self.dispatch
        tables = dispatch.tables.vehicles, dispatch.chargers
        scene = self._market.scene
        self.targets = draw_candidates(*tables, dispatch.epoch, view.hubs, view.nearest, scene, view.travel.ways)
        np.greater_equal(self.targets, 0, out=seen["candidate_mask"])
        features = seen["candidates"]
        rows = Rows(features.reshape(-1, features.shape[2]), seen["candidate_regions"].reshape(-1, 3))
        self._describe(rows, self._everyone, self.targets)

    def _show_zones(self, seen: Arrays) -> None:
        regions = self._market.scene.regions[self._view.region_of_zone]
        demand = regions[:, NEAR_DEMAND]
        shortage = 2 * demand - np.log(regions[:, NEAR_SUPPLY] + 1)
        columns = [self._multipliers, shortage, demand - 1, regions[:, NEAR_LOST]]
        seen["zones"][:] = np.column_stack(columns).clip(-LIMIT, LIMIT)

    def _charge(self, weights: FloatArray) -> None:
        """Idle vehicles with a weight above 0 choose their chargers, the heaviest first. Below 0, a vehicle leaves."""
        dispatch = self.dispatch
        dispatch.charge = np.where(weights < 0, LEAVE_CHARGER, CARRY_ON).astype(np.int32)
        going = np.flatnonzero(dispatch.idle & (weights > 0))
        going = going[np.argsort(-weights[going], kind="stable")]
        dispatch.charge[going] = dispatch.best_chargers(going)[0]

    def _describe(self, rows: Rows, numbers: IntArray, targets: IntArray) -> None:
        view = self._view
        vehicles, routes, _ = self.dispatch.tables
        tables = vehicles, routes, self.dispatch.chargers
        describe_plans(rows, numbers, targets, *tables, view.terms, self._market.scene, view.travel.ways)
