"""What single vehicles did in a day, by the wall clock. It is all read from the simulator's log."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.streets.events import ASSIGNMENT, DROPPED_OFF, GIVING_UP, PICKED_UP, PLUGGED, UNPLUGGED
from ridehail_env.streets.legs import NODE
from ridehail_env.streets.schedule import released
from ridehail_env.streets.shifts import duty_seconds, duty_spans
from ridehail_env.streets.simulator import StreetSimulator
from ridehail_env.streets.state import STATUS_NAMES, Table

STOP_NAMES = {PICKED_UP: "pickup", DROPPED_OFF: "dropoff", PLUGGED: "plug", UNPLUGGED: "unplug"}


@dataclass(frozen=True)
class Rides:
    """The served requests, by vehicle and then by pickup. Times are seconds since midnight."""

    vehicle: IntArray  # (rides,)
    request: IntArray  # (rides,) index into the day's requests
    epoch: IntArray  # (rides,) of the assignment
    origin: IntArray  # (rides,) zone
    destination: IntArray  # (rides,) zone
    released: IntArray  # (rides,)
    picked_up: FloatArray  # (rides,)
    dropped_off: FloatArray  # (rides,)
    delay: FloatArray  # (rides,) seconds after the end of a direct ride begun at once
    pooled: BoolArray  # (rides,) whether it shared the vehicle at any time
    km: FloatArray  # (rides,) of the direct ride
    income: FloatArray  # (rides,) the fare that was paid


class StreetLedger:
    """Every stop of a day, those after its end included, by vehicle and then in order.

    Attributes:
        loaded_km, empty_km: (vehicles,) driven with and without a rider.
        moving_km: (vehicles,) the part of the empty km that was driven to a target of the action part `move`.
    """

    def __init__(self, day: StreetSimulator) -> None:
        self._day = day
        self._events, vehicles, self._requests = day.finished()
        self.loaded_km = vehicles["loaded_km"]
        self.moving_km = vehicles["moving_km"]
        self.empty_km = vehicles["fetching_km"] + vehicles["moving_km"]
        self._stops = self._by_vehicle(PICKED_UP, DROPPED_OFF)
        self._is_pickup = self._stops["kind"] == PICKED_UP
        self._seconds = self._wall(self._stops["time"])

    @property
    def status(self) -> NDArray[np.str_]:
        """(requests,) how each ends: served, lost, too_large, priced_out or gave_up."""
        return np.take(STATUS_NAMES, self._requests["status"].astype(np.int64))

    def duty_seconds(self, start: float, end: float) -> FloatArray:
        """(vehicles,) how long each is on duty between two seconds of the day."""
        return duty_seconds(self._day.rules, len(self._day.starts), start, end)

    def loaded_seconds(self, until: float) -> float:
        """The time that all vehicles together had a rider aboard while on duty, up to a second of the day."""
        is_loaded = self._stops["load"][:-1] > 0
        seconds = np.minimum(self._seconds, until)
        spans = duty_spans(self._day.rules, len(self._day.starts))[self._stops["vehicle"][:-1]]
        begins = np.maximum(seconds[:-1, None], spans[..., 0])
        ends = np.minimum(seconds[1:, None], spans[..., 1])
        return float((np.maximum(ends - begins, 0).sum(axis=1) * is_loaded).sum())

    def rides(self) -> Rides:
        """A row for each served request."""
        day = self._day
        pace = day.travel.pace
        pickups = np.flatnonzero(self._is_pickup)
        request = self._stops["request"][pickups]
        dropoff_of = np.zeros(len(day.requests), np.int64)
        dropoff_of[self._stops["request"][~self._is_pickup]] = np.flatnonzero(~self._is_pickup)
        dropoffs = dropoff_of[request]
        asked = released(day.scenario, day.requests)[request]
        direct_arrival = pace.wall_clock(pace.driving_clock(asked) + day.table["direct"][request])
        joined_others = self._stops["load"][pickups] > day.table["party"][request]
        return Rides(
            vehicle=self._stops["vehicle"][pickups],
            request=request,
            epoch=day.served_at[request],
            origin=day.requests.origin[request],
            destination=day.requests.destination[request],
            released=asked,
            picked_up=self._seconds[pickups],
            dropped_off=self._seconds[dropoffs],
            delay=(self._seconds[dropoffs] - direct_arrival).round(6),
            pooled=joined_others | (dropoffs > pickups + 1),
            km=day.requests.km[request],
            income=self._fares()[request],
        )

    def stops(self) -> dict[str, NDArray[Any]]:
        """Each vehicle's start and stops as columns. Only a rider's stop has a request, and only roads have nodes."""
        day = self._day
        travel = day.travel
        stops = self._by_vehicle(*STOP_NAMES)
        kind = np.empty(len(stops), "U7")
        places = np.empty((len(stops), 3), np.int32)
        for number, name in STOP_NAMES.items():
            rows = stops["kind"] == number
            kind[rows] = name
            if number in (PLUGGED, UNPLUGGED):
                places[rows] = day.chargers.table["place"][stops["charger"][rows]]
            else:
                places[rows] = day.table[name][stops["request"][rows]]
        points = travel.points(places)
        if not travel.roads:  # A place is rounded to whole metres, so the requests' own points are more exact.
            for name in ("pickup", "dropoff"):
                points[kind == name] = getattr(day.requests, name)[stops["request"][kind == name]]
        points = np.concatenate([travel.points(day.starts), points])
        nodes = np.r_[day.starts[:, NODE], places[:, NODE]]

        fleet = len(day.starts)
        began = np.full(fleet, day.scenario.first_epoch * day.scenario.city.epoch_seconds)
        asked = np.append(released(day.scenario, day.requests), np.nan)  # The last entry is that of request -1.
        request = np.r_[np.full(fleet, -1), stops["request"]]
        table = {
            "vehicle": np.r_[np.arange(fleet), stops["vehicle"]],
            "request": request,
            "kind": np.concatenate([np.full(fleet, "start"), kind]),
            "seconds": np.r_[began, self._wall(stops["time"])],
            "released": asked[request],
            "latitude": points[:, 0].round(7),
            "longitude": points[:, 1].round(7),
            "node": travel.roads.ids[travel.nodes[nodes]] if travel.roads else np.full(len(nodes), ""),
            "load": np.r_[np.zeros(fleet, np.int32), stops["load"]],
            "km": np.r_[np.zeros(fleet), stops["km"]].round(6),
        }
        order = np.argsort(table["vehicle"], kind="stable")
        return {name: column[order] for name, column in table.items()}

    def requests(self) -> dict[str, NDArray[Any]]:
        """A row for every request. Times are seconds since midnight, and NaN for what did not happen.

        `fare` is what the rider was asked to pay. `vehicle` is -1 for a request that was not served.
        """
        day = self._day
        epoch_seconds = day.scenario.city.epoch_seconds
        pickup = day.requests.pickup.astype(np.float64).round(7)
        dropoff = day.requests.dropoff.astype(np.float64).round(7)
        assignments = self._by_vehicle(ASSIGNMENT)
        assigned = np.full(len(day.requests), np.nan)
        assigned[assignments["request"]] = (day.scenario.first_epoch + assignments["epoch"]) * epoch_seconds
        return {
            "request": np.arange(len(day.requests)),
            "released": released(day.scenario, day.requests),
            "pickup_latitude": pickup[:, 0],
            "pickup_longitude": pickup[:, 1],
            "dropoff_latitude": dropoff[:, 0],
            "dropoff_longitude": dropoff[:, 1],
            "party": np.array(self._requests["party"]),
            "multiplier": self._requests["multiplier"].astype(np.float64).round(6),
            "fare": self._fares(),
            "vehicle": np.array(self._requests["vehicle"]),
            "offered": (day.scenario.first_epoch + day.offered_at) * epoch_seconds,
            "assigned": assigned,
            "picked_up": self._time_of(PICKED_UP),
            "dropped_off": self._time_of(DROPPED_OFF),
            "left": self._time_of(GIVING_UP),
            "status": self.status,
        }

    def _fares(self) -> FloatArray:
        fares = self._day.scenario.city.fares
        usual = fares.base + fares.per_km * self._day.requests.km.astype(np.float64)
        return np.asarray(usual * self._requests["multiplier"])

    def _by_vehicle(self, *kinds: int) -> Table:
        """The events of these kinds, by vehicle and then in order."""
        rows = np.flatnonzero(np.isin(self._events["kind"], kinds))
        return self._events.take(rows[np.argsort(self._events["vehicle"][rows], kind="stable")])

    def _time_of(self, kind: int) -> FloatArray:
        """(requests,) when each had its event of this kind, or NaN."""
        rows = self._events["kind"] == kind
        seconds = np.full(len(self._requests), np.nan)
        seconds[self._events["request"][rows]] = self._wall(self._events["time"][rows])
        return seconds

    def _wall(self, times: IntArray) -> FloatArray:
        return self._day.travel.pace.wall_clock(times).round(6)
