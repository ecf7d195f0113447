"""`Dispatch`: one epoch's decision in the making."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray, kernel
from ridehail_env.plumbing.errors import RideHailError, whole_number
from ridehail_env.rules import StreetRules
from ridehail_env.streets import rerouting
from ridehail_env.streets.action import checked_route_rows, route_rows
from ridehail_env.streets.batteries import insert_in_range
from ridehail_env.streets.charging import CARRY_ON
from ridehail_env.streets.dispatch.charging import soonest_chargers
from ridehail_env.streets.dispatch.first_come import first_to_arrive, least_seconds
from ridehail_env.streets.dispatch.grid import reach_table
from ridehail_env.streets.dispatch.matching import checked_weights
from ridehail_env.streets.dispatch.offers import OFFER, Offers, find_offers, offers_of
from ridehail_env.streets.dispatch.rounds import Round, accept_heaviest, requests_left, requests_outbid
from ridehail_env.streets.dispatch.stops import Stop, rows_of, stops_of
from ridehail_env.streets.dispatch.tables import Tables, chargers_of_observation, tables_of_observation, tables_of_state
from ridehail_env.streets.legs import Ways
from ridehail_env.streets.simulator import StreetSimulator
from ridehail_env.streets.state import Table, is_idle
from ridehail_env.streets.travel import Travel

MOST = 30  # offers for each request in `match`
NEAREST = 100  # vehicles tried for each
ROUNDS = 3
WIDER = 4  # by which both limits grow when a request searches again
CHARGE_BELOW = 0.2  # the share of its range at which a vehicle goes to charge, unless the dispatcher decides


class Dispatch:
    """One epoch's decision in the making. It plans on its own copy of the observation, as the env will.

    Attributes:
        vehicle_of: (open requests,) the vehicle that each has been given, or -1.
        move: (vehicles,) the targets to send with the action, all -1 at first.
        surge: (zones,) the fare multipliers to send under the rule `surge`, all 1 at first.
        charge: (vehicles,) the chargers to send under the rule `chargers`. If it is left as None, idle vehicles with
            less than a fifth of their range are sent by `charge_below`.
        epoch, weekday, now: as in the observation.
        tables: the vehicles, routes and open requests, as `ridehail_env.streets.state` describes them. Only read them.
    """

    def __init__(self, obs: dict[str, Any], travel: Travel, rules: StreetRules) -> None:
        if "stop_place" not in obs or not isinstance(rules, StreetRules):
            raise RideHailError("This agent dispatches single vehicles. Run it with --streets, or streets=True.")
        self.obs = obs
        self._begin(tables_of_observation(obs, travel, rules), travel, rules, len(obs["pickup"]))
        self._set_time(int(obs["epoch"]), int(obs["weekday"]), int(obs["now"]))

    @classmethod
    def of_state(cls, simulator: StreetSimulator) -> "Dispatch":
        """The same as from `simulator.observe()`, for an env that decides within its own step and can spare that."""
        dispatch = cls.__new__(cls)
        dispatch._begin(tables_of_state(simulator), simulator.travel, simulator.rules, simulator.slots)
        dispatch._set_time(simulator.epoch, simulator.weekday, simulator.now)
        dispatch._observe = simulator.observe
        dispatch.chargers = simulator.chargers.table.copy()
        return dispatch

    def _on_tables(self, tables: Tables, observe: Callable[[], dict[str, Any]]) -> "Dispatch":
        """A decision in the same epoch on other tables, with which `reassigning` tries routes out."""
        dispatch = Dispatch.__new__(Dispatch)
        dispatch._begin(tables, self.travel, self.rules, len(tables.requests))
        dispatch._set_time(self.epoch, self.weekday, self.now)
        dispatch._observe = observe
        return dispatch

    def _set_time(self, epoch: int, weekday: int, now: int) -> None:
        self.epoch = epoch
        self.weekday = weekday
        self.now = now

    def _begin(self, tables: Tables, travel: Travel, rules: StreetRules, slots: int) -> None:
        self.tables = tables
        self.travel = travel
        self.rules = rules
        self.vehicle_of: IntArray = np.full(len(tables.requests), -1, np.int32)
        self.move: IntArray = np.full(len(tables.vehicles), -1, np.int32)
        self.surge: FloatArray = np.ones(travel.city.zones if rules.surge else 0, np.float32)
        self.charge: IntArray | None = None
        self._slots = slots
        self._is_rerouted: BoolArray | None = None  # by vehicle, once routes have been set
        self._reach = reach_table(travel, rules, tables.vehicles, tables.routes)
        self._accepted: list[IntArray] = [np.empty(0, np.int64)]  # slots, in the order in which the env must insert
        self._observe: Callable[[], dict[str, Any]] = dict

    @cached_property
    def obs(self) -> dict[str, Any]:
        """The observation that is being decided on."""
        return self._observe()

    @cached_property
    def chargers(self) -> Table:
        """A table with each charger's `place`, `plugs`, `km_per_hour` and `free_at`."""
        return chargers_of_observation(self.obs, self.travel, self.rules)

    @property
    def idle(self) -> BoolArray:
        """(vehicles,) whether each is on duty, is not at a charger, and has no stop so far."""
        idle = np.empty(len(self.tables.vehicles), bool)
        _mark_idle(self.tables.vehicles, self.now, idle)
        return idle

    @property
    def on_duty(self) -> BoolArray:
        """(vehicles,) whether each is within its shift."""
        vehicles = self.tables.vehicles
        return np.asarray((vehicles["duty_from"] <= self.now) & (self.now <= vehicles["duty_until"]))

    @property
    def request_ids(self) -> IntArray:
        """(open requests,) the lasting id of each, by which a `Stop` names it. It needs the rule `reroute`."""
        self._need_reroute()
        return np.array(self.tables.requests["id"])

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
        _accept_pairs(slots, vehicles, taken, self.vehicle_of, *self.tables, self.travel.ways)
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
            self.vehicle_of[slots] = first_to_arrive(*self.tables, slots, self._reach, least, self.travel.ways)
            self._accepted.append(slots[self.vehicle_of[slots] >= 0])
        return self

    def route(self, vehicle: int) -> list[Stop]:
        """A vehicle's stops so far, in order. It needs the rule `reroute`."""
        self._need_reroute()
        number = whole_number("vehicle", vehicle, 0, len(self.tables.vehicles) - 1)
        return stops_of(self.tables.routes[number, : self.stops[number]])

    def set_routes(self, routes: Mapping[int, Iterable[Stop]] | ArrayLike) -> bool:
        """Give vehicles whole new lists of stops, and say whether that was done. It needs the rule `reroute`.

        The lists can reorder stops, add open requests, and take a waiting rider from another vehicle.
        If a promise would break, or a rider would be left without a vehicle, nothing changes.
        In place of lists by vehicle, it also takes the rows of the action part `routes`.
        """
        self._need_reroute()
        vehicles, own_routes, requests = self.tables
        rows = checked_route_rows(
            rows_of(routes) if isinstance(routes, Mapping) else routes, len(vehicles), self.travel
        )
        still_open = requests.take(self._open(None))
        new = rerouting.checked_routes(rows, vehicles, own_routes, still_open, self.chargers, self.travel.ways)
        if new is not None:
            rerouting.write_routes(new, vehicles, own_routes, self.travel.ways)
            self._note_routes(new.vehicles, new.riders, new.new_vehicle)
        return new is not None

    def best_chargers(self, vehicles: ArrayLike) -> tuple[IntArray, IntArray]:
        """For each vehicle in turn: the charger in range at which it is plugged in soonest, and the seconds until then.

        Each is expected to go there, so the later ones see longer queues. With no charger in range it is -1.
        """
        numbers = checked_numbers("vehicle", vehicles, len(self.tables.vehicles))
        self.travel.checked(self.chargers["place"])
        return soonest_chargers(numbers, self.tables.vehicles, self.chargers, self.travel.ways, self.now)

    def charge_below(self, share: float = CHARGE_BELOW) -> "Dispatch":
        """Send each idle vehicle with less than this share of its range to its best charger, the emptiest first."""
        vehicles = self.tables.vehicles
        self.charge = np.full(len(vehicles), CARRY_ON, np.int32)
        low = (self.idle & (vehicles["range_km"] < share * vehicles["full_range_km"])).nonzero()[0]
        if len(low):
            low = low[np.argsort(vehicles["range_km"][low], kind="stable")]
            self.charge[low] = self.best_chargers(low)[0]
        return self

    def action(self) -> dict[str, Any]:
        """All that has been decided, for `env.step`."""
        decision = self.decision()
        action = {"assign": _padded(decision["pairs"], self._slots, -1)}
        if self.rules.reposition:
            action["move"] = self.move
        for name in ("surge", "charge"):
            if name in decision:
                action[name] = decision[name]
        if self.rules.reroute:
            rows = route_rows(self.rules, len(self.tables.vehicles))
            action["routes"] = _padded(decision["routes"], rows, 0)
            action["routes"][len(decision["routes"]) :, rerouting.ROW_VEHICLE] = -1
        return action

    def decision(self) -> dict[str, Any]:
        """The same without padding, as the arguments of `StreetSimulator.advance`. That does not check them."""
        slots = np.concatenate(self._accepted)
        if self._is_rerouted is not None:  # These vehicles' routes are sent whole, with the requests that they took.
            slots = slots[~self._is_rerouted[self.vehicle_of[slots]]]
        pairs = np.empty((len(slots), 2), np.int32)
        pairs[:, 0] = slots
        pairs[:, 1] = self.vehicle_of[slots]
        decision: dict[str, Any] = {"pairs": pairs, "targets": self.move if self.rules.reposition else None}
        if self.rules.surge:
            decision["surge"] = self.surge
        if self.rules.chargers is not None:
            decision["charge"] = self.charge_below().charge if self.charge is None else self.charge
        if self.rules.reroute:
            rerouted = np.flatnonzero([] if self._is_rerouted is None else self._is_rerouted)
            decision["routes"] = rerouting.rows_of_routes(rerouted, self.tables.vehicles, self.tables.routes)
        return decision

    def _need_reroute(self) -> None:
        if not self.rules.reroute:
            raise RideHailError("Whole routes need the rule reroute. Add --reroute, or reroute=True.")

    def _note_routes(self, vehicles: IntArray, riders: IntArray, new_vehicle: IntArray) -> None:
        """Remember that these vehicles' routes were written, and that the riders with these ids have new vehicles."""
        if self._is_rerouted is None:
            self._is_rerouted = np.zeros(len(self.tables.vehicles), bool)
        self._is_rerouted[vehicles] = True
        _, slots, among_riders = np.intersect1d(self.tables.requests["id"], riders, return_indices=True)
        self.vehicle_of[slots] = new_vehicle[among_riders]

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
        chosen, slots = accept_heaviest(table, checked, has_taken, self.vehicle_of, *self.tables, self.travel.ways)
        self._accepted.append(slots)
        return chosen

    def _find(self, slots: IntArray, allowed: IntArray, most: int | None, nearest: int | None) -> Table:
        if not len(slots) or not len(allowed):
            return np.empty(0, OFFER)
        fleet = len(self.move)
        most = fleet if most is None else min(most, fleet)
        nearest = fleet if nearest is None else min(nearest, fleet)
        return find_offers(*self.tables, slots, allowed, self._reach, self.travel.ways, most, nearest)

    def _open(self, requests: ArrayLike | None) -> IntArray:
        """The slots of those `requests`, or of all, that have no vehicle yet."""
        if requests is None:
            return (self.vehicle_of < 0).nonzero()[0]
        slots = checked_numbers("request", requests, len(self.tables.requests))
        return slots[self.vehicle_of[slots] < 0]


def _padded(rows: IntArray, count: int, padding: int) -> IntArray:
    padded = np.full((count, rows.shape[1]), padding, np.int32)
    padded[: len(rows)] = rows
    return padded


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
def _mark_idle(vehicles: Table, now: int, idle: BoolArray) -> None:
    for number in range(len(vehicles)):
        idle[number] = is_idle(vehicles[number], now)


@kernel
def _accept_pairs(
    slots: IntArray,
    numbers: IntArray,
    taken: BoolArray,
    vehicle_of: IntArray,
    vehicles: Table,
    routes: Table,
    requests: Table,
    ways: Ways,
) -> None:
    for pair in range(len(slots)):
        slot = slots[pair]
        number = numbers[pair]
        if vehicle_of[slot] < 0 and insert_in_range(vehicles[number], routes[number], requests[slot], ways):
            vehicle_of[slot] = number
            taken[pair] = True
