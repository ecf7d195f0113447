"""What is measured on a day of single vehicles."""

import numpy as np

from ridehail_agents.evaluation.metrics import Columns, Run, by_zone, income_spread, ratio
from ridehail_env.streets.ledger import StreetLedger
from ridehail_env.streets.simulator import StreetSimulator


def measure_streets(day: StreetSimulator, *, trips: bool = False, stops: bool = False) -> Run:
    """The figures of a finished day, with the rides that end after it. A ratio with nothing to divide by is NaN."""
    ledger, scenario, vehicles = StreetLedger(day), day.scenario, len(day.starts)
    rides, city = ledger.rides(), scenario.city
    served, driven, empty = len(rides.request), ledger.loaded_km + ledger.empty_km, float(ledger.empty_km.sum())
    by_driver = np.bincount(rides.vehicle, rides.income, vehicles) - city.fares.fuel_per_km * driven
    end = (scenario.first_epoch + scenario.epochs) * city.epoch_seconds
    figures = {
        "requests": len(day.requests),
        "served": served,
        "rsr": ratio(served, len(day.requests)),
        "adi": float(by_driver.sum()),
        "km_served": float(rides.km.sum(dtype=np.float64)),
        "mean_wait_minutes": ratio((rides.picked_up - rides.released).sum() / 60, served),
        "mean_delay_minutes": ratio(rides.delay.sum() / 60, served),
        "share_pooled": ratio(rides.pooled.sum(), served),
        "empty_km": empty,
        "share_empty_km": ratio(empty, driven.sum()),
        "utilisation": ratio(ledger.loaded_seconds(end), vehicles * scenario.epochs * city.epoch_seconds),
        **income_spread(by_driver),
    }
    idle = np.bincount(day.travel.zone_of(day.travel.targets), day.idle_at, city.zones) / day.epochs
    zones = by_zone(day.requests.origin, day.served_at >= 0, idle)
    by_ride = {"fare" if name == "income" else name: column for name, column in vars(rides).items()}
    return Run(figures, _by_decision(day), zones, by_ride if trips else {}, ledger.stops() if stops else {})


def _by_decision(day: StreetSimulator) -> Columns:
    epochs, served = day.epochs, day.served_at >= 0
    last_chance = np.minimum(day.offered_at[~served] + day.rules.patience, epochs - 1)
    return {
        "epoch": np.arange(epochs),
        "offered": np.bincount(day.offered_at, minlength=epochs),
        "served": np.bincount(day.served_at[served], minlength=epochs),
        "lost": np.bincount(last_chance, minlength=epochs),
        "moved": day.moved,
        "idle": day.idle,
        "income": day.earned,
    }
