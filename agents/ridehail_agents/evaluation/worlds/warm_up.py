"""The first epochs of a day, which are played so that the fleet is busy, and are not counted."""

import math
import numbers
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ridehail_agents.evaluation.metrics import Run
from ridehail_env import RideHailError, Scenario
from ridehail_env.plumbing.arrays import BoolArray, FloatArray


class WarmUp(ABC):
    """Follows a simulator through a day whose first `epochs` are not counted.

    A request counts if it is made after the warm-up. One that is made in it does not, even if it is served later.
    """

    def __init__(self, day: Any, epochs: int) -> None:
        self.day = day
        self.epochs = epochs
        self.counted: BoolArray = day.requests.epoch >= epochs  # (requests,)
        self.income: FloatArray = day.scenario.city.fares.income(day.requests.km)  # (requests,)
        self._earned = 0.0

    def after_step(self, reward: float) -> None:
        """Take note of the step that was just played."""
        if self.day.epoch <= self.epochs:
            self._earned += reward

    def reward(self) -> float:
        """The part of the finished day's reward that is not counted."""
        served_later = ~self.counted & (self.day.served_at >= self.epochs)
        if self.day.rules.objective == "income":
            return self._earned + float(self.income[served_later].sum(dtype=np.float64))
        return self._earned + int(served_later.sum())

    @abstractmethod
    def measure_rest(self, *, trips: bool, stops: bool, requests: bool = False) -> Run:
        """The figures and tables of the finished day after its warm-up."""


def with_warm_up(whole: Scenario, hours: tuple[float, float] | None, minutes: float) -> tuple[Scenario, int]:
    """The part of the `whole` scenario to play, and how many of its epochs are warm-up.

    The warm-up comes before the `hours`. Without them, it takes the first minutes of the scenario.
    It is rounded up to whole epochs.
    """
    if isinstance(minutes, bool) or not isinstance(minutes, numbers.Real) or not 0 <= minutes <= 24 * 60:
        raise RideHailError(f"The warm-up must be a number of minutes from 0 to 1,440, like 30, not {minutes!r:.60}.")
    epoch_seconds = whole.city.epoch_seconds
    epochs = math.ceil(minutes * 60 / epoch_seconds)
    if hours is None:
        if epochs >= whole.epochs:
            raise RideHailError(
                f"A warm-up of {minutes:g} minutes leaves nothing of {whole.label} to count. Give a shorter one."
            )
        return whole, epochs

    counted = whole.between(*hours)
    if not epochs:
        return counted, 0
    available = counted.first_epoch - whole.first_epoch
    if epochs > available:
        raise RideHailError(
            f"A warm-up of {minutes:g} minutes is played before {counted.clock(0)}, but {whole.label} begins at "
            f"{whole.clock(0)}. Give a shorter --warm-up, or later --hours."
        )
    start_hour = (counted.first_epoch - epochs) * epoch_seconds / 3600
    return whole.between(max(start_hour, whole.hours[0]), hours[1]), epochs


def after_warm_up(played: Scenario, epochs: int) -> Scenario:
    """The counted part of a scenario whose first `epochs` are warm-up."""
    if not epochs:
        return played
    start_hour = (played.first_epoch + epochs) * played.city.epoch_seconds / 3600
    return played.between(start_hour, played.hours[1])
