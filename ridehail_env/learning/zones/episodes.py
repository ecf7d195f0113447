"""The options of RideHailValues-v1, and the draw of an episode's day and fleet."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ridehail_env import tasks
from ridehail_env.fleet import DEFAULT_FLEET, Fleet, starting_fleet
from ridehail_env.learning.zones.graph import EDGE_FEATURES
from ridehail_env.learning.zones.resampling import AS_IT_WAS
from ridehail_env.learning.zones.view import ValuesView
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.plumbing.errors import RideHailError, one_of, whole_number
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.limits import MAX_FLEET
from ridehail_env.requests import Requests
from ridehail_env.scenario import Scenario, date_text, weekday
from ridehail_env.zones.env import RideHailEnv

# A task's day takes far longer to generate than to play, so envs side by side draw from one moving window of them.
WINDOW, EPISODES_A_DAY = 21, 4
OPTIONS = (
    *("scenario", "fleet", "task", "split", "resample", "fleet_range", "graph", "base_values"),
    *("test_days", "hours", "placement", "objective", "reposition", "patience"),
)

Day = str | int  # a date, or the number of a task's training day


@dataclass(frozen=True, eq=False)
class Episode:
    """All that decides an episode, but for the actions."""

    day: Day
    draw: int  # of the resampling
    fleet: IntArray  # (zones,)

    @property
    def info(self) -> dict[str, Any]:
        """What `reset` tells of it."""
        day = self.day if isinstance(self.day, str) else f"training day {self.day}"
        return {"day": day, "resampled": self.draw != AS_IT_WAS, "vehicles": int(self.fleet.sum())}


class Episodes:
    """What the single env and the vector env share. `RideHailValuesEnvV1` describes the options."""

    def __init__(
        self,
        scenario: Scenario | PathLike | None = None,
        fleet: Fleet | None = None,
        *,
        task: "str | tasks.Task | None" = None,
        split: str | None = None,
        resample: bool | None = None,
        fleet_range: tuple[int, int] | None = None,
        graph: bool = False,
        base_values: ArrayLike | None = None,
        **options: Any,
    ) -> None:
        for name in options:
            one_of("option", name, OPTIONS)
        for name, value in ("resample", resample or False), ("graph", graph):
            if value not in (True, False):
                raise RideHailError(f"{name} must be True or False, not {value!r}.")
        self.task = None if task is None else world_task(task, False, {"scenario": scenario, "fleet": fleet, **options})
        self._range, self._placement = _checked_range(fleet_range), options.get("placement", "demand")
        validating = self.task and split == "validation"
        if self.task:
            scenario, fleet = self.task.scenario, self.task.fleet
            options = {"test_days": self.task.test_days, **vars(self.task.rules)}
        fleet = DEFAULT_FLEET if fleet is None else fleet
        raw = RideHailEnv(scenario, fleet, split=None if validating else split, **options)
        self.scenario, self.city, self.history, self.rules = raw.scenario, raw.city, raw.history, raw.rules
        self.fleet, self._test = raw.fleet, raw.scenario.split(options.get("test_days"))[1]
        self.dates = self.task.validation_days if self.task and validating else raw.dates
        training = split in (None, "train") and bool(self.history.days)
        self._fresh, self._resample = self.task and training, training if resample is None else resample
        self.view = view = ValuesView(self.history, self.rules, base_values, graph=graph)
        self.zones: IntArray = view.zones.copy()
        self.city_features, self.zone_features = view.city_features, view.zone_features
        self.edge_features = EDGE_FEATURES

    def draw(self, rng: np.random.Generator, number: int, options: Mapping[str, Any]) -> Episode:
        """The episode that follows `number` others. A day that `options` names is played as it was."""
        days = self.days(number)
        day, draw = days[rng.integers(len(days))], int(rng.integers(1, 2**63)) if self._resample else AS_IT_WAS
        if "day" in options:
            day, draw = date_text(options["day"]), AS_IT_WAS
            self.scenario.day(day)
        if not self._range:
            return Episode(day, draw, self.fleet)
        size = int(rng.integers(*self._range, endpoint=True))
        return Episode(day, draw, starting_fleet(self.history, size, self._placement, self._test))

    def days(self, number: int) -> list[Day]:
        """The days from which the episode that follows `number` others is drawn."""
        first = number // EPISODES_A_DAY
        return list(range(first, first + WINDOW) if self._fresh else self.dates)

    def requests(self, day: Day) -> Requests:
        """A day before it is resampled."""
        return self.task.training_day(day)[1] if self.task and isinstance(day, int) else self.scenario.day(str(day))


def weekday_of(day: Day) -> int:
    """0 for Monday."""
    return weekday(day) if isinstance(day, str) else day % 7


def episode_number(following: int, seeded: bool, options: Mapping[str, Any]) -> int:
    """Check `reset`'s options, and count the episodes since the last seed."""
    for name in options:
        one_of("reset option", name, ["day", "episode"])
    return whole_number("episode", options.get("episode", 0 if seeded else following))


def world_task(name: "str | tasks.Task", streets: bool | None, others: Mapping[str, Any]) -> "tasks.Task":
    """The task, if it is of the world that `streets` names, if any, and none of the `others` options is set."""
    task = tasks.task(name)
    if streets is not None and streets != task.streets:
        names = ", ".join(each for each in tasks.TASKS if tasks.task(each).streets == streets)
        here, there = ("streets", "zones") if task.streets else ("zones", "streets")
        raise RideHailError(f"The task {task.name} is played on {here}. The tasks on {there} are: {names}.")
    if given := [option for option, value in others.items() if value is not None]:
        raise RideHailError(f"The task {task.name} fixes its own {' and '.join(given)}. Leave out one or the other.")
    return task


def _checked_range(sizes: Any) -> tuple[int, int] | None:
    if sizes is None:
        return None
    if np.shape(sizes) != (2,):
        raise RideHailError(f"fleet_range must be the least and the most vehicles, like (50, 200), not {sizes!r:.60}.")
    least = whole_number("The start of fleet_range", sizes[0], 0, MAX_FLEET)
    return least, whole_number("The end of fleet_range", sizes[1], least, MAX_FLEET)
