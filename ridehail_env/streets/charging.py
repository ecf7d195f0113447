"""Chargers and their queues. The first vehicle to arrive is the first to be plugged in, and it charges until full."""

import heapq
import math
from dataclasses import dataclass

import numpy as np

from ridehail_env.fleet import spread_evenly
from ridehail_env.plumbing.arrays import IntArray, kernel
from ridehail_env.rules import StreetRules
from ridehail_env.scenario import Scenario
from ridehail_env.streets import events
from ridehail_env.streets.fleet_tables import ChargerTable
from ridehail_env.streets.legs import Ways, as_place, km_between
from ridehail_env.streets.routes import set_route, write_waypoint
from ridehail_env.streets.schedule import ROUNDING
from ridehail_env.streets.state import CHARGE, CHARGER, FAR_AHEAD, STOP, Table, is_idle
from ridehail_env.streets.travel import Travel

CARRY_ON = -1  # The values of the action part `charge`, beside the chargers' numbers.
LEAVE_CHARGER = -2
PLACING_SAMPLE = 5_000  # pickups


def placed_chargers(
    rules: StreetRules, history: Scenario | None, starts: IntArray, travel: Travel
) -> ChargerTable | None:
    """The rules' chargers. A number of them is placed so that each has an equal share of the pickups around it.

    The pickups are those of history's first day, so that more history does not move the chargers.
    Without history, the vehicles' starts stand in for them.
    """
    if not isinstance(rules.chargers, int):
        return rules.chargers
    first_day = next((day for day in history.days.values() if len(day)), None) if history else None
    if first_day is not None:
        places = travel.places(first_day.pickup[:: max(len(first_day) // PLACING_SAMPLE, 1)])
    else:
        places = starts if len(starts) else travel.places(travel.city.centres)
    counts = spread_evenly(places[:, :2].astype(np.int64), rules.chargers)
    return ChargerTable.at(np.repeat(travel.points(places), counts, axis=0))


@dataclass
class Visit:
    """A vehicle's visit to a charger, from when it is sent until it leaves. Times are on the driving clock."""

    vehicle: int
    arrival: int
    range_km: float  # on arrival
    hours: float  # that it takes to charge
    plugged_at: int = 0
    plugged_at_wall: float = 0.0  # the same time on the wall clock
    full_at: int = 0
    is_plugged: bool = False


class Chargers:
    """A day at the chargers. Arrivals and charging times are known in advance, so each queue is a timetable.

    Attributes:
        table: a row of the type `state.CHARGER` for each charger.
    """

    def __init__(self, chargers: ChargerTable | None, travel: Travel) -> None:
        self.table: Table = np.zeros(0 if chargers is None else len(chargers), CHARGER)
        if chargers is not None:
            self.table["place"] = travel.places(chargers.points)
            self.table["plugs"] = chargers.plugs
            self.table["km_per_hour"] = chargers.km_per_hour
        self._travel = travel
        self._visits: dict[int, list[Visit]] = {}  # by charger, in order of arrival

    def leave(self, charge: IntArray, now: int, epoch: int, vehicles: Table, routes: Table, log: events.Log) -> None:
        """Free the vehicles that the action part `charge` calls away from their chargers."""
        for number in (charge == LEAVE_CHARGER).nonzero()[0].tolist():
            charger = int(vehicles["charger"][number])
            if charger >= 0:
                visit = next(each for each in self._visits[charger] if each.vehicle == number)
                _clear_route(vehicles, routes, number, self._travel.ways)
                self._end_visit(visit, charger, now, epoch, vehicles, log)
                self._make_timetable(charger, now)

    def send(self, charge: IntArray, now: int, epoch: int, vehicles: Table, routes: Table, log: events.Log) -> None:
        """Send idle vehicles to the chargers that `charge` names. One without the range to get there is refused."""
        for number in (charge >= 0).nonzero()[0].tolist():
            charger = int(charge[number])
            km = _drive_to_charger(vehicles, routes, number, self.table, charger, now, self._travel.ways)
            if math.isinf(km):
                events.append(log, events.REFUSAL, epoch, now, vehicle=number)
            elif not math.isnan(km):
                range_km = float(vehicles["range_km"][number]) - km
                missing_km = float(vehicles["full_range_km"][number]) - range_km
                hours = missing_km / float(self.table["km_per_hour"][charger])
                visits = self._visits.setdefault(charger, [])
                visits.append(Visit(number, int(routes["time"][number, 0]), range_km, hours))
                visits.sort(key=lambda visit: visit.arrival)
                self._make_timetable(charger, now)

    def run_until(self, until: int, epoch: int, vehicles: Table, log: events.Log) -> None:
        """Plug in, charge and unplug. The vehicles must have been driven up to that time."""
        until_wall = self._wall(until)
        for charger, visits in self._visits.items():
            for visit in [each for each in visits if each.plugged_at <= until]:
                if not visit.is_plugged:
                    visit.is_plugged = True
                    events.append_charging(log, events.PLUGGED, epoch, visit.plugged_at, vehicles, visit.vehicle)
                full_km = float(vehicles["full_range_km"][visit.vehicle])
                if visit.full_at <= until:
                    vehicles["range_km"][visit.vehicle] = full_km
                    self._end_visit(visit, charger, visit.full_at, epoch, vehicles, log)
                else:
                    hours = (until_wall - visit.plugged_at_wall) / 3600
                    gained_km = hours * self.table["km_per_hour"][charger]
                    vehicles["range_km"][visit.vehicle] = min(visit.range_km + gained_km, full_km)

    def plugged_vehicles(self) -> list[int]:
        """The vehicles that are charging now."""
        return [visit.vehicle for visits in self._visits.values() for visit in visits if visit.is_plugged]

    def _end_visit(self, visit: Visit, charger: int, time: int, epoch: int, vehicles: Table, log: events.Log) -> None:
        if visit.is_plugged:
            events.append_charging(log, events.UNPLUGGED, epoch, time, vehicles, visit.vehicle)
        vehicles["charger"][visit.vehicle] = -1
        self._visits[charger].remove(visit)

    def _make_timetable(self, charger: int, now: int) -> None:
        """Give each vehicle that is not yet plugged in the first plug that comes free."""
        visits = self._visits[charger]
        free_at = [visit.full_at for visit in visits if visit.is_plugged]
        free_at += [now] * min(int(self.table["plugs"][charger]) - len(free_at), len(visits) + 1)
        heapq.heapify(free_at)
        for visit in visits:
            if not visit.is_plugged:
                visit.plugged_at = max(visit.arrival, free_at[0])
                visit.plugged_at_wall = self._wall(visit.plugged_at)
                full = self._travel.pace.driving_clock(visit.plugged_at_wall + 3600 * visit.hours)
                visit.full_at = min(math.ceil(float(full) - ROUNDING), FAR_AHEAD)
                heapq.heapreplace(free_at, visit.full_at)
        self.table["free_at"][charger] = free_at[0]

    def _wall(self, time: int) -> float:
        return float(self._travel.pace.wall_clock(time))


@kernel
def _drive_to_charger(
    vehicles: Table, routes: Table, number: int, chargers: Table, charger: int, now: int, ways: Ways
) -> float:
    """Send a vehicle off, and return the km. They are NaN if it is busy or full, and infinite if out of range."""
    vehicle = vehicles[number]
    place = as_place(chargers[charger].place)
    km = km_between(ways.length, ways.unit_km, as_place(vehicle.place), place)
    if not is_idle(vehicle, now) or vehicle.range_km >= vehicle.full_range_km:
        return np.nan
    if km > vehicle.range_km:
        return np.inf
    stops = np.empty(1, STOP)
    write_waypoint(stops[0], place, 0)
    stops[0].kind = CHARGE
    set_route(vehicle, routes[number], stops, ways.seconds)
    vehicle.charger = charger
    return km


@kernel
def _clear_route(vehicles: Table, routes: Table, number: int, ways: Ways) -> None:
    set_route(vehicles[number], routes[number], np.empty(0, STOP), ways.seconds)
