"""A day played decision by decision with single vehicles.

A step has these phases: the agent decides, and then `advance` applies its action, drives, settles riders and shifts,
works out the reward, and releases the requests of the next decision.
"""

from typing import Any, NamedTuple

import numpy as np

from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.requests import Requests
from ridehail_env.rules import StreetRules
from ridehail_env.scenario import Scenario, weekday
from ridehail_env.streets import assigning, driving, events, observation, rerouting, schedule, state
from ridehail_env.streets.batteries import kms_to_charger
from ridehail_env.streets.charging import Chargers, placed_chargers
from ridehail_env.streets.fleet_tables import ChargerTable
from ridehail_env.streets.legs import driven_km
from ridehail_env.streets.models import Models
from ridehail_env.streets.request_table import request_table
from ridehail_env.streets.riders import RiderState
from ridehail_env.streets.shifts import Shifts
from ridehail_env.streets.state import NEVER, Table
from ridehail_env.streets.travel import Travel


class Finished(NamedTuple):
    """A day's tables as they will be once every route so far has been driven."""

    events: Table
    vehicles: Table
    requests: Table


class StreetSimulator:
    """The state of one day, and the phases of its steps. It holds the requests still to come, so it is not for agents.

    Args:
        starts: (vehicles, 3) places.
        slots: the most open requests that an observation shows.
        chargers: where the env has placed them, if the rules give only their number.

    Attributes:
        vehicles, routes, table: the tables that `state` describes. `table` has a row for each of the `requests`.
        row_of: (requests,) the row of each id. Ids count the requests in the order in which they are offered.
        open_rows: the row of the request in each slot of the observation.
        log: what has happened so far.
        times: (epochs + 1,) the driving clock at each decision.
        surge: (zones,) the fare multipliers that the newest requests met.
        moved, idle, earned: (epochs,) vehicles sent off, vehicles left idle, and income.
        idle_at: (targets,) for how many epochs vehicles were idle near each target.
    """

    def __init__(
        self,
        scenario: Scenario,
        date: str,
        starts: IntArray,
        rules: StreetRules,
        slots: int,
        chargers: ChargerTable | None = None,
    ) -> None:
        self.scenario = scenario
        self.date = date
        self.starts = starts
        self.rules = rules
        self.slots = slots
        self.requests: Requests = scenario.day(date)
        self.travel = Travel.of(scenario)
        self.weekday = weekday(date)
        self.epoch = 0
        self.epochs = schedule.decisions(scenario)
        self.times = schedule.decision_times(scenario, self.travel)
        self.now = int(self.times[0])  # the driving clock at the coming decision

        self.vehicles = state.idle_vehicles(starts, self.now, rules)
        self.routes = state.empty_routes(len(starts), rules)
        self.table = request_table(scenario, date, self.travel, rules)
        self.row_of: IntArray = np.argsort(self.table["id"], kind="stable").astype(np.int32)
        self.open_rows: IntArray = np.empty(0, np.int32)
        self.log = events.empty_log(3 * len(self.table))
        self.surge: FloatArray = np.ones(scenario.city.zones, np.float32)
        if chargers is None:
            chargers = placed_chargers(rules, None, starts, self.travel)
        self.chargers = Chargers(chargers, self.travel)
        if chargers is not None:
            dropoffs = np.ascontiguousarray(self.table["dropoff"])
            self.table["reserve_km"] = kms_to_charger(dropoffs, self.chargers.table, self.travel.ways)

        self.moved: IntArray = np.zeros(self.epochs, np.int64)
        self.idle: IntArray = np.zeros(self.epochs, np.int64)
        self.earned: FloatArray = np.zeros(self.epochs)
        self.idle_at: IntArray = np.zeros(len(self.travel.targets), np.int64)

        self._has_later_rules = bool(rules.later())
        self._models = Models(rules, date, self.table["id"], len(starts))
        self._riders = RiderState(scenario, date, self.table)
        self._shifts = None if rules.vehicles is None else Shifts(rules, self.vehicles, self.travel.pace)
        # Where riders may leave, a request is paid for at its pickup, and otherwise when it is assigned.
        self.riders_may_leave = self._models.have("wait_limit")
        self._paid_at = events.PICKED_UP if self.riders_may_leave else events.ASSIGNMENT
        # For each epoch, the id of the first request that is offered in it or later.
        self._first_id: list[int] = np.searchsorted(self.offered_at[self.row_of], np.arange(self.epochs + 2)).tolist()
        self._first_event = 0  # of the coming step
        self._step_events = events.events_of(self.log)  # of the last step
        self._reward = 0.0  # of the last step
        self._empty_km = 0.0  # so far, if a model needs it
        self._change_shifts()
        self._release()

    @property
    def offered_at(self) -> IntArray:
        """(requests,) the epoch in which each is first open."""
        return self.table["offered_at"]

    @property
    def vehicle_of(self) -> IntArray:
        """(requests,) the vehicle of each, or -1."""
        return self.table["vehicle"]

    @property
    def served_at(self) -> IntArray:
        """(requests,) the epoch in which each was assigned. It is -1 for one that has no vehicle, or gave up."""
        log = events.events_of(self.log)
        assigned = log["kind"] == events.ASSIGNMENT
        epochs = np.full(len(self.table), -1, np.int32)
        epochs[log["request"][assigned]] = log["epoch"][assigned]
        epochs[self.vehicle_of < 0] = -1
        return epochs

    def observe(self) -> dict[str, Any]:
        """What an agent sees now, in fresh arrays."""
        rows = self.open_rows[: self.slots]
        obs = {
            "epoch": self.epoch,
            "weekday": self.weekday,
            "now": self.now,
            **observation.request_parts(self.table, rows, self.epoch, self.slots),
            **observation.vehicle_parts(self.vehicles, self.routes),
        }
        if self._has_later_rules:
            tables = self.table.take(rows), self.vehicles, self.routes, self.chargers.table
            obs |= observation.later_parts(self.rules, self.slots, *tables, self.surge)
        return obs

    def advance(
        self,
        pairs: IntArray,
        targets: IntArray | None,
        surge: FloatArray | None = None,
        charge: IntArray | None = None,
        routes: IntArray | None = None,
    ) -> dict[str, Any]:
        """Play one step, given the checked parts of the agent's action. Returns the step's `info`."""
        # A step logs at most each pair, three events of each open request, each stop, and a few for each vehicle.
        most_events = len(pairs) + 3 * len(self.open_rows) + 2 * self.routes.size + 4 * len(self.vehicles) + 1
        self.log = events.with_room(self.log, most_events)
        self._apply(pairs, targets, charge, routes)
        moving_km = self._drive()
        self._expire()
        info = self._info(moving_km)
        self.epoch += 1
        self.now = int(self.times[self.epoch])
        self._change_shifts()
        if self.rules.surge:
            self.surge = np.ones_like(self.surge) if surge is None else surge.astype(np.float32)
        self._release()
        return info

    def vehicle_rewards(self) -> FloatArray:
        """(vehicles,) each one's share of the last step's reward. What a reward model adds is shared equally."""
        paid = self._step_events.take(np.flatnonzero(self._step_events["kind"] == self._paid_at))
        is_income = self.rules.objective == "income"
        earned = self.table["income"][paid["request"]] if is_income else None
        rewards = np.bincount(paid["vehicle"], earned, len(self.vehicles)).astype(np.float64)
        if is_income:
            rewards -= self.scenario.city.fares.fuel_per_km * self.vehicles["last_moving_km"]
        if self._models.have("reward") and len(rewards):
            rewards += (self._reward - rewards.sum()) / len(rewards)
        return rewards

    def finished(self) -> Finished:
        """The tables as they will be once every route so far has been driven. Charging ends now."""
        vehicles = self.vehicles.copy()
        vehicles["target"] = -1
        requests = self.table.copy()
        log = events.copy_of(self.log, int(vehicles["stops"].sum()) + len(vehicles))
        for number in self.chargers.plugged_vehicles():
            events.append_charging(log, events.UNPLUGGED, self.epoch, self.now, vehicles, number)
        self._drive_tables(NEVER, vehicles, self.routes.copy(), requests, log)
        return Finished(events.events_of(log), vehicles, requests)

    # The phase "release".

    def _release(self) -> None:
        """Open the requests that have come since the last decision, apart from those that are turned away."""
        new = self.row_of[self._first_id[self.epoch] : self._first_id[self.epoch + 1]]
        if self._has_later_rules and self.epoch < self.epochs:
            self.log = events.with_room(self.log, len(new) + len(self.open_rows))
            new = self._those_who_book(new)
            if self.riders_may_leave:
                self._let_riders_leave(new)
        self.open_rows = assigning.release(self.table, self.open_rows, new)

    def _those_who_book(self, new: IntArray) -> IntArray:
        if self.rules.surge:
            self._riders.set_prices(new, self.surge)
        if self.rules.parties and len(self.vehicles):
            fits = self.table["party"][new] <= self.vehicles["seats"].max()
            self._end_requests(new[~fits], state.TOO_LARGE)
            new = new[fits]
        if self._models.have("books") and len(new):
            books = self._models.books(self._rider_columns(new))
            self._end_requests(new[~books], state.PRICED_OUT)
            new = new[books]
        return new

    def _let_riders_leave(self, new: IntArray) -> None:
        """Ask when each waiting rider would leave. One without a vehicle whose time has passed is gone."""
        riders = self._riders
        riders.update_waiting(new)
        if len(riders.waiting):
            riders.set_limits(self._models.wait_limit(self._rider_columns(riders.waiting)))
            is_gone = (riders.leaves_at[riders.waiting] < self.now) & (self.vehicle_of[riders.waiting] < 0)
            gone = riders.waiting[is_gone]
            self._end_requests(gone, state.GAVE_UP, riders.leaves_at[gone])

    def _end_requests(self, rows: IntArray, status: int, times: IntArray | None = None) -> None:
        if len(rows):
            times = np.full(len(rows), self.now, np.int32) if times is None else times
            assigning.end_requests(rows, status, times, self.epoch, self.table, self.log)

    def _rider_columns(self, rows: IntArray) -> dict[str, Any]:
        second = (self.scenario.first_epoch + self.epoch) * self.scenario.city.epoch_seconds
        return self._riders.columns(rows, float(second), self.vehicles, self.routes)

    # The phase "apply".

    def _apply(
        self, pairs: IntArray, targets: IntArray | None, charge: IntArray | None, routes: IntArray | None
    ) -> None:
        """Set routes, assign requests, send idle vehicles to charge, and move those that are left."""
        ways = self.travel.ways
        if routes is not None and len(routes):
            self._set_routes(routes)
        if self._models.have("accepts"):
            pairs = self._accepted_pairs(pairs)
        if charge is not None:
            # Vehicles leave their chargers first, so that they are free for the rest of the action.
            self.chargers.leave(charge, self.now, self.epoch, self.vehicles, self.routes, self.log)
        tables = self.vehicles, self.routes, self.table
        assigning.assign(pairs, self.open_rows, self.now, self.epoch, *tables, self.log, ways)
        if charge is not None:
            self.chargers.send(charge, self.now, self.epoch, self.vehicles, self.routes, self.log)
        if targets is not None:
            self.moved[self.epoch] = driving.send(self.vehicles, targets, self.now, self.chargers.table, ways)
        self.idle[self.epoch] = driving.count_idle(self.vehicles, self.now, ways.lattice, self.idle_at)

    def _set_routes(self, rows: IntArray) -> None:
        ways = self.travel.ways
        open_requests = self.table.take(self.open_rows)
        new = rerouting.checked_routes(rows, self.vehicles, self.routes, open_requests, self.chargers.table, ways)
        if new is None or not self._drivers_accept(self.row_of[new.riders], new.new_vehicle).all():
            events.append(self.log, events.REFUSAL, self.epoch, self.now)
            return
        rerouting.write_routes(new, self.vehicles, self.routes, ways)
        rows = self.row_of[new.riders]
        assigning.note_vehicles(rows, new.new_vehicle, self.now, self.epoch, self.table, self.log)

    def _accepted_pairs(self, pairs: IntArray) -> IntArray:
        """The pairs without those that a driver declines."""
        slots, numbers = pairs.T
        asked = np.flatnonzero((slots >= 0) & (slots < len(self.open_rows)) & (numbers >= 0))
        accepts = self._drivers_accept(self.open_rows[slots[asked]], numbers[asked])
        return np.delete(pairs, asked[~accepts], axis=0)

    def _drivers_accept(self, rows: IntArray, numbers: IntArray) -> BoolArray:
        """Ask the drivers of these vehicles about these requests, and log those who decline."""
        if not self._models.have("accepts") or not len(rows):
            return np.ones(len(rows), bool)
        here = self.vehicles["place"][numbers]
        pickups = self.table["pickup"][rows]
        km = driven_km(self.travel.ways, here, pickups)
        accepts = self._models.accepts(self._rider_columns(rows), numbers, km, self.travel.seconds(here, pickups))
        for row, number in zip(rows[~accepts].tolist(), numbers[~accepts].tolist(), strict=True):
            events.append(self.log, events.DECLINE, self.epoch, self.now, request=row, vehicle=number)
        return accepts

    # The phase "drive".

    def _drive(self) -> float:
        """Drive and charge until the next decision. Returns the km that idle vehicles moved."""
        until = int(self.times[self.epoch + 1])
        moving_km = self._drive_tables(until, self.vehicles, self.routes, self.table, self.log)
        if len(self.chargers.table):
            self.chargers.run_until(until, self.epoch, self.vehicles, self.log)
        return moving_km

    def _drive_tables(self, until: int, vehicles: Table, routes: Table, requests: Table, log: events.Log) -> float:
        leaves_at = self._riders.leaves_at if self.riders_may_leave else self._riders.leaves_at[:0]
        return driving.drive_until(
            self.now, until, self.epoch, vehicles, routes, requests, self.row_of, leaves_at, log, self.travel.ways
        )

    # The phase "riders and shifts".

    def _expire(self) -> None:
        """Lose the open requests whose last epoch this was."""
        assigning.expire(self.open_rows, self.now, self.epoch, self.table, self.log)

    def _change_shifts(self) -> None:
        if self._shifts:
            self._shifts.change(self.vehicles, self.now)

    # The phase "reward".

    def _info(self, moving_km: float) -> dict[str, Any]:
        """The step's `info`, from its events. `rules.reward` reads the reward from it."""
        rules = self.rules
        self._step_events = self._events_of_step()
        counts = np.zeros(events.KINDS, np.int64)
        income = assigning.tally(self._step_events, self.table, self._paid_at, counts)
        count = counts.tolist()
        info = {
            "served": count[self._paid_at],
            "offered": self._first_id[self.epoch + 1] - self._first_id[self.epoch],
            "refused": count[events.REFUSAL],
            "income": income,
        }
        if rules.reposition:
            info["moved"] = int(self.moved[self.epoch])
            info["income"] -= self.scenario.city.fares.fuel_per_km * moving_km
        if self._has_later_rules:
            info |= self._later_info(count)
            if self._models.have("reward"):
                info["reward"] = self._modelled_reward(info)
        self.earned[self.epoch] = info["income"]
        return info

    def _events_of_step(self) -> Table:
        """Where riders may leave, the last step also counts what happens after the day."""
        first = self._first_event
        self._first_event = int(self.log.size[0])
        if not self.riders_may_leave or self.epoch < self.epochs - 1:
            return self.log.rows[first : self._first_event]
        finished = self.finished()
        self.table["vehicle"] = finished.requests["vehicle"]
        return finished.events[first:]

    def _later_info(self, count: list[int]) -> dict[str, int]:
        info = {}
        if self.rules.parties:
            info["too_large"] = count[events.TURNED_AWAY]
        if self._models.have("books"):
            info["priced_out"] = count[events.NOT_BOOKED]
        if self.riders_may_leave:
            info["assigned"] = count[events.ASSIGNMENT]
            info["gave_up"] = count[events.GIVING_UP]
        if self._models.have("accepts"):
            info["declined"] = count[events.DECLINE]
        if self.rules.chargers is not None:
            info["charging"] = int((self.vehicles["charger"] >= 0).sum())
        return info

    def _modelled_reward(self, info: dict[str, Any]) -> float:
        rows = self._step_events["request"][self._step_events["kind"] == self._paid_at]
        served = self._riders.with_pickups(self._rider_columns(rows), self._step_events)
        before = self._empty_km
        self._empty_km = float(self.vehicles["fetching_km"].sum() + self.vehicles["moving_km"].sum())
        self._reward = self._models.reward(self.rules.reward(info), info, served, self._empty_km - before)
        return self._reward
