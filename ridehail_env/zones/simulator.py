"""The zone simulator: a day played epoch by epoch on counts of vehicles."""

from typing import Any

import numpy as np

from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.rules import Rules
from ridehail_env.scenario import Scenario, weekday
from ridehail_env.zones import kernels

Observation = dict[str, Any]
Action = FloatArray | dict[str, FloatArray]  # scores, or {"serve": scores, "move": shares}


class Simulator:
    """The state of one day, which is also its dispatch log."""

    def __init__(self, scenario: Scenario, date: str, fleet: IntArray, rules: Rules, slots: int, horizon: int) -> None:
        self.scenario = scenario
        self.date = date
        self.fleet = fleet
        self.rules = rules
        self.requests = day = scenario.day(date)
        self.epoch = 0
        self.epochs = scenario.epochs
        city = scenario.city
        self.duration: IntArray = city.travel[day.origin, day.destination].astype(np.int32)  # (requests,)
        self.income: FloatArray = city.fares.income(day.km)  # (requests,)
        self.served_at: IntArray = np.full(len(day), -1, np.int32)  # (requests,) epoch, or -1
        # (epochs, zones, 6) vehicles sent to each neighbour; it has no epochs without repositioning.
        self.moves: IntArray = np.zeros((self.epochs * rules.reposition, *city.neighbours.shape), np.int32)
        # (epochs + horizon + 1, zones) vehicles. This epoch's row has those that are idle, a later row those that
        # arrive then, and an earlier row those that were left idle then.
        self.supply: IntArray = np.zeros((self.epochs + horizon + 1, city.zones), np.int32)
        self.supply[0] = fleet
        self._weekday = weekday(date)
        self._slots = slots
        self._horizon = horizon
        self._table = np.stack([day.origin, day.destination, self.duration, day.epoch])  # in the rows of `kernels`
        self._starts = np.searchsorted(day.epoch, np.arange(self.epochs + 2))  # each epoch's first request
        self._queue: IntArray = np.empty(0, np.int32)  # the request in each slot of the last observation

    def observe(self) -> Observation:
        """What an agent sees now, in fresh arrays. It also fixes which request stands in which slot."""
        epoch = self.epoch
        patience = self.rules.patience if epoch < self.epochs else 0  # Nobody waits once the day is over.
        self._queue, columns, income = kernels.open_requests(
            epoch, patience, self._starts, self._table, self.income, self.served_at, self._slots
        )
        obs = {
            "epoch": epoch,
            "weekday": self._weekday,
            "idle": self.supply[epoch].copy(),
            "arriving": self.supply[epoch + 1 : epoch + 1 + self._horizon].copy(),
            "count": len(self._queue),
            "origin": columns[kernels.ORIGIN],
            "destination": columns[kernels.DESTINATION],
            "duration": columns[kernels.DURATION],
            "income": income,
        }
        if self.rules.patience:
            obs["waited"] = columns[kernels.WAITED]
        return obs

    def advance(self, scores: FloatArray, shares: FloatArray | None) -> dict[str, Any]:
        """Serve the observed requests, move vehicles, and go on to the next epoch."""
        epoch = self.epoch
        supply = self.supply
        served, income = kernels.serve(scores, epoch, supply, self._queue, self._table, self.income, self.served_at)
        if served < 0:
            raise RideHailError(f"The action has a NaN score in slot {np.isnan(scores).argmax()}. Use -1 to decline.")
        info = {"served": served, "offered": int(self._starts[epoch + 1] - self._starts[epoch]), "income": income}
        if self.rules.reposition:
            city = self.scenario.city
            sent = self.moves[epoch]
            if shares is not None:
                kernels.move(shares, epoch, supply, city.neighbours, city.travel, sent)
            info["moved"] = int(sent.sum())
            info["income"] -= city.fares.fuel_per_km * float((sent * city.neighbour_km).sum())
        supply[epoch + 1] += supply[epoch]
        self.epoch += 1
        return info
