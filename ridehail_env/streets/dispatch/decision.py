"""`Dispatch`: one epoch's decision in the making."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ridehail_env.plumbing.arrays import BoolArray, IntArray, kernel
from ridehail_env.plumbing.errors import RideHailError, whole_number
from ridehail_env.rules import StreetRules
from ridehail_env.streets.dispatch.first_come import first_to_arrive, least_seconds
from ridehail_env.streets.dispatch.grid import reach_table
from ridehail_env.streets.dispatch.matching import checked_weights
from ridehail_env.streets.dispatch.offers import OFFER, Offers, find_offers, offers_of
from ridehail_env.streets.dispatch.rounds import Round, accept_heaviest, requests_left, requests_outbid
from ridehail_env.streets.dispatch.tables import Tables, tables_of_observation, tables_of_state
from ridehail_env.streets.routes import insert_best
from ridehail_env.streets.simulator import StreetSimulator
from ridehail_env.streets.state import Table
from ridehail_env.streets.travel import Travel

MOST = 30  # offers for each request in `match`
NEAREST = 100  # vehicles tried for each
ROUNDS = 3
WIDER = 4  # by which both limits grow when a request searches again


class Dispatch:
    """One epoch's decision in the making. It plans on its own copy of the observation, as the env will.

    Attributes:
        vehicle_of: (open requests,) the vehicle that each has been given, or -1.
        move: (vehicles,) the targets to send with the action, all -1 at first.
        epoch, weekday, now: as in the observation.
    """

    def __init__(self, obs: dict[str, Any], travel: Travel, rules: StreetRules) -> None:
        if "stop_place" not in obs or not isinstance(rules, StreetRules):
            raise RideHailError("This agent dispatches single vehicles. Run it with --streets, or streets=True.")
        self.obs = obs
        self._begin(tables_of_observation(obs, travel, rules), travel, rules, len(obs["pickup"]))
        self.epoch = int(obs["epoch"])
        self.weekday = int(obs["weekday"])
        self.now = int(obs["now"])

    @classmethod
    def of_state(cls, simulator: StreetSimulator) -> "Dispatch":
        """The same as from `simulator.observe()`, for an env that decides within its own step and can spare that."""
        dispatch = cls.__new__(cls)
        dispatch._begin(tables_of_state(simulator), simulator.travel, simulator.rules, simulator.slots)
        dispatch.epoch = simulator.epoch
        dispatch.weekday = simulator.weekday
        dispatch.now = simulator.now
        dispatch._observe = simulator.observe
        return dispatch

    def _begin(self, tables: Tables, travel: Travel, rules: StreetRules, slots: int) -> None:
        self.tables = tables
        self.travel = travel
        self.rules = rules
        self.vehicle_of: IntArray = np.full(len(tables.requests), -1, np.int32)
        self.move: IntArray = np.full(len(tables.vehicles), -1, np.int32)
        self._slots = slots
        self._reach = reach_table(travel, rules, tables.vehicles, tables.routes)
        self._accepted: list[IntArray] = [np.empty(0, np.int64)]  # slots, in the order in which the env must insert
        self._observe: Callable[[], dict[str, Any]] = dict

    @cached_property
    def obs(self) -> dict[str, Any]:
        """The observation that is being decided on."""
        return self._observe()

    @property
    def stops(self) -> IntArray:
        """(vehicles,) the stops in each plan, with what has been accepted so far. An idle vehicle has none."""
        stops: IntArray = self.tables.vehicles["stops"]
        stops.flags.writeable = False
        return stops

    def ends(self) -> tuple[IntArray, IntArray]:
        """When and where each plan ends so far: (vehicles,) and (vehicles, 3)."""
        vehicles, routes, _ = self.tables
        times = vehicles["ready"].astype(np.int64)
        places = vehicles["place"].copy()
        busy = np.flatnonzero(vehicles["stops"])
        last = routes.reshape(-1).take(busy * routes.shape[1] + vehicles["stops"][busy] - 1)
        times[busy] = last["time"] + last["duration"]
        places[busy] = last["place"]
        return times, places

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
        fleet = len(self.move)
        allowed = np.arange(fleet) if vehicles is None else np.unique(checked_numbers("vehicle", vehicles, fleet))
        return offers_of(self._find(self._open(requests), allowed, _limit("most", most), _limit("nearest", nearest)))

    def accept(self, request: ArrayLike, vehicle: ArrayLike) -> IntArray:
        """Give requests to vehicles, pair by pair, as the env would. Returns the requests that found a place."""
        slots = checked_numbers("request", request, len(self.tables.requests))
        vehicles = checked_numbers("vehicle", vehicle, len(self.tables.vehicles))
        if len(slots) != len(vehicles):
            raise RideHailError(
                f"Give each request one vehicle, not {len(slots)} requests and {len(vehicles)} vehicles."
            )
        taken = np.zeros(len(slots), bool)
        _accept_pairs(slots, vehicles, taken, self.vehicle_of, *self.tables, self.travel.ways.seconds)
        self._accepted.append(slots[taken])
        return slots[taken]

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
        for each in self.rounds(requests=requests, rounds=rounds, most=most, nearest=nearest):
            each.settle(weigh(each.offers))
        return self

    def rounds(
        self,
        *,
        requests: ArrayLike | None = None,
        rounds: int = ROUNDS,
        most: int | None = MOST,
        nearest: int | None = NEAREST,
    ) -> Iterator[Round]:
        """The rounds of `match`, one by one. Call each round's `settle(weights)` before asking for the next.

        In a round, each vehicle takes at most one request. The next round has the new offers of those that took one.
        A request whose offers all went to other requests searches again, four times as wide, as a further round.
        """
        most = _limit("most", most)
        nearest = _limit("nearest", nearest)
        slots = self._open(requests)
        allowed = np.arange(len(self.move))
        for _ in range(whole_number("rounds", rounds, 1)):
            table = self._find(slots, allowed, most, nearest)
            if not len(table):
                return
            has_taken = np.zeros(len(self.move), bool)
            yield from self._widening_rounds(table, allowed, has_taken, most, nearest)
            slots = requests_left(table, self.vehicle_of)
            allowed = has_taken.nonzero()[0]

    def first_come(self, requests: ArrayLike | None = None) -> "Dispatch":
        """Give each of the `requests` in turn to the vehicle that would pick it up first."""
        slots = self._open(requests)
        if requests is not None:
            slots = slots[np.sort(np.unique(slots, return_index=True)[1])]
        if len(slots):
            least = least_seconds(self.travel)
            self.vehicle_of[slots] = first_to_arrive(*self.tables, slots, self._reach, least, self.travel.ways.seconds)
            self._accepted.append(slots[self.vehicle_of[slots] >= 0])
        return self

    def action(self) -> dict[str, IntArray]:
        """What has been accepted, and with `reposition` the moves, for `env.step`."""
        slots = np.concatenate(self._accepted)
        pairs = np.full((self._slots, 2), -1, np.int32)
        pairs[: len(slots), 0] = slots
        pairs[: len(slots), 1] = self.vehicle_of[slots]
        return {"assign": pairs, "move": self.move} if self.rules.reposition else {"assign": pairs}

    def _widening_rounds(
        self, table: Table, allowed: IntArray, has_taken: BoolArray, most: int | None, nearest: int | None
    ) -> Iterator[Round]:
        """A round on these offers, and further ones for the requests that lost all their `most` offers to others."""
        while len(table):
            yield Round(table, lambda offers, weights: self._settle(offers, weights, has_taken))
            if most is None:
                return
            outbid = requests_outbid(table, has_taken, self.vehicle_of, most)
            if not len(outbid):
                return
            most = WIDER * most
            nearest = None if nearest is None else WIDER * nearest
            table = self._find(outbid, allowed[~has_taken[allowed]], most, nearest)

    def _settle(self, table: Table, weights: ArrayLike, has_taken: BoolArray) -> IntArray:
        checked = checked_weights(weights, len(table))
        seconds = self.travel.ways.seconds
        chosen, slots = accept_heaviest(table, checked, has_taken, self.vehicle_of, *self.tables, seconds)
        self._accepted.append(slots)
        return chosen

    def _find(self, slots: IntArray, allowed: IntArray, most: int | None, nearest: int | None) -> Table:
        if not len(slots) or not len(allowed):
            return np.empty(0, OFFER)
        fleet = len(self.move)
        most = fleet if most is None else min(most, fleet)
        nearest = fleet if nearest is None else min(nearest, fleet)
        return find_offers(*self.tables, slots, allowed, self._reach, self.travel.ways.seconds, most, nearest)

    def _open(self, requests: ArrayLike | None) -> IntArray:
        """The slots of those `requests`, or of all, that have no vehicle yet."""
        if requests is None:
            return (self.vehicle_of < 0).nonzero()[0]
        slots = checked_numbers("request", requests, len(self.tables.requests))
        return slots[self.vehicle_of[slots] < 0]


def _limit(name: str, given: int | None) -> int | None:
    return None if given is None else whole_number(name, given, 1)


def checked_numbers(kind: str, given: ArrayLike, count: int, least: int = 0) -> IntArray:
    """Numbers of requests, vehicles or targets, which a kernel can then use as indices."""
    numbers = np.atleast_1d(given)
    whole = numbers.ndim == 1 and numbers.dtype.kind in "iu"
    if numbers.size and not (whole and least <= numbers.min() and numbers.max() < count):
        raise RideHailError(f"Each {kind} must be a whole number from {least} to {count - 1}, not {given!r:.60}.")
    return numbers.astype(np.int64).ravel()


@kernel
def _accept_pairs(
    slots: IntArray,
    numbers: IntArray,
    taken: BoolArray,
    vehicle_of: IntArray,
    vehicles: Table,
    routes: Table,
    requests: Table,
    seconds: IntArray,
) -> None:
    for pair in range(len(slots)):
        slot = slots[pair]
        number = numbers[pair]
        if vehicle_of[slot] < 0 and insert_best(vehicles[number], routes[number], requests[slot], seconds):
            vehicle_of[slot] = number
            taken[pair] = True
