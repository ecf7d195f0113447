"""What a dispatcher of single vehicles works with: an observation's offers, and the action that it builds."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ridehail_env.plumbing.arrays import IntArray, kernel
from ridehail_env.plumbing.errors import RideHailError, whole_number
from ridehail_env.rules import StreetRules
from ridehail_env.streets import search
from ridehail_env.streets.matching import best_matching
from ridehail_env.streets.plans import (
    PLACE,
    REQUEST_COLUMNS,
    STOPS,
    TIME,
    add_up,
    empty_plans,
    insert,
    momentum,
    plan_columns,
    request_columns,
)
from ridehail_env.streets.travel import Travel

MOST = 30  # offers for each request in `match`
NEAREST = 100  # vehicles tried for each
ROUNDS = 3
WIDER = 4  # by which both limits grow for a crowd


@dataclass(frozen=True)
class Offers:
    """Ways to serve a request that break no promise, in order of request. Times are in seconds."""

    request: IntArray  # (offers,) slot
    vehicle: IntArray  # (offers,)
    wait: IntArray  # (offers,) from the request to its pickup
    added: IntArray  # (offers,) by how much the vehicle's plan would end later
    ride: IntArray  # (offers,) from the pickup to the drop-off
    end_time: IntArray  # (offers,) when the plan would end
    end_place: IntArray  # (offers, 3) and where

    def __len__(self) -> int:
        return len(self.request)


class Dispatch:
    """One epoch's decision in the making. It plans on its own copy of the observation, as the env will.

    Attributes:
        vehicle_of: (open requests,) the vehicle that each has been given, or -1.
        move: (vehicles,) the targets to send with the action, all -1 at first.
    """

    def __init__(self, obs: dict[str, Any], travel: Travel, rules: StreetRules) -> None:
        if "stop_place" not in obs or not isinstance(rules, StreetRules):
            raise RideHailError("This agent dispatches single vehicles. Run it with --streets, or streets=True.")
        self.obs, self.travel, self.rules = obs, travel, rules
        count, longest = int(obs["count"]), int(obs["stops"].max(initial=0))
        self.plans, self.requests = empty_plans(len(obs["place"]), rules), np.empty((count, REQUEST_COLUMNS), np.int32)
        if obs["stop_time"].shape[1] + 1 != self.plans.shape[1] or obs["load"].max(initial=0) > rules.seats:
            raise RideHailError(f"The observation was not made under {rules}. Pass the env's rules.")
        for name, column in plan_columns(self.plans[:, : longest + 1]).items():
            column[:] = obs[name][:, :longest] if name.startswith("stop_") else obs[name]
        for name, column in request_columns(self.requests).items():
            column[:] = obs[name][:count]
        travel.checked(np.concatenate([obs["place"], obs["pickup"][:count], obs["dropoff"][:count]]))
        spare = 2 << (_add_up_all(self.plans, travel.ways.seconds) | 3).bit_length()  # Few values, so few tables.
        self.vehicle_of: IntArray = np.full(count, -1, np.int32)
        self.move: IntArray = np.full(len(self.plans), -1, np.int32)
        self._reach = travel.reach(obs["pickup"][:count], int(rules.max_wait / min(travel.pace.hourly)) + spare)
        self._order: list[IntArray] = [np.empty(0, np.int64)]
        self._terms = travel.ways.seconds, rules.seats, rules.boarding

    @property
    def stops(self) -> IntArray:
        """(vehicles,) the stops in each plan, with what has been accepted so far. An idle vehicle has none."""
        return self.plans[:, 0, STOPS]

    def ends(self) -> tuple[IntArray, IntArray]:
        """When and where each plan ends so far: (vehicles,) and (vehicles, 3)."""
        last = self.plans[np.arange(len(self.plans)), self.stops]
        return last[:, TIME] + self.rules.boarding * (self.stops > 0), last[:, PLACE:TIME]

    def offers(
        self,
        requests: ArrayLike | None = None,
        vehicles: ArrayLike | None = None,
        *,
        most: int | None = None,
        nearest: int | None = None,
    ) -> Offers:
        """Every offer of the `vehicles` for the `requests`: by default, of all, for all that have no vehicle yet.

        To save time, keep each request's `most` cheapest, or try only about its `nearest` vehicles with a free seat.
        """
        slots, fleet = self._open(requests), len(self.plans)
        tried = np.arange(fleet) if vehicles is None else np.unique(_numbers("vehicle", vehicles, fleet))
        limits = {"most": most, "nearest": nearest}.items()
        most, nearest = (fleet if limit is None else min(whole_number(name, limit, 1), fleet) for name, limit in limits)
        table: IntArray = np.empty((0, search.OFFER_COLUMNS), np.int32)
        if len(slots) and len(tried):
            found = self.plans, self.requests, slots, tried, self._reach
            table = search.find_offers(*found, *self._terms, most, nearest)
        columns = [*table[:, : search.END_PLACE].T, table[:, search.END_PLACE :]]
        return Offers(*columns)

    def accept(self, request: ArrayLike, vehicle: ArrayLike) -> IntArray:
        """Give requests to vehicles, pair by pair, as the env would. Returns the requests that found a place."""
        slots, vehicles = (
            _numbers("request", request, len(self.requests)),
            _numbers("vehicle", vehicle, len(self.plans)),
        )
        if len(slots) != len(vehicles):
            raise RideHailError(
                f"Give each request one vehicle, not {len(slots)} requests and {len(vehicles)} vehicles."
            )
        self._order.append(_accept(slots, vehicles, self.vehicle_of, self.plans, self.requests, *self._terms))
        return self._order[-1]

    def match(
        self,
        weigh: Callable[[Offers], ArrayLike],
        *,
        requests: ArrayLike | None = None,
        rounds: int = ROUNDS,
        most: int | None = MOST,
        nearest: int | None = NEAREST,
    ) -> "Dispatch":
        """Accept the heaviest matching of the offers, and repeat, so that a vehicle can take up to `rounds` requests.

        `weigh(offers)` gives their weights. One of 0 or less declines. `offers` explains the other options.
        """
        slots, vehicles = requests, None
        for _ in range(whole_number("rounds", rounds, 1)):
            if not (offers := self.offers(slots, vehicles, most=most, nearest=nearest)):
                break
            slots = np.flatnonzero(np.bincount(offers.request))
            vehicles = self._round(weigh, offers, vehicles, most, nearest)  # The others' offers were declined.
        return self

    def _round(
        self,
        weigh: Callable[[Offers], ArrayLike],
        offers: Offers,
        vehicles: IntArray | None,
        most: int | None,
        nearest: int | None,
    ) -> IntArray:
        """Give each vehicle at most one request, and return those that took one.

        Requests at one place are all offered the same `most` vehicles. Those that lose all to others look further.
        """
        taken = np.zeros(len(self.plans), bool)
        while offers:
            chosen = best_matching(offers.request, offers.vehicle, weigh(offers))
            self.accept(offers.request[chosen], offers.vehicle[chosen])
            taken[offers.vehicle[chosen]] = True
            if not most or not len(crowd := np.flatnonzero(np.bincount(offers.request, taken[offers.vehicle]) >= most)):
                break
            most, nearest = WIDER * most, nearest and WIDER * nearest
            left = np.flatnonzero(~taken) if vehicles is None else vehicles[~taken[vehicles]]
            offers = self.offers(crowd, left, most=most, nearest=nearest)
        return np.flatnonzero(taken)

    def first_come(self, requests: ArrayLike | None = None) -> "Dispatch":
        """Give each of the `requests` in turn to the vehicle that would pick it up first."""
        slots = self._open(requests)
        slots = slots[np.sort(np.unique(slots, return_index=True)[1])]
        self.vehicle_of[slots] = search.first_to_arrive(self.plans, self.requests, slots, *self._terms)
        self._order.append(slots[self.vehicle_of[slots] >= 0])
        return self

    def action(self) -> dict[str, IntArray]:
        """What has been accepted, and with `reposition` the moves, for `env.step`."""
        slots, pairs = np.concatenate(self._order), np.full((len(self.obs["pickup"]), 2), -1, np.int32)
        pairs[: len(slots), 0], pairs[: len(slots), 1] = slots, self.vehicle_of[slots]
        return {"assign": pairs, "move": self.move} if self.rules.reposition else {"assign": pairs}

    def _match_crowds(
        self, weigh: Callable[[Offers], ArrayLike], offers: Offers, taken: IntArray, most: int | None, near: int | None
    ) -> None:
        """Go on with the last round, with wider limits, for the requests that lost all their `most` vehicles to others.

        Requests at one place are all offered the same vehicles, so that a round serves only `most` of a crowd.
        """
        while most:
            lost = np.bincount(offers.request[np.isin(offers.vehicle, taken)])
            if not len(crowd := self._open(np.flatnonzero(lost >= most))):
                break
            most, near = WIDER * most, near and WIDER * near
            if offers := self.offers(crowd, most=most, nearest=near):
                weights = np.where(np.isin(offers.vehicle, taken), 0, weigh(offers))
                chosen = best_matching(offers.request, offers.vehicle, weights)
                self.accept(offers.request[chosen], offers.vehicle[chosen])
                taken = np.r_[taken, offers.vehicle[chosen]]

    def _open(self, requests: ArrayLike | None) -> IntArray:
        slots = np.arange(len(self.requests)) if requests is None else _numbers("request", requests, len(self.requests))
        return slots[self.vehicle_of[slots] < 0]


def _numbers(kind: str, given: ArrayLike, count: int) -> IntArray:
    numbers = np.atleast_1d(given)
    whole = numbers.ndim == 1 and numbers.dtype.kind in "iu"
    if numbers.size and not (whole and 0 <= numbers.min() <= numbers.max() < count):
        raise RideHailError(f"Each {kind} must be a whole number from 0 to {count - 1}, not {given!r:.60}.")
    return numbers.astype(np.int64).ravel()


@kernel
def _add_up_all(plans: IntArray, seconds: IntArray) -> int:
    """Complete every plan, and return the most `momentum` among them."""
    most = 0
    for vehicle in range(len(plans)):
        add_up(plans, vehicle)
        most = max(most, momentum(plans, vehicle, seconds))
    return most


@kernel
def _accept(
    slots: IntArray,
    vehicles: IntArray,
    vehicle_of: IntArray,
    plans: IntArray,
    requests: IntArray,
    seconds: IntArray,
    seats: int,
    boarding: int,
) -> IntArray:
    taken = np.zeros(len(slots), np.bool_)
    for pair, slot in enumerate(slots):
        if vehicle_of[slot] < 0 and insert(plans, vehicles[pair], requests, slot, seconds, seats, boarding):
            vehicle_of[slot], taken[pair] = vehicles[pair], True
    return slots[taken]
