"""A day played decision by decision with single vehicles."""

from typing import Any

import numpy as np

from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.requests import Requests
from ridehail_env.rules import StreetRules
from ridehail_env.scenario import Scenario, weekday
from ridehail_env.streets import assigning, driving, events, observation, schedule
from ridehail_env.streets.state import NEVER, Table, empty_routes, idle_vehicles
from ridehail_env.streets.travel import Travel


class StreetSimulator:
    """The state of one day, and the phases of its steps. It holds the requests still to come, so it is not for agents.

    Attributes:
        vehicles, routes, table: the tables that `state` describes. `table` has a row for each of the `requests`.
        open_ids: the id of the request in each slot of the observation.
        log: what has happened so far.
        times: (epochs + 1,) the driving clock at each decision.
        moved, idle, earned: (epochs,) vehicles sent off, vehicles left without a stop, and income.
        idle_at: (targets,) for how many epochs vehicles were idle near each target.
    """

    def __init__(self, scenario: Scenario, date: str, starts: IntArray, rules: StreetRules, slots: int) -> None:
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

        self.vehicles = idle_vehicles(starts, self.times[0], rules)
        self.routes = empty_routes(len(starts), rules)
        self.table = schedule.request_table(scenario, self.requests, self.travel, rules)
        self.log = events.empty_log(3 * len(self.table))

        self.moved: IntArray = np.zeros(self.epochs, np.int64)
        self.idle: IntArray = np.zeros(self.epochs, np.int64)
        self.earned: FloatArray = np.zeros(self.epochs)
        self.idle_at: IntArray = np.zeros(len(self.travel.targets), np.int64)

        # For each epoch, the id of the first request that is offered in it or later.
        self._first_id: list[int] = np.searchsorted(self.offered_at, np.arange(self.epochs + 2)).tolist()
        self._release()

    @property
    def now(self) -> int:
        """The driving clock at the coming decision."""
        return int(self.times[self.epoch])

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
        """(requests,) the epoch in which each was assigned, or -1."""
        log = events.events_of(self.log)
        assigned = log["kind"] == events.ASSIGNMENT
        epochs = np.full(len(self.table), -1, np.int32)
        epochs[log["request"][assigned]] = log["epoch"][assigned]
        return epochs

    def observe(self) -> dict[str, Any]:
        """What an agent sees now, in fresh arrays."""
        return {
            "epoch": self.epoch,
            "weekday": self.weekday,
            "now": self.now,
            **observation.request_parts(self.table, self.open_ids, self.epoch, self.slots),
            **observation.vehicle_parts(self.vehicles, self.routes),
        }

    def advance(self, pairs: IntArray, targets: IntArray | None) -> dict[str, Any]:
        """Play one step, given the checked parts of the agent's decision. Returns the step's `info`."""
        first_event = self.log.size[0]
        # A step logs at most each pair, each open request, and each planned stop.
        self.log = events.with_room(self.log, len(pairs) + len(self.open_ids) + self.routes.size)
        self._apply(pairs, targets)
        moving_km = self._drive()
        self._settle_riders()
        info = self._reward(self.log.rows[first_event : self.log.size[0]], moving_km)
        self.epoch += 1
        self._release()
        return info

    def finished(self) -> tuple[Table, Table]:
        """The events and the vehicles as they will be once every route so far has been driven."""
        vehicles = self.vehicles.copy()
        vehicles["target"] = -1
        log = events.copy_of(self.log, int(vehicles["stops"].sum()))
        driving.drive_until(NEVER, self.epoch, vehicles, self.routes.copy(), self.table.copy(), log, self.travel.ways)
        return events.events_of(log), vehicles

    def _release(self) -> None:
        """Open the requests that have come since the last decision."""
        oldest = self._first_id[max(self.epoch - self.rules.patience, 0)]
        self.open_ids: IntArray = assigning.release(self.table, oldest, self._first_id[self.epoch + 1])

    def _apply(self, pairs: IntArray, targets: IntArray | None) -> None:
        """Assign requests, and send idle vehicles off."""
        ways = self.travel.ways
        assigning.assign(
            pairs, self.open_ids, self.now, self.epoch, self.vehicles, self.routes, self.table, self.log, ways.seconds
        )
        if targets is not None:
            self.moved[self.epoch] = driving.send(self.vehicles, targets, ways.targets)
        self.idle[self.epoch] = driving.count_idle(self.vehicles, ways.lattice, self.idle_at)

    def _drive(self) -> float:
        """Drive on to the next decision. Returns the km that idle vehicles moved."""
        until = int(self.times[self.epoch + 1])
        return driving.drive_until(
            until, self.epoch, self.vehicles, self.routes, self.table, self.log, self.travel.ways
        )

    def _settle_riders(self) -> None:
        """Lose the open requests whose patience has run out, or all of them as the day ends."""
        is_last = self.epoch == self.epochs - 1
        offered_by = self.epoch if is_last else self.epoch - self.rules.patience
        assigning.expire(self.open_ids, offered_by, self.now, self.epoch, self.table, self.log)

    def _reward(self, step_events: Table, moving_km: float) -> dict[str, Any]:
        """The step's `info`, which holds the reward under the name of the objective."""
        served, refused, income = assigning.tally(step_events, self.table)
        offered = self._first_id[self.epoch + 1] - self._first_id[self.epoch]
        info = {"served": served, "offered": offered, "refused": refused, "income": income}
        if self.rules.reposition:
            info["moved"] = int(self.moved[self.epoch])
            info["income"] -= self.scenario.city.fares.fuel_per_km * moving_km
        self.earned[self.epoch] = info["income"]
        return info
