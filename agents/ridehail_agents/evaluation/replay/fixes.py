"""Noting where each vehicle is while a day is played, since the simulator's log has only the stops."""

import numpy as np

from ridehail_env.drawing.street_looks import CHARGING, IDLE, OFF_DUTY, QUEUING, VehicleLooks
from ridehail_env.plumbing.arrays import BoolArray
from ridehail_env.streets import events
from ridehail_env.streets.simulator import StreetSimulator
from ridehail_env.streets.state import PLACE, UNLIMITED_KM, Table

NO_BATTERY = -1

# A fix says that a vehicle is at a place at a time. Its look and load hold since its fix before.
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
        self._was_off_duty = self._is_off_duty()
        self._fixes = [self._fleet]

    def after_step(self) -> None:
        """Note the stops that were made in the step, and where it has left the vehicles."""
        log = events.events_of(self._day.log)
        self._fixes.append(self._event_fixes(log[self._events_read :]))
        self._events_read = len(log)

        # A fix looks back, so it is off duty if the vehicle was so at its fix before.
        self._fleet = self._fleet_fixes()
        looks = self._fleet["look"]
        looks[looks == self.looks.number(OFF_DUTY)] = self.looks.number(IDLE)
        looks[self._was_off_duty] = self.looks.number(OFF_DUTY)
        self._was_off_duty = self._is_off_duty()
        self._fixes.append(self._fleet)

    def fixes(self) -> Table:
        """All fixes by vehicle and then in order, with those of the stops that are planned but not yet made."""
        planned = self._event_fixes(self._day.finished().events[self._events_read :])
        fixes = np.concatenate([*self._fixes, planned])
        fixes = fixes[np.argsort(fixes["vehicle"], kind="stable")]
        # A shift can end while a vehicle is still due at its place. Its time must not run backwards then.
        offsets = fixes["vehicle"].astype(np.int64) << 32
        fixes["time"] = np.maximum.accumulate(offsets + fixes["time"]) - offsets
        return fixes

    def _is_off_duty(self) -> BoolArray:
        """(vehicles,) at the time of their last fix."""
        return np.asarray(self._day.vehicles["duty_from"] > self._fleet["time"])

    def _fleet_fixes(self) -> Table:
        """Each vehicle at the place where it can next turn."""
        day = self._day
        vehicles = day.vehicles
        stays_off_duty = vehicles["duty_from"] > day.times[min(day.epoch + 1, day.epochs)]
        has_battery = vehicles["full_range_km"] < UNLIMITED_KM
        percent = np.rint(100 * vehicles["range_km"] / vehicles["full_range_km"])

        fixes = np.zeros(len(vehicles), FIX)
        fixes["vehicle"] = np.arange(len(vehicles))
        fixes["time"] = np.where(stays_off_duty, day.now, vehicles["ready"])
        fixes["place"] = vehicles["place"]
        fixes["look"] = self.looks.of_fleet(day)
        fixes["load"] = vehicles["load"]
        fixes["battery"] = np.where(has_battery, percent, NO_BATTERY)
        return fixes

    def _event_fixes(self, log: Table) -> Table:
        """The fixes at riders' stops and at chargers, in order of time."""
        fixes = np.concatenate([self._charger_fixes(log), self._stop_fixes(log)])
        fixes["battery"] = self._fleet["battery"][fixes["vehicle"]]
        return fixes[np.argsort(fixes["time"], kind="stable")]

    def _stop_fixes(self, log: Table) -> Table:
        """Two fixes for each rider's stop: as it is made, and as the vehicle leaves it."""
        stops = log[np.isin(log["kind"], (events.PICKED_UP, events.DROPPED_OFF))]
        riders = self._day.table[stops["request"]]
        is_pickup = stops["kind"] == events.PICKED_UP

        made = np.zeros(len(stops), FIX)
        made["vehicle"] = stops["vehicle"]
        made["time"] = stops["time"]
        made["place"] = np.where(is_pickup[:, None], riders["pickup"], riders["dropoff"])
        made["load"] = stops["load"] - np.where(is_pickup, riders["party"], -riders["party"])
        made["look"] = self.looks.on_route(made["load"])

        left = made.copy()
        left["time"] += riders["boarding"]
        left["load"] = np.maximum(made["load"], stops["load"])  # A rider who gets in or out counts as aboard.
        left["look"] = self.looks.on_route(left["load"])
        return np.column_stack([made, left]).ravel()

    def _charger_fixes(self, log: Table) -> Table:
        """A fix as a vehicle is plugged in, which ends its queuing, and one as it is unplugged."""
        plugs = log[np.isin(log["kind"], (events.PLUGGED, events.UNPLUGGED))]
        fixes = np.zeros(len(plugs), FIX)
        fixes["vehicle"] = plugs["vehicle"]
        fixes["time"] = plugs["time"]
        fixes["place"] = self._day.chargers.table["place"][plugs["charger"]]
        is_plugged_in = plugs["kind"] == events.PLUGGED
        fixes["look"] = np.where(is_plugged_in, self.looks.number(QUEUING), self.looks.number(CHARGING))
        return fixes
