"""The agents' envs on a task, which `ridehail_env.make(task=...)` gives."""

import datetime
import math
import numbers
import warnings
from dataclasses import replace
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from ridehail_env.day_env import DayEnv, Observation, Played
from ridehail_env.plumbing.arrays import BoolArray, IntArray
from ridehail_env.plumbing.errors import RideHailError, one_of, whole_number
from ridehail_env.requests import Requests, most_open
from ridehail_env.rules import StreetRules
from ridehail_env.scenario import weekday
from ridehail_env.streets import schedule
from ridehail_env.streets.env import RideHailStreetsEnv
from ridehail_env.streets.simulator import StreetSimulator
from ridehail_env.tasks.catalogue import task as named_task
from ridehail_env.tasks.definition import Task
from ridehail_env.zones.env import RideHailEnv
from ridehail_env.zones.simulator import Simulator

SPLITS = ("train", "validation", "test")
FRESH_DAYS = 2**62  # from which `reset` draws one
# A fresh day may pass the busiest epoch and the longest trip of the task's own days. The spaces allow this many times
# as much, in every split, so that a policy fits all three.
HEADROOM = 2


def task_env(
    task: str | Task, split: str | None = None, render_mode: str | None = None, **others: Any
) -> "TaskEnv[Any]":
    """The env of a task's world, with its city, fleet and rules. `split` is "train", "validation" or "test"."""
    played = named_task(task)
    given = [name for name, value in others.items() if value is not None]
    if given:
        raise RideHailError(
            f"The task {played.name} fixes its own {' and '.join(given)}. With a task, give only split and render_mode."
        )
    split = one_of("split", "train" if split is None else split, SPLITS)
    return (StreetTaskEnv if played.streets else ZoneTaskEnv)(played, split, render_mode)


task_env.metadata = DayEnv.metadata  # type: ignore[attr-defined]  # Gymnasium reads the render modes here.


class TaskEnv(DayEnv[Played]):
    """What a task adds to the env of either world.

    In the split "train", `reset` draws a fresh day and gives its number as `info["day"]`. `options={"day": number}`
    plays it again, and a date plays a history day. Neither `scenario` nor `history` holds a validation or test day.
    In "validation" the history is the same. In "test" it has the validation days too, as in `benchmark`.

    Should a fresh day not fit the spaces, the requests that do not fit are left out, with a warning, and
    `info["left_out"]` counts them.
    """

    _slots: int

    def __init__(self, task: Task, split: str, render_mode: str | None = None) -> None:
        days = task.test_days if split == "test" else task.validation_days
        options: dict[str, Any] = {
            "fleet": task.fleet,
            "rules": task.rules,
            "split": "train" if split == "train" else "test",
            "test_days": days,
            "render_mode": render_mode,
        }
        super().__init__(task.scenario, **options)  # This is the constructor of the world's env.
        self.task = task
        self.split = split
        self._longest_km = math.ceil(HEADROOM * task.scenario.longest_km)
        self._slots *= HEADROOM
        self._widen_spaces()
        if split != "test":
            self.scenario = task.scenario.select(self.history.dates + (days if split == "validation" else []))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start `options["day"]`, or a day of the split drawn at random."""
        options = options or {}
        day = options.get("day")
        if self.split != "train" or not (day is None or isinstance(day, numbers.Integral)):
            return super().reset(seed=seed, options=options)

        gymnasium.Env.reset(self, seed=seed)
        number = int(self.np_random.integers(FRESH_DAYS)) if day is None else whole_number("day", day)
        day_of_week, requests = self.task.training_day(number)
        kept = self._fitting(requests)
        left_out = len(requests) - len(kept)
        if left_out:
            warnings.warn(
                f"The training day {number} of {self.task.id} is too busy, or its trips are too long, for the "
                f"observation: {left_out:,} of its {len(requests):,} requests are left out.",
                stacklevel=2,
            )
        date = self._unused_date(day_of_week)
        self.scenario = replace(self.history, days={**self.history.days, date: kept})
        observation, info = super().reset(options=options | {"day": date})
        return observation, info | {"day": number, "left_out": left_out}

    def _widen_spaces(self) -> None:
        world: Any = self
        self.action_space = world._action_space()
        parts = dict(world._observation_space().spaces)
        parts["income"] = self._income_space(self._slots, self._longest_km)
        if "km" in parts:
            parts["km"] = spaces.Box(0, self._longest_km, (self._slots,), np.float32)
        self.observation_space = spaces.Dict(parts)

    def _fitting(self, requests: Requests) -> Requests:
        """The requests that the observation has room for. Of an epoch with too many, the first are kept."""
        if isinstance(self.rules, StreetRules) and self.rules.book_ahead and requests.booked is not None:
            short_enough = requests[requests.km <= self._longest_km]
            return short_enough[_find_room(*schedule.open_epochs(self.history, short_enough, self.rules), self._slots)]
        offered = schedule.offered_at(self.history, requests)
        place_in_epoch = np.arange(len(offered)) - np.searchsorted(offered, offered)
        room = self._slots
        if most_open([offered], self.rules.patience) > room:
            room //= self.rules.patience + 1  # Requests of that many epochs can be open at once.
        fits = (place_in_epoch < room) & (requests.km <= self._longest_km)
        return requests if fits.all() else requests[fits]

    def _unused_date(self, day_of_week: int) -> str:
        """The first date after all of the task's days that falls on this weekday."""
        last = self.task.test_days[-1]
        days_later = (day_of_week - weekday(last) - 1) % 7 + 1
        return str(datetime.date.fromisoformat(last) + datetime.timedelta(days_later))


def _find_room(first: IntArray, last: IntArray, slots: int) -> BoolArray:
    """Which requests find a slot in every epoch from their `first` to their `last`. Those offered earlier go first."""
    epochs = int(last.max(initial=0)) + 2
    change = np.bincount(first, minlength=epochs) - np.bincount(last + 1, minlength=epochs)
    fits = np.ones(len(first), bool)
    if change.cumsum().max() <= slots:
        return fits
    taken = np.zeros(epochs, np.int64)
    for row in np.argsort(first, kind="stable"):
        # No later epoch is fuller than a request's first, since all that have a slot were offered by then.
        fits[row] = taken[first[row]] < slots
        taken[first[row] : last[row] + 1] += fits[row]
    return fits


class ZoneTaskEnv(TaskEnv[Simulator], RideHailEnv):
    """`RideHailEnv` on a task."""


class StreetTaskEnv(TaskEnv[StreetSimulator], RideHailStreetsEnv):
    """`RideHailStreetsEnv` on a task."""
