"""What is measured on a day of single vehicles."""

from typing import NamedTuple

import numpy as np

from ridehail_agents.evaluation.metrics import Columns, Run, by_zone, income_spread, ratio, rows_of
from ridehail_agents.evaluation.worlds.warm_up import WarmUp
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.streets.ledger import StreetLedger
from ridehail_env.streets.schedule import released
from ridehail_env.streets.simulator import StreetSimulator


class Totals(NamedTuple):
    """What the fleet has done up to a decision. The km include the routes that are planned by then."""

    decisions: int
    loaded_km: FloatArray  # (vehicles,)
    empty_km: FloatArray  # (vehicles,)
    moving_km: FloatArray  # (vehicles,) the part of `empty_km` that leads to no pickup
    idle_at: IntArray  # (targets,) vehicle-epochs

    @classmethod
    def so_far(cls, day: StreetSimulator, ledger: StreetLedger) -> "Totals":
        """The totals of a day as it stands."""
        moving_km = day.finished()[1]["moving_km"]
        return cls(day.epoch, ledger.loaded_km.copy(), ledger.empty_km.copy(), moving_km.copy(), day.idle_at.copy())

    def since(self, earlier: "Totals") -> "Totals":
        """What was added after the `earlier` totals."""
        return Totals(
            self.decisions - earlier.decisions,
            self.loaded_km - earlier.loaded_km,
            self.empty_km - earlier.empty_km,
            self.moving_km - earlier.moving_km,
            self.idle_at - earlier.idle_at,
        )


class StreetWarmUp(WarmUp):
    """The km that count are those added to the routes after the warm-up's last requests were offered."""

    day: StreetSimulator

    def __init__(self, day: StreetSimulator, epochs: int) -> None:
        super().__init__(day, epochs)
        # Requests that have their second are offered when their epoch ends, which takes one more decision.
        self._last_decision = epochs + day.scenario.has_seconds
        self.before = Totals.so_far(day, StreetLedger(day))

    def after_step(self, reward: float) -> None:
        super().after_step(reward)
        if self.day.epoch == self._last_decision:
            self.before = Totals.so_far(self.day, StreetLedger(self.day))

    def measure_rest(self, *, trips: bool, stops: bool, requests: bool = False) -> Run:
        return measure_streets(self.day, trips=trips, stops=stops, requests=requests, warm_up=self)


def measure_streets(
    day: StreetSimulator,
    *,
    trips: bool = False,
    stops: bool = False,
    requests: bool = False,
    warm_up: StreetWarmUp | None = None,
) -> Run:
    """The figures of a finished day, with the rides that end after it. A ratio with nothing to divide by is NaN.

    A `warm_up` is left out of all but the stops, since a vehicle's route cannot be checked without them.
    """
    ledger = StreetLedger(day)
    first_epoch = warm_up.epochs if warm_up else 0
    counted = day.requests.epoch >= first_epoch
    totals = Totals.so_far(day, ledger)
    if warm_up:
        totals = totals.since(warm_up.before)
    every_ride = {"fare" if name == "income" else name: column for name, column in vars(ledger.rides()).items()}
    rides = rows_of(every_ride, counted[every_ride["request"]])
    served = np.zeros(len(counted), bool)
    served[every_ride["request"]] = True

    figures = _rider_figures(rides, counted) | _fleet_figures(day, ledger, rides, totals, first_epoch)
    idle = np.bincount(day.travel.zone_of(day.travel.targets), totals.idle_at, day.scenario.city.zones)
    return Run(
        figures,
        rows_of(_by_decision(day, counted, served), slice(first_epoch, None)),
        by_zone(day.requests.origin[counted], served[counted], idle / totals.decisions),
        rides if trips else {},
        ledger.stops() if stops else {},
        rows_of(_by_request(day, every_ride), counted) if requests else {},
    )


def _rider_figures(rides: Columns, counted: BoolArray) -> dict[str, float]:
    requests = int(counted.sum())
    served = len(rides["request"])
    waits = rides["picked_up"] - rides["released"]
    return {
        "requests": requests,
        "served": served,
        "rsr": ratio(served, requests),
        "km_served": float(rides["km"].sum(dtype=np.float64)),
        "mean_wait_minutes": ratio(waits.sum() / 60, served),
        "p90_wait_minutes": float(np.percentile(waits, 90)) / 60 if served else float("nan"),
        "mean_delay_minutes": ratio(rides["delay"].sum() / 60, served),
        "share_pooled": ratio(rides["pooled"].sum(), served),
    }


def _fleet_figures(
    day: StreetSimulator, ledger: StreetLedger, rides: Columns, totals: Totals, first_epoch: int
) -> dict[str, float]:
    scenario = day.scenario
    vehicles = len(day.starts)
    driven_km = totals.loaded_km + totals.empty_km
    by_driver = np.bincount(rides["vehicle"], rides["fare"], vehicles) - scenario.city.fares.fuel_per_km * driven_km
    start = (scenario.first_epoch + first_epoch) * scenario.city.epoch_seconds
    end = (scenario.first_epoch + scenario.epochs) * scenario.city.epoch_seconds
    duty_seconds = vehicles * (end - start)
    return {
        "adi": float(by_driver.sum()),
        "fares": float(rides["fare"].sum()),
        "total_km": float(driven_km.sum()),
        "empty_km": float(totals.empty_km.sum()),
        "moving_km": float(totals.moving_km.sum()),
        "share_empty_km": ratio(totals.empty_km.sum(), driven_km.sum()),
        "hours_on_duty": duty_seconds / 3600,
        "utilisation": ratio(ledger.loaded_seconds(end) - ledger.loaded_seconds(start), duty_seconds),
        "earnings_per_hour": ratio(by_driver.sum(), duty_seconds / 3600),
        **income_spread(by_driver),
    }


def _by_decision(day: StreetSimulator, counted: BoolArray, served: BoolArray) -> Columns:
    epochs = day.epochs
    served_at = day.served_at
    last_chance = np.minimum(day.offered_at + day.rules.patience, epochs - 1)
    early = served & ~counted
    return {
        "epoch": np.arange(epochs),
        "offered": np.bincount(day.offered_at[counted], minlength=epochs),
        "served": np.bincount(served_at[served & counted], minlength=epochs),
        "lost": np.bincount(last_chance[~served & counted], minlength=epochs),
        "moved": day.moved,
        "idle": day.idle,
        "income": day.earned - np.bincount(served_at[early], day.table["income"][early], epochs),
    }


def _by_request(day: StreetSimulator, rides: Columns) -> Columns:
    requests = day.requests
    fares = day.scenario.city.fares
    times = {name: np.full(len(requests), np.nan) for name in ("picked_up", "dropped_off")}
    for name, column in times.items():
        column[rides["request"]] = rides[name]
    return {
        "request": np.arange(len(requests)),
        "released": released(day.scenario, requests),
        "pickup_latitude": requests.pickup[:, 0],
        "pickup_longitude": requests.pickup[:, 1],
        "dropoff_latitude": requests.dropoff[:, 0],
        "dropoff_longitude": requests.dropoff[:, 1],
        "party": day.table["party"].copy(),
        "fare": fares.base + fares.per_km * requests.km.astype(np.float64),
        "vehicle": day.vehicle_of.copy(),
        **times,
        "status": np.where(day.vehicle_of >= 0, "served", "lost"),
    }
