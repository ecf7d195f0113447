"""What is measured on a played day."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ridehail_env.zones.ledger import Ledger, replay
from ridehail_env.zones.simulator import Simulator

Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
class Run:
    """One agent's day: its figures, and tables as columns."""

    figures: dict[str, Any]
    epochs: Columns = field(default_factory=dict)
    zones: Columns = field(default_factory=dict)
    trips: Columns = field(default_factory=dict)  # every drive of every vehicle, if asked for
    stops: Columns = field(default_factory=dict)  # every stop of every single vehicle, if asked for


@dataclass(frozen=True)
class Failure:
    """Why a run did not finish."""

    error: str
    traceback: str = ""
    mistake: bool = False  # whether it was a RideHailError


def measure(day: Simulator, *, trips: bool = False) -> Run:
    """The figures of a finished day. A ratio with nothing to divide by is NaN."""
    ledger, requests, vehicles = replay(day), day.requests, int(day.fleet.sum())
    served, loaded = day.served_at >= 0, ledger.request >= 0
    by_driver = np.bincount(ledger.vehicle, ledger.income, vehicles)
    waited = (day.served_at - requests.epoch)[served].sum() * day.scenario.city.epoch_seconds / 60
    figures = {
        "requests": len(requests),
        "served": int(served.sum()),
        "rsr": ratio(served.sum(), len(requests)),
        "adi": float(ledger.income.sum()),
        "empty_km": float(ledger.empty_km.sum()),
        "utilisation": ratio((ledger.arrival.clip(max=day.epochs) - ledger.epoch)[loaded].sum(), vehicles * day.epochs),
        "mean_wait_minutes": ratio(waited, served.sum()),
        **income_spread(by_driver),
    }
    zones = by_zone(requests.origin, served, day.supply[: day.epochs].mean(axis=0))
    return Run(figures, _by_epoch(day, ledger), zones, _by_drive(ledger) if trips else {})


def ratio(part: float, whole: float) -> float:
    """`part / whole`, or NaN."""
    return float(part / whole) if whole else float("nan")


def income_spread(incomes: np.ndarray) -> dict[str, float]:
    """How unequal the drivers' incomes are."""
    count = len(incomes)
    gini = ratio((np.sort(incomes) * (2 * np.arange(count) - count + 1)).sum(), count * np.abs(incomes).sum())
    return {"income_std": float(incomes.std()) if count else float("nan"), "income_gini": gini}


def _by_epoch(day: Simulator, ledger: Ledger) -> Columns:
    epochs, loaded = day.epochs, ledger.request >= 0
    last_chance = np.minimum(day.requests.epoch[day.served_at < 0] + day.rules.patience, epochs - 1)
    return {
        "epoch": np.arange(epochs),
        "offered": np.bincount(day.requests.epoch, minlength=epochs),
        "served": np.bincount(ledger.epoch[loaded], minlength=epochs),
        "lost": np.bincount(last_chance, minlength=epochs),
        "moved": np.bincount(ledger.epoch[~loaded], minlength=epochs),
        "idle": day.supply[:epochs].sum(axis=1),
        "income": np.bincount(ledger.epoch, ledger.income, epochs).astype(float),
    }


def by_zone(origin: np.ndarray, taken: np.ndarray, mean_idle: np.ndarray) -> Columns:
    """The zones' table, from each request's zone and whether it was `taken`."""
    zones = len(mean_idle)
    offered, served = np.bincount(origin, minlength=zones), np.bincount(origin[taken], minlength=zones)
    return {
        "zone": np.arange(zones),
        "offered": offered,
        "served": served,
        "rsr": np.divide(served, offered, out=np.full(zones, np.nan), where=offered > 0),
        "mean_idle": mean_idle,
    }


def _by_drive(ledger: Ledger) -> Columns:
    order = np.argsort(ledger.vehicle, kind="stable")
    return {name: column[order] for name, column in vars(ledger).items()}


def plain(value: object) -> object:
    """What JSON holds for a value that it has no type for."""
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else getattr(value, "__name__", str(value))


def shown(value: float, pattern: str) -> str:
    """A formatted number, or a dash for NaN."""
    return "-" if math.isnan(value) else format(value, pattern)
