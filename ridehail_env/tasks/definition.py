"""What a task is."""

import inspect
import re
import zlib
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ridehail_env.opening import open_scenario
from ridehail_env.plumbing.errors import RideHailError, whole_number
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.limits import MAX_FLEET
from ridehail_env.plumbing.progress import report
from ridehail_env.plumbing.user_classes import find_named
from ridehail_env.requests import Requests
from ridehail_env.resampling import resampled_day
from ridehail_env.rules import Rules, StreetRules, chosen_rules
from ridehail_env.scenario import Scenario, is_weekend, weekday
from ridehail_env.synthetic.day_cache import kept_days
from ridehail_env.synthetic.demand import Demand, Draw
from ridehail_env.synthetic.generate import first_dates
from ridehail_env.synthetic.portable_random import Stream
from ridehail_env.tasks.town import Town, TownDemand

FIXED, TRAINING = 0, 1  # Each kind of day has its own random streams.
# The names in the catalogue, which imports this module and so cannot be imported here.
BUILT_IN_NAMES = ("paper", "thin", "surge", "fine", "streets", "pool", "market", "electric")


@dataclass(frozen=True)
class Task:
    """A scenario, a fleet and rules, with fixed validation and test days.

    Get one with `task(name)`, or make one of your own trips with `Task.from_scenario`.
    """

    name: str
    about: str  # what makes it hard
    town: Town
    fleet: int
    rules: Rules  # `StreetRules` on streets
    split: tuple[int, int, int]  # how many history, validation and test days there are
    version: int = 0

    @staticmethod
    def from_scenario(
        name: str,
        scenario: Scenario | PathLike,
        fleet: int,
        rules: Rules | None = None,
        *,
        split: tuple[int, int, int] | None = None,
        about: str = "A task of one's own",
    ) -> "Task":
        """A task of one's own trips, which `make`, `train`, `evaluate` and `benchmark` take.

        Args:
            name: letters, digits, `_` and `-`. It cannot be that of a built-in task.
            scenario: a `Scenario` of at least three days, or its folder.
            fleet: the number of vehicles.
            rules: `StreetRules` for single vehicles. The default is the paper's zone world.
            split: how many history, validation and test days there are, in that order of date. By default the last
                quarter are test days, and the last quarter of the rest are validation days.
            about: a line for the scorecard.
        """
        source = open_scenario(scenario)
        fleet = whole_number("A task's fleet", fleet, 1, MAX_FLEET)
        days = _checked_split(split, source)
        return ScenarioTask(_checked_name(name), about, None, fleet, chosen_rules(rules, {}), days, source=source)

    @property
    def id(self) -> str:
        """The name to cite, like "thin-v0"."""
        return f"{self.name}-v{self.version}"

    @property
    def streets(self) -> bool:
        """Whether it is played by single vehicles."""
        return self.town.streets

    @property
    def validation_days(self) -> list[str]:
        """The dates on which to choose between settings or checkpoints."""
        return self._dates[self.split[0] : -self.split[2]]

    @property
    def test_days(self) -> list[str]:
        """The dates that are scored."""
        return self._dates[-self.split[2] :]

    @cached_property
    def scenario(self) -> Scenario:
        """The history days, then the validation days, then the test days."""
        key = asdict(self) | {"rules": self.rules.stored()}
        requests = kept_days(self.id, key, self._fixed_draws, self.streets)
        days = dict(zip(self._dates, requests, strict=True))
        return Scenario(self.town.city, days, name=self.id, synthetic=True, pace=self.town.pace)

    def training_day(self, number: int) -> tuple[int, Requests]:
        """The weekday and requests of a fresh day, which is none of the scenario's and may be busier than all of them.

        Any `number` from 0 gives a day of its own, on the weekday `number % 7`.
        """
        number = whole_number("The training day's number", number)
        draw = self._draw(TRAINING, number)
        return number % 7, draw.requests(self._demand.points, self._demand.zone, 0, self.streets)

    @property
    def _dates(self) -> list[str]:
        return first_dates(sum(self.split))

    @cached_property
    def _demand(self) -> TownDemand:
        return TownDemand(self.town)

    def _draw(self, kind: int, number: int) -> Draw:
        return self._demand.day(number % 7, Stream([zlib.crc32(self.id.encode()), kind, number]))

    def _fixed_draws(self) -> tuple[Demand, list[Draw]]:
        draws = []
        for number in range(sum(self.split)):
            draws.append(self._draw(FIXED, number))
            report(f"Generating the task {self.id}", number + 1, sum(self.split))
        return self._demand, draws

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, part.name) for part in fields(self))

    def __deepcopy__(self, memo: dict[int, Any]) -> "Task":
        return self


@dataclass(frozen=True)
class ScenarioTask(Task):
    """A task whose days are given, and not generated. `Task.from_scenario` makes one."""

    town: None  # type: ignore[assignment]
    source: Scenario = field(default=None)  # type: ignore[assignment]  # It is always given.
    origin: str = field(default="", compare=False)  # like "my_module:my_task", if it was imported by that name

    @property
    def streets(self) -> bool:
        return isinstance(self.rules, StreetRules)

    @cached_property
    def scenario(self) -> Scenario:
        return self.source

    def training_day(self, number: int) -> tuple[int, Requests]:
        """The weekday and requests of a fresh day, which is resampled from the history days alone.

        The numbers take the history days in turn. The fresh day has that day's weekday and about its size, and draws
        its requests from all history days of its kind: weekdays, or weekends.
        """
        number = whole_number("The training day's number", number)
        history = self._dates[: self.split[0]]
        pattern = history[number % len(history)]
        alike = [date for date in history if is_weekend(weekday(date)) == is_weekend(weekday(pattern))]
        rng = np.random.default_rng([zlib.crc32(self.id.encode()), TRAINING, number])
        return weekday(pattern), resampled_day(self.source, alike, len(self.source.days[pattern]), rng)

    @property
    def _dates(self) -> list[str]:
        return self.source.dates


def imported_task(path: str) -> Task:
    """The task `my_module:my_task`, or the one that a function of that name returns."""
    found = find_named(path, "task", "my_task")
    if callable(found) and not inspect.signature(found).parameters:
        found = found()
    if not isinstance(found, Task):
        module_name, _, name = path.rpartition(":")
        raise RideHailError(f"The module {module_name} has no task {name!r}. Make one with Task.from_scenario.")
    return replace(found, origin=path) if isinstance(found, ScenarioTask) else found


def _checked_name(name: object) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w-]{0,59}", name):
        raise RideHailError(f"A task's name has up to 60 letters, digits, _ and -, like 'my-city', not {name!r:.80}.")
    if name in BUILT_IN_NAMES:
        raise RideHailError(f"{name} is a built-in task, with which yours would be confused. Choose another name.")
    return name


def _checked_split(split: object, scenario: Scenario) -> tuple[int, int, int]:
    days = len(scenario.days)
    if days < 3:
        raise RideHailError(
            f"A task needs a history day, a validation day and a test day, and {scenario.label} has {days}. "
            "Prepare more days."
        )
    if split is None:
        test = max(1, days // 4)
        validation = max(1, (days - test) // 4)
        return days - test - validation, validation, test
    if isinstance(split, tuple | list) and len(split) == 3:
        history, validation, test = (whole_number("Each part of a task's split", part, 1) for part in split)
        if history + validation + test == days:
            return history, validation, test
    raise RideHailError(
        f"split must count the history, validation and test days, which in {scenario.label} are {days:,} in all, "
        f"like ({days - 2}, 1, 1), not {split!r:.60}."
    )
