"""What a task is."""

import zlib
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any

from ridehail_env.plumbing.errors import whole_number
from ridehail_env.plumbing.progress import report
from ridehail_env.requests import Requests
from ridehail_env.rules import Rules
from ridehail_env.scenario import Scenario
from ridehail_env.synthetic.day_cache import kept_days
from ridehail_env.synthetic.demand import Demand, Draw
from ridehail_env.synthetic.generate import first_dates
from ridehail_env.synthetic.portable_random import Stream
from ridehail_env.tasks.town import Town, TownDemand

FIXED, TRAINING = 0, 1  # Each kind of day has its own random streams.


@dataclass(frozen=True)
class Task:
    """A scenario, a fleet and rules, with fixed validation and test days. Get one with `task(name)`."""

    name: str
    about: str  # what makes it hard
    town: Town
    fleet: int
    rules: Rules  # `StreetRules` on streets
    split: tuple[int, int, int]  # how many history, validation and test days there are
    version: int = 0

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
        return Task, tuple(getattr(self, part.name) for part in fields(self))

    def __deepcopy__(self, memo: dict[int, Any]) -> "Task":
        return self
