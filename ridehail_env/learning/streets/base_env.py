"""What the learners' envs on streets share: their options, and the day that each episode plays."""

from collections.abc import Mapping
from typing import Any

from ridehail_env import tasks
from ridehail_env.fleet import Fleet
from ridehail_env.learning.base_env import LearnerEnv
from ridehail_env.learning.days import DayKey, episode_number, name_of, single_day
from ridehail_env.learning.raw_env import open_raw_env
from ridehail_env.plumbing.files import PathLike
from ridehail_env.scenario import Scenario, date_text
from ridehail_env.streets import schedule
from ridehail_env.streets.env import RideHailStreetsEnv
from ridehail_env.streets.simulator import StreetSimulator

FRESH_DAYS = 1 << 31  # An episode of a task plays one of this many training days.


class StreetLearnerEnv(LearnerEnv[StreetSimulator]):
    """It takes the options of `RideHailStreetsEnv`, or a `task` in their place."""

    _raw: RideHailStreetsEnv

    def __init__(
        self,
        scenario: Scenario | PathLike | None,
        fleet: Fleet | None,
        task: "str | tasks.Task | None",
        split: str | None,
        render_mode: str | None,
        options: Mapping[str, Any],
    ) -> None:
        raw, self.task = open_raw_env(
            RideHailStreetsEnv, "streets", scenario, fleet, task=task, split=split, render_mode=render_mode, **options
        )
        self._raw = raw
        self._plays_fresh_days = split in (None, "train")
        self.scenario = raw.scenario
        self.city = raw.city
        self.history = raw.history
        self.rules = raw.rules
        self.fleet = raw.fleet
        self.starts = raw.starts
        self.dates = raw.dates
        self.render_mode = render_mode

    def _start_simulator(self, seeded: bool, options: Mapping[str, Any]) -> dict[str, Any]:
        """Set `_simulator` to the day that the options name, or to a drawn one. Returns the `info` of `reset`."""
        episode_number(0, seeded, options)  # This only checks the options: here no day depends on earlier episodes.
        day: DayKey
        if self.task and self._plays_fresh_days and "day" not in options:
            day = int(self.np_random.integers(FRESH_DAYS))
            scenario, date = single_day(self.scenario, day, self.task.training_day(day)[1])
        else:
            drawn = self.dates[self.np_random.integers(len(self.dates))]
            day = date = date_text(options.get("day", drawn))
            scenario = self.scenario
        slots = schedule.most_open_requests(scenario, [scenario.day(date)], self.rules)
        self._simulator = StreetSimulator(scenario, date, self.starts, self.rules, slots, self._raw.chargers)
        return {"day": name_of(day), "vehicles": self._vehicles()}
