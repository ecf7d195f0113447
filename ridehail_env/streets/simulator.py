"""A day played decision by decision with single vehicles."""

from typing import Any

import numpy as np

from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.requests import Requests
from ridehail_env.rules import StreetRules
from ridehail_env.scenario import Scenario, weekday
from ridehail_env.streets import driving, schedule
from ridehail_env.streets.plans import (
    NEVER,
    PLACE,
    REQUEST_COLUMNS,
    TIME,
    WAITED,
    empty_plans,
    plan_columns,
    request_columns,
)
from ridehail_env.streets.travel import Travel


class StreetSimulator:
    """The state of one day, which is also its log. Times are on the driving clock."""

    def __init__(self, scenario: Scenario, date: str, starts: IntArray, rules: StreetRules, slots: int) -> None:
        self.scenario, self.date, self.starts, self.rules = scenario, date, starts, rules
        self.requests: Requests = scenario.day(date)
        self.travel = Travel.of(scenario)
        self.epoch, self.epochs = 0, schedule.decisions(scenario)
        self.times = schedule.decision_times(scenario, self.travel)  # (epochs + 1,)
        self.table = schedule.request_table(scenario, self.requests, self.travel, rules)  # (requests, columns)
        self.offered_at: IntArray = schedule.offered_at(scenario, self.requests)  # (requests,) epoch
        self.income: FloatArray = scenario.city.fares.income(self.requests.km)  # (requests,)
        self.served_at: IntArray = np.full(len(self.table), -1, np.int32)  # (requests,) epoch, or -1
        self.vehicle_of: IntArray = self.served_at.copy()  # (requests,)
        self.plans = empty_plans(len(starts), rules)
        self.plans[:, 0, PLACE:TIME], self.plans[:, 0, TIME] = starts, self.times[0]
        self.legs: IntArray = np.full((len(starts), driving.TARGET + 1), -1, np.int32)
        self.odometer: FloatArray = np.zeros((len(starts), 3))
        self.moved: IntArray = np.zeros(self.epochs, np.int64)  # vehicles sent off in each epoch
        self.idle: IntArray = np.zeros(self.epochs, np.int64)  # vehicles left without a stop
        self.earned: FloatArray = np.zeros(self.epochs)
        self.idle_at: IntArray = np.zeros(len(self.travel.targets), np.int64)  # vehicle-epochs at each target
        self._made, self._count = np.empty((2 * len(self.table), 4), np.int32), 0
        self._first = np.searchsorted(self.offered_at, np.arange(self.epochs + 2))
        self._weekday, self._slots, self._moving_km = weekday(date), slots, 0.0
        self._queue: IntArray = np.empty(0, np.int64)

    def observe(self) -> dict[str, Any]:
        """What an agent sees now, in fresh arrays. It also fixes which request stands in which slot."""
        epoch, patience = self.epoch, self.rules.patience * (self.epoch < self.epochs)
        oldest = self._first[max(epoch - patience, 0)]
        self._queue = queue = oldest + np.flatnonzero(self.vehicle_of[oldest : self._first[epoch + 1]] < 0)
        table, money = np.zeros((self._slots, REQUEST_COLUMNS), np.int32), np.zeros((2, self._slots), np.float32)
        table[: len(queue)], money[:, : len(queue)] = self.table[queue], (self.requests.km[queue], self.income[queue])
        table[: len(queue), WAITED] = epoch - self.offered_at[queue]
        return {
            "epoch": epoch,
            "weekday": self._weekday,
            "now": int(self.times[epoch]),
            "count": len(queue),
            **request_columns(table),
            "km": money[0],
            "income": money[1],
            **plan_columns(self.plans.copy()),
            "target": self.legs[:, driving.TARGET].copy(),
        }

    def advance(self, pairs: IntArray, targets: IntArray | None) -> dict[str, Any]:
        """Assign the observed requests, send idle vehicles off, and drive on to the next decision."""
        epoch, rules, ways, plans, legs = self.epoch, self.rules, self.travel.ways, self.plans, self.legs
        terms = ways.seconds, rules.seats, rules.boarding
        served, refused = driving.assign(pairs, self._queue, plans, legs, self.table, self.vehicle_of, *terms)
        self.served_at[served] = epoch
        if targets is not None:
            self.moved[epoch] = driving.send(targets, ways.targets, plans, legs)
        self.idle[epoch] = driving.count_idle(plans, ways.lattice, self.idle_at)
        self.epoch += 1
        now = self.times[self.epoch]
        self._count = driving.advance(now, plans, legs, self.odometer, self._made, self._count, ways, rules.boarding)
        offered, income = self._first[epoch + 1] - self._first[epoch], self.income[served].sum(dtype=np.float64)
        info = {"served": len(served), "offered": int(offered), "refused": refused, "income": float(income)}
        if rules.reposition:
            before, self._moving_km = self._moving_km, float(self.odometer[:, driving.MOVING_KM].sum())
            info["moved"] = int(self.moved[epoch])
            info["income"] -= self.scenario.city.fares.fuel_per_km * (self._moving_km - before)
        self.earned[epoch] = info["income"]
        return info

    def finished(self) -> tuple[IntArray, FloatArray]:
        """The stops, in the columns of `driving`, and the odometer, once every plan so far has been driven."""
        plans, legs, odometer, made = self.plans.copy(), self.legs.copy(), self.odometer.copy(), self._made.copy()
        legs[:, driving.TARGET] = -1
        count = driving.advance(NEVER, plans, legs, odometer, made, self._count, self.travel.ways, self.rules.boarding)
        return made[:count], odometer
