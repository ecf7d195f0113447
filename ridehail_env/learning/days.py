"""Which days a learners' env plays: those of a scenario, or the fresh days of a task."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from ridehail_env import tasks
from ridehail_env.plumbing.errors import RideHailError, one_of, whole_number
from ridehail_env.requests import Requests
from ridehail_env.scenario import Scenario, date_text, weekday

DayKey = str | int  # a date, or the number of a task's training day


def weekday_of(day: DayKey) -> int:
    """0 for Monday."""
    return weekday(day) if isinstance(day, str) else day % 7


def name_of(day: DayKey) -> str:
    """What `info["day"]` calls the day."""
    return day if isinstance(day, str) else f"training day {day}"


def single_day(scenario: Scenario, day: DayKey, requests: Requests) -> tuple[Scenario, str]:
    """A scenario with only these requests, and their date. A training day is given a date on its weekday."""
    date = day if isinstance(day, str) else datetime.date.fromisocalendar(2016, 1, weekday_of(day) + 1).isoformat()
    return replace(scenario, days={date: requests}), date


def without(scenario: Scenario, days: str | Iterable[str]) -> Scenario:
    """The scenario less these days, all of which it must have."""
    left_out = scenario.select([days] if isinstance(days, str) else map(date_text, days)).days
    return scenario.select(date for date in scenario.dates if date not in left_out)


def episode_number(played: int, seeded: bool, options: Mapping[str, Any]) -> int:
    """Check the options of `reset`, and return how many episodes count as played since the last seed."""
    for name in options:
        one_of("reset option", name, ["day", "episode"])
    return whole_number("episode", options.get("episode", 0 if seeded else played))


def checked_task(name: "str | tasks.Task", world: str | None, others: Mapping[str, Any]) -> "tasks.Task":
    """The task. It is refused if it is not played in `world`, or if one of the `others` options is not None."""
    task = tasks.task(name)
    if world is not None and world != task.rules.world:
        names = ", ".join(each for each in tasks.TASKS if tasks.task(each).rules.world == world)
        raise RideHailError(f"The task {task.name} is played on {task.rules.world}. The tasks on {world} are: {names}.")
    if given := [option for option, value in others.items() if value is not None]:
        raise RideHailError(f"The task {task.name} fixes its own {' and '.join(given)}. Leave out one or the other.")
    return task
