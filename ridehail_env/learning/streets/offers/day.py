"""One day as a learner plays it: each decision is shown as offers, and made from their weights."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ridehail_env.learning.streets.offers.actions import checked_parts
from ridehail_env.learning.streets.offers.candidates import draw_candidates
from ridehail_env.learning.streets.offers.choosing import choose_moves, match_round
from ridehail_env.learning.streets.offers.features import LIMIT, describe_candidates, describe_offers, describe_vehicles
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.scenario import is_weekend
from ridehail_env.streets.dispatch.decision import MOST, NEAREST, Dispatch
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
        self._plans = view.blank("vehicles")
        self._plan_regions = view.blank("vehicle_regions")
        self._left_out = 0

    def observe(self, dispatch: Dispatch, into: Arrays | None = None) -> Arrays:
        """The learner's observation of a new decision. It is written `into` one of zeros, if that is given."""
        self.dispatch = dispatch
        self._market.look(dispatch)
        self._find_offers()
        return self.show(into)

    def show(self, into: Arrays | None = None) -> Arrays:
        """The observation of the present decision, which may be asked for again until `decide` is called."""
        view = self._view
        seen = view.blank_observation() if into is None else into
        dispatch = self.dispatch
        scene = self._market.scene
        ways = view.travel.ways
        vehicles, routes, _ = dispatch.tables

        count = len(self.offers)
        describe_offers(
            seen["offers"],
            seen["offer_regions"],
            self.offers,
            *dispatch.tables,
            dispatch.epoch,
            view.terms,
            scene,
            ways,
        )
        seen["offer_request"][:count] = self.offers["request"]
        seen["offer_vehicle"][:count] = self.offers["vehicle"]
        seen["offer_mask"][:count] = True

        self._describe_plans(self._everyone)
        seen["vehicles"][:] = self._plans
        seen["vehicle_regions"][:] = self._plan_regions
        seen["city"][:-1] = np.minimum(scene.city, LIMIT)
        seen["city"][-1] = is_weekend(dispatch.weekday)

        if view.rules.reposition:
            idle = dispatch.stops == 0
            self.targets = draw_candidates(vehicles, idle, dispatch.epoch, view.hubs, view.nearest, scene, ways.lattice)
            describe_candidates(
                seen["candidates"], seen["candidate_regions"], self.targets, vehicles, routes, view.terms, scene, ways
            )
            seen["candidate_mask"][:] = self.targets >= 0
        return seen

    def decide(self, action: Any) -> Arrays:
        """Check a learner's action and carry it out on `dispatch`. Returns what `info` tells of the decision."""
        return self.carry_out(checked_parts(action, self._view.action_space()))

    def carry_out(self, parts: Mapping[str, FloatArray]) -> Arrays:
        """`decide`, for the parts of an action that has been checked."""
        dispatch = self.dispatch
        weights = parts["weights"]
        accepted, request_prices = self._match(weights)
        self._market.settle(dispatch)
        if "moves" in parts:
            choose_moves(dispatch.move, parts["moves"], self.targets, dispatch.stops == 0)

        takers = self.offers["vehicle"][accepted]
        self._describe_plans(np.concatenate([takers, (dispatch.move >= 0).nonzero()[0]]))
        chosen = np.zeros(len(weights), bool)
        chosen[accepted] = True
        prices = np.zeros(len(weights))
        prices[: len(self.offers)] = request_prices[self.offers["request"]]
        vehicle_prices = np.zeros(len(dispatch.move))
        np.add.at(vehicle_prices, takers, weights[accepted] - prices[accepted])
        return {
            "chosen": chosen,
            "prices": prices,
            "vehicle_prices": vehicle_prices,
            "plans": self._plans.copy(),
            "plan_regions": self._plan_regions.copy(),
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
            offers = offers[np.sort(by_cost[np.argsort(ranks, kind="stable")[:room]])]
        self.offers = offers

    def _match(self, weights: FloatArray) -> tuple[IntArray, FloatArray]:
        """Accept offers round by round. Returns their rows, and the price of each open request."""
        dispatch = self.dispatch
        offers = self.offers
        seconds = self._view.travel.ways.seconds
        taken = np.zeros(len(dispatch.move), np.int64)
        prices = np.zeros(len(dispatch.vehicle_of))
        accepted = [np.empty(0, np.int64)]
        for number in range(self._view.rounds):
            rows = match_round(offers, weights, taken, number, prices, dispatch.vehicle_of, *dispatch.tables, seconds)
            if not len(rows):
                break
            takers = offers["vehicle"][rows]
            dispatch.accept(offers["request"][rows], takers)
            taken[takers] += 1
            accepted.append(rows)
        return np.concatenate(accepted), prices

    def _describe_plans(self, numbers: IntArray) -> None:
        view = self._view
        vehicles, routes, _ = self.dispatch.tables
        moves = self.dispatch.move
        scene = self._market.scene
        describe_vehicles(
            self._plans, self._plan_regions, numbers, moves, vehicles, routes, view.terms, scene, view.travel.ways
        )
