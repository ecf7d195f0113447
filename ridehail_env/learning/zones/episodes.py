"""The options of RideHailValues-v1, and the draw of an episode's day and fleet."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ridehail_env import tasks
from ridehail_env.day_env import DayEnv
from ridehail_env.fleet import Fleet, starting_fleet
from ridehail_env.learning.days import DayKey, name_of
from ridehail_env.learning.raw_env import open_raw_env
from ridehail_env.learning.zones.graph import EDGE_FEATURES
from ridehail_env.learning.zones.resampling import AS_IT_WAS
from ridehail_env.learning.zones.view import ValuesView
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.plumbing.errors import RideHailError, whole_number
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.limits import MAX_FLEET
from ridehail_env.requests import Requests
from ridehail_env.scenario import Scenario, date_text
from ridehail_env.zones.env import RideHailEnv

# A task's day takes far longer to generate than to play, so envs side by side draw from one moving window of days.
WINDOW = 21  # days
EPISODES_A_DAY = 4  # after which the window moves on by one day


@dataclass(frozen=True, eq=False)
class Episode:
    """Everything that decides how an episode goes, apart from the actions."""

    day: DayKey
    draw: int  # the seed of the resampling
    fleet: IntArray  # (zones,)

    @property
    def info(self) -> dict[str, Any]:
        """What `reset` tells of it."""
        return {"day": name_of(self.day), "resampled": self.draw != AS_IT_WAS, "vehicles": int(self.fleet.sum())}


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
        for name, value in ("resample", resample or False), ("graph", graph):
            if value not in (True, False):
                raise RideHailError(f"{name} must be True or False, not {value!r}.")
        raw, self.task = open_raw_env(RideHailEnv, "zones", scenario, fleet, task=task, split=split, **options)
        self._raw: DayEnv[Any] = raw
        self.scenario = raw.scenario
        self.city = raw.city
        self.history = raw.history
        self.rules = raw.rules
        self.fleet = raw.fleet
        self.dates = raw.dates
        self._range = _checked_range(fleet_range)
        self._placement = options.get("placement", "demand")
        self._test = raw.scenario.split(self.task.test_days if self.task else options.get("test_days"))[1]
        training = split in (None, "train") and bool(self.history.days)
        self._plays_fresh_days = self.task is not None and training
        self._resample = training if resample is None else resample
        self.view = view = ValuesView(self.history, self.rules, base_values, graph=graph)
        self.zones: IntArray = view.zones.copy()
        self.city_features = view.city_features
        self.zone_features = view.zone_features
        self.edge_features = EDGE_FEATURES

    def draw(self, rng: np.random.Generator, number: int, options: Mapping[str, Any]) -> Episode:
        """The episode that follows `number` others. A day that `options` names is played as it was."""
        days = self.days(number)
        day = days[rng.integers(len(days))]
        draw = int(rng.integers(1, 2**63)) if self._resample else AS_IT_WAS
        if "day" in options:
            day = date_text(options["day"])
            draw = AS_IT_WAS
            self.scenario.day(day)  # This refuses a day that the scenario lacks.
        if not self._range:
            return Episode(day, draw, self.fleet)
        size = int(rng.integers(*self._range, endpoint=True))
        return Episode(day, draw, starting_fleet(self.history, size, self._placement, self._test))

    def days(self, number: int) -> list[DayKey]:
        """The days from which the episode that follows `number` others is drawn."""
        first = number // EPISODES_A_DAY
        return list(range(first, first + WINDOW) if self._plays_fresh_days else self.dates)

    def requests(self, day: DayKey) -> Requests:
        """A day before it is resampled."""
        return self.task.training_day(day)[1] if self.task and isinstance(day, int) else self.scenario.day(str(day))


def _checked_range(sizes: Any) -> tuple[int, int] | None:
    if sizes is None:
        return None
    if np.shape(sizes) != (2,):
        raise RideHailError(f"fleet_range must be the least and the most vehicles, like (50, 200), not {sizes!r:.60}.")
    least = whole_number("The start of fleet_range", sizes[0], 0, MAX_FLEET)
    return least, whole_number("The end of fleet_range", sizes[1], least, MAX_FLEET)
