"""The outcome of a run, and the measures that both worlds share."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
class Run:
    """One agent's day: its figures, and tables as columns."""

    figures: dict[str, Any]
    epochs: Columns = field(default_factory=dict)
    zones: Columns = field(default_factory=dict)
    trips: Columns = field(default_factory=dict)  # every drive of every vehicle, if asked for
    stops: Columns = field(default_factory=dict)  # every stop of every single vehicle, if asked for
    requests: Columns = field(default_factory=dict)  # what became of every request on streets, if asked for


@dataclass(frozen=True)
class Failure:
    """Why a run did not finish."""

    error: str
    traceback: str = ""
    mistake: bool = False  # whether it was a RideHailError
    wrong_world: bool = False  # whether the mistake was to play an agent of the other world


def rows_of(table: Columns, which: slice | np.ndarray) -> Columns:
    """The rows of a table that a slice, a mask or indices pick."""
    return {name: column[which] for name, column in table.items()}


def ratio(part: float, whole: float) -> float:
    """`part / whole`, or NaN."""
    return float(part / whole) if whole else float("nan")


def income_spread(incomes: np.ndarray) -> dict[str, float]:
    """How unequal the drivers' incomes are."""
    count = len(incomes)
    gini = ratio((np.sort(incomes) * (2 * np.arange(count) - count + 1)).sum(), count * np.abs(incomes).sum())
    return {"income_std": float(incomes.std()) if count else float("nan"), "income_gini": gini}


def by_zone(origin: np.ndarray, taken: np.ndarray, mean_idle: np.ndarray) -> Columns:
    """The zones' table, from each request's zone and whether it was `taken`."""
    zones = len(mean_idle)
    offered = np.bincount(origin, minlength=zones)
    served = np.bincount(origin[taken], minlength=zones)
    return {
        "zone": np.arange(zones),
        "offered": offered,
        "served": served,
        "rsr": np.divide(served, offered, out=np.full(zones, np.nan), where=offered > 0),
        "mean_idle": mean_idle,
    }


def plain(value: object) -> object:
    """What JSON holds for a value that it has no type for."""
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else getattr(value, "__name__", str(value))


def shown(value: float, pattern: str) -> str:
    """A formatted number, or a dash for NaN."""
    return "-" if math.isnan(value) else format(value, pattern)
