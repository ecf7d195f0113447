"""What single vehicles did in a day, by the wall clock."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.streets import driving
from ridehail_env.streets.legs import NODE
from ridehail_env.streets.plans import request_columns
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
        made, odometer = day.finished()
        self._day = day
        self.loaded_km = odometer[:, driving.LOADED_KM]
        self.empty_km = odometer[:, driving.FETCHING_KM] + odometer[:, driving.MOVING_KM]
        made = made[np.argsort(day.vehicle_of[made[:, driving.MADE_REQUEST]], kind="stable")]
        self._request, self._load = made[:, driving.MADE_REQUEST], made[:, driving.MADE_LOAD]
        self._pickup = made[:, driving.MADE_KIND] > 0
        self._seconds = day.travel.pace.wall_clock(made[:, driving.MADE_TIME]).round(6)

    def loaded_seconds(self, until: float) -> float:
        """The time that all vehicles together had a rider aboard, up to a second of the day."""
        return float((np.diff(np.minimum(self._seconds, until)) * (self._load[:-1] > 0)).sum())

    def rides(self) -> Rides:
        """A row for each served request."""
        day, pace, fares = self._day, self._day.travel.pace, self._day.scenario.city.fares
        on, last_stop = np.flatnonzero(self._pickup), np.zeros(len(day.requests), np.int64)
        last_stop[self._request[~self._pickup]] = np.flatnonzero(~self._pickup)
        request = self._request[on]
        off, asked, km = last_stop[request], released(day.scenario, day.requests)[request], day.requests.km[request]
        direct = pace.wall_clock(pace.driving_clock(asked) + request_columns(day.table)["direct"][request])
        return Rides(
            day.vehicle_of[request],
            request,
            day.served_at[request],
            day.requests.origin[request],
            day.requests.destination[request],
            asked,
            self._seconds[on],
            self._seconds[off],
            (self._seconds[off] - direct).round(6),
            (self._load[on] > 1) | (off > on + 1),
            km,
            fares.base + fares.per_km * km.astype(np.float64),
        )

    def stops(self) -> dict[str, NDArray[Any]]:
        """Each vehicle's start and stops as columns. A start has no request, and a city without roads no node."""
        day, request, pickup = self._day, self._request, self._pickup[:, None]
        columns, travel, fleet = request_columns(day.table[request]), day.travel, len(day.starts)
        places = np.concatenate([day.starts, np.where(pickup, columns["pickup"], columns["dropoff"])])
        points, nodes = travel.points(places), np.full(len(places), "")
        if travel.roads:
            nodes = travel.roads.ids[travel.nodes[places[:, NODE]]]
        else:
            points[fleet:] = np.where(pickup, day.requests.pickup[request], day.requests.dropoff[request])
        began = np.full(fleet, day.scenario.first_epoch * day.scenario.city.epoch_seconds)
        table = {
            "vehicle": np.r_[np.arange(fleet), day.vehicle_of[request]],
            "request": np.r_[np.full(fleet, -1), request],
            "kind": np.concatenate([np.full(fleet, "start"), np.where(self._pickup, "pickup", "dropoff")]),
            "seconds": np.r_[began, self._seconds],
            "released": np.r_[np.full(fleet, np.nan), released(day.scenario, day.requests)[request]],
            "latitude": points[:, 0].round(7),
            "longitude": points[:, 1].round(7),
            "node": nodes,
        }
        order = np.argsort(table["vehicle"], kind="stable")
        return {name: column[order] for name, column in table.items()}
