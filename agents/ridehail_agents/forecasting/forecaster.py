"""What a forecaster is, and what it sees."""

import contextlib
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from ridehail_agents.evaluation.registry import import_object
from ridehail_env import RideHailError, Scenario
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.errors import one_of
from ridehail_env.scenario import weekday

FORECASTERS = {
    "arima": "ridehail_agents.forecasting.arima:ARIMAForecaster",
    "tgnet": "ridehail_agents.forecasting.tgnet:TGNetForecaster",
    "last-value": "ridehail_agents.forecasting.naive:LastValueForecaster",
    "slot-mean": "ridehail_agents.forecasting.naive:SlotMeanForecaster",
}


@dataclass(frozen=True, eq=False)
class Counts:
    """A day's requests, served or not, counted from its first epoch on."""

    weekday: int  # 0 for Monday
    pickups: IntArray  # (epochs, zones)
    dropoffs: IntArray  # (epochs, zones) by when the trip ends if it is served at once

    @classmethod
    def of(cls, scenario: Scenario, date: str) -> "Counts":
        """A whole day of a scenario."""
        day = scenario.day(date)
        epochs = scenario.epochs
        zones = scenario.city.zones

        def count(epoch: IntArray, zone: IntArray) -> IntArray:
            counts = np.bincount(epoch.astype(np.int64) * zones + zone, minlength=epochs * zones)
            return counts[: epochs * zones].reshape(epochs, zones).astype(np.int32)

        arrival = day.epoch + scenario.city.travel[day.origin, day.destination]
        return cls(weekday(date), count(day.epoch, day.origin), count(arrival, day.destination))

    @property
    def epoch(self) -> int:
        """The latest epoch counted."""
        return len(self.pickups) - 1

    def until(self, epoch: int) -> "Counts":
        """A copy of what is known in `epoch`, its own requests included."""
        return Counts(self.weekday, self.pickups[: epoch + 1].copy(), self.dropoffs[: epoch + 1].copy())


@runtime_checkable
class Forecaster(Protocol):
    """A model of demand. It is built, and so fitted, as `MyForecaster(history, stage)`."""

    def forecast(self, today: Counts) -> FloatArray:
        """(zones,) the requests expected to start in each zone in the `stage` epochs after `today.epoch`."""


ForecasterLike = str | Callable[[Scenario, int], Forecaster]


def build_forecaster(kind: ForecasterLike, history: Scenario, stage: int) -> Forecaster:
    """Fit the forecaster of a built-in name, of `my_module:MyForecaster`, or of a class."""
    if isinstance(kind, str):
        kind = import_object(kind if ":" in kind else FORECASTERS[one_of("forecaster", kind, FORECASTERS)])
    try:
        inspect.signature(kind).bind(history, stage)
    except (TypeError, ValueError):
        raise RideHailError(
            f"The forecaster {kind!r} cannot be built. Give the name of one, like arima or my_module:MyForecaster, "
            "or a class whose constructor takes (history, stage)."
        ) from None
    forecaster = kind(history, stage)
    if not isinstance(forecaster, Forecaster):
        raise RideHailError(f"{type(forecaster).__name__} is not a forecaster. Give it the method forecast(today).")
    return forecaster


def checked_forecast(forecaster: Forecaster, today: Counts) -> FloatArray:
    """The forecast, with anything below 0 raised to 0."""
    forecast = forecaster.forecast(today)
    zones = today.pickups.shape[1]
    with contextlib.suppress(TypeError, ValueError):
        demand = np.asarray(forecast, np.float64)
        if demand.shape == (zones,) and np.isfinite(demand).all():
            return demand.clip(0)
    raise RideHailError(
        f"{type(forecaster).__name__}.forecast must return a finite number for each of the {zones:,} zones, "
        f"but in epoch {today.epoch} it returned {forecast!r:.60}."
    )
