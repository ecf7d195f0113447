"""What single vehicles did in a day, by the wall clock. It is all read from the simulator's log."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.streets.events import DROPPED_OFF, PICKED_UP
from ridehail_env.streets.legs import NODE
from ridehail_env.streets.schedule import released
from ridehail_env.streets.simulator import StreetSimulator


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
    income: FloatArray  # (rides,) the fare


class StreetLedger:
    """Every stop of a day, those after its end included, by vehicle and then in order.

    Attributes:
        loaded_km, empty_km: (vehicles,) driven with and without a rider.
    """

    def __init__(self, day: StreetSimulator) -> None:
        events, vehicles = day.finished()
        self._day = day
        self.loaded_km = vehicles["loaded_km"]
        self.empty_km = vehicles["fetching_km"] + vehicles["moving_km"]
        rows = np.flatnonzero((events["kind"] == PICKED_UP) | (events["kind"] == DROPPED_OFF))
        self._stops = events.take(rows[np.argsort(events["vehicle"][rows], kind="stable")])
        self._is_pickup = self._stops["kind"] == PICKED_UP
        self._seconds = day.travel.pace.wall_clock(self._stops["time"]).round(6)

    def loaded_seconds(self, until: float) -> float:
        """The time that all vehicles together had a rider aboard, up to a second of the day."""
        to_next_stop = np.diff(np.minimum(self._seconds, until))
        return float((to_next_stop * (self._stops["load"][:-1] > 0)).sum())

    def rides(self) -> Rides:
        """A row for each served request."""
        day = self._day
        pace = day.travel.pace
        fares = day.scenario.city.fares
        pickups = np.flatnonzero(self._is_pickup)
        request = self._stops["request"][pickups]
        dropoff_of = np.zeros(len(day.requests), np.int64)
        dropoff_of[self._stops["request"][~self._is_pickup]] = np.flatnonzero(~self._is_pickup)
        dropoffs = dropoff_of[request]
        asked = released(day.scenario, day.requests)[request]
        direct_arrival = pace.wall_clock(pace.driving_clock(asked) + day.table["direct"][request])
        joined_others = self._stops["load"][pickups] > day.table["party"][request]
        km = day.requests.km[request]
        return Rides(
            vehicle=day.vehicle_of[request],
            request=request,
            epoch=day.served_at[request],
            origin=day.requests.origin[request],
            destination=day.requests.destination[request],
            released=asked,
            picked_up=self._seconds[pickups],
            dropped_off=self._seconds[dropoffs],
            delay=(self._seconds[dropoffs] - direct_arrival).round(6),
            pooled=joined_others | (dropoffs > pickups + 1),
            km=km,
            income=fares.base + fares.per_km * km.astype(np.float64),
        )

    def stops(self) -> dict[str, NDArray[Any]]:
        """Each vehicle's start and stops as columns. A start has no request, and a city without roads no node."""
        day = self._day
        travel = day.travel
        fleet = len(day.starts)
        request = self._stops["request"]
        is_pickup = self._is_pickup[:, None]
        stop_places = np.where(is_pickup, day.table["pickup"][request], day.table["dropoff"][request])
        places = np.concatenate([day.starts, stop_places])
        points = travel.points(places)
        if travel.roads:
            nodes = travel.roads.ids[travel.nodes[places[:, NODE]]]
        else:
            nodes = np.full(len(places), "")
            points[fleet:] = np.where(is_pickup, day.requests.pickup[request], day.requests.dropoff[request])
        began = np.full(fleet, day.scenario.first_epoch * day.scenario.city.epoch_seconds)
        table = {
            "vehicle": np.r_[np.arange(fleet), self._stops["vehicle"]],
            "request": np.r_[np.full(fleet, -1), request],
            "kind": np.concatenate([np.full(fleet, "start"), np.where(self._is_pickup, "pickup", "dropoff")]),
            "seconds": np.r_[began, self._seconds],
            "released": np.r_[np.full(fleet, np.nan), released(day.scenario, day.requests)[request]],
            "latitude": points[:, 0].round(7),
            "longitude": points[:, 1].round(7),
            "node": nodes,
        }
        order = np.argsort(table["vehicle"], kind="stable")
        return {name: column[order] for name, column in table.items()}
