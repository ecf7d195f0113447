"""Noting where each vehicle is while a day is played, since the simulator's log has only the stops."""

import numpy as np

from ridehail_env.drawing.street_looks import IDLE, MOVING, VehicleLooks
from ridehail_env.streets import events
from ridehail_env.streets.simulator import StreetSimulator
from ridehail_env.streets.state import PLACE, Table

NO_BATTERY = -1

# A fix says that a vehicle is at a place at a time. The other fields describe it since its fix before.
FIX = np.dtype(
    [
        ("vehicle", np.int32),
        ("time", np.int32),  # on the driving clock
        ("place", PLACE),
        ("look", np.int16),
        ("load", np.int16),
        ("battery", np.int16),  # in percent
    ]
)


class FixRecorder:
    """Collects fixes from the moment at which it is made. Call `after_step` after every step."""

    def __init__(self, day: StreetSimulator) -> None:
        self.looks = VehicleLooks(day.rules)
        self._day = day
        self._events_read = len(events.events_of(day.log))
        self._fleet = self._fleet_fixes()
        self._fixes = [self._fleet]

    def after_step(self) -> None:
        """Note the stops that were made in the step, and where it has left the vehicles."""
        log = events.events_of(self._day.log)
        at_stops = self._stop_fixes(log[self._events_read :])
        self._events_read = len(log)
        fleet = self._fleet_fixes()
        if MOVING in self.looks.looks:
            # A vehicle that has just reached its target is idle now, but it was moving in the step.
            has_moved = (fleet["place"] != self._fleet["place"]).any(axis=1)
            has_moved[at_stops["vehicle"]] = False
            is_idle = fleet["look"] == self.looks.looks.index(IDLE)
            fleet["look"][has_moved & is_idle] = self.looks.looks.index(MOVING)
        self._fleet = fleet
        self._fixes += [at_stops, fleet]

    def fixes(self) -> Table:
        """All fixes by vehicle and then in order, with those of the stops that are planned but not yet made."""
        planned = self._stop_fixes(self._day.finished()[0][self._events_read :])
        fixes = np.concatenate([*self._fixes, planned])
        return fixes[np.argsort(fixes["vehicle"], kind="stable")]

    def _fleet_fixes(self) -> Table:
        """Each vehicle at the place where it can next turn."""
        vehicles = self._day.vehicles
        fixes = np.zeros(len(vehicles), FIX)
        fixes["vehicle"] = np.arange(len(vehicles))
        fixes["time"] = vehicles["ready"]
        fixes["place"] = vehicles["place"]
        fixes["look"] = self.looks.of_fleet(self._day)
        fixes["load"] = vehicles["load"]
        fixes["battery"] = NO_BATTERY
        return fixes

    def _stop_fixes(self, log: Table) -> Table:
        """Two fixes for each rider's stop among these events: as it is made, and as the vehicle leaves it."""
        stops = log[np.isin(log["kind"], (events.PICKED_UP, events.DROPPED_OFF))]
        riders = self._day.table[stops["request"]]
        is_pickup = stops["kind"] == events.PICKED_UP

        made = np.zeros(len(stops), FIX)
        made["vehicle"] = stops["vehicle"]
        made["time"] = stops["time"]
        made["place"] = np.where(is_pickup[:, None], riders["pickup"], riders["dropoff"])
        made["load"] = stops["load"] - np.where(is_pickup, riders["party"], -riders["party"])
        made["look"] = self.looks.on_route(made["load"])
        made["battery"] = self._fleet["battery"][stops["vehicle"]]

        left = made.copy()
        left["time"] += riders["boarding"]
        left["load"] = np.maximum(made["load"], stops["load"])  # A rider who gets in or out counts as aboard.
        left["look"] = self.looks.on_route(left["load"])
        return np.column_stack([made, left]).ravel()
