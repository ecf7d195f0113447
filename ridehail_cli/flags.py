"""The flags that commands share, and reading their values."""

import os
from collections.abc import Callable
from dataclasses import fields
from json import JSONDecodeError
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

if TYPE_CHECKING:
    from ridehail_agents.evaluation.registry import AgentLike
    from ridehail_env.tasks import Task

Item = TypeVar("Item")


def option(metavar: str, text: str, *names: str, default: str = "", **limits: Any) -> Any:
    """A flag that takes a value. `default` says in words what its absence means."""
    return typer.Option(*names, metavar=metavar, help=f"{text} [default: {default}]" if default else text, **limits)


ScenarioFolder = Annotated[Path | None, option("DIR", "A prepared scenario.", default="the built-in synthetic city")]
Days = Annotated[str | None, option("D,D", "Test days; earlier ones are history.", default="the last quarter")]
Settings = Annotated[list[str] | None, option("AGENT.NAME=V,V", "Like mnfba.samples=1,5,10. Repeatable.", "--set")]
Hours = Annotated[str | None, option("FROM-TO", "Play only these hours, like 8-12.")]
WarmUp = Annotated[
    float | None, option("MINUTES", "Play these minutes before --hours, or first, and do not count them.", min=0)
]
Placement = Annotated[str, option("demand|even", "Where the fleet starts.")]
Streets = Annotated[bool, typer.Option("--streets", help="Play single vehicles, which drive to pickups and may pool.")]
Start = Annotated[
    Path | None,
    option("FILE", "On streets, latitudes and longitudes: a vehicle starts at each row.", default="at past pickups"),
]
TaskName = Annotated[
    str | None,
    option("NAME", "A task, like pool or my_module:my_task. It gives the scenario, fleet, rules and days.", "--task"),
]
Split = Annotated[str | None, option("validation|test", "Which of the task's days to play.", default="test")]
Areas = Annotated[
    Path | None, option("FILE", "Named shapes, such as neighbourhoods, by which the report lists service and waits.")
]
Workers = Annotated[int, option("N", "Make the runs in N single-threaded processes.", min=1)]
ClusterAddress = Annotated[str | None, option("ADDRESS", "Make the runs on this Dask cluster.")]
Resume = Annotated[Path | None, option("DIR", "Keep finished runs here, and do not repeat them.")]

ROLES = (
    "time, date; pickup_lat, pickup_lon, dropoff_lat, dropoff_lon; pickup_zone, dropoff_zone; pickup, dropoff; "
    "route; count; dropoff_time, duration"
)
Columns = Annotated[
    str | None,
    option("ROLE=NAME,...", f"Columns by name, or by number from 1 where there is no header. Roles: {ROLES}."),
]
Zones = Annotated[Path | None, option("F", "For trips with ids: a shapefile, zip or GeoJSON, or a table of points.")]
ZoneField = Annotated[str | None, option("NAME", "The shapes' field that holds the zone ids.")]
FORMATS = (
    "day-first, month-first, year-first; seconds or minutes since midnight; spreadsheet; or like '%d/%m/%Y %H:%M'."
)
DateFormat = Annotated[str | None, option("FORMAT", FORMATS)]
Day = Annotated[str | None, option("DATE", "The date of times that have none, like 2023-03-06.")]
Encoding = Annotated[str | None, option("NAME", "Of text files, like gbk or cp949.", default="told from the file")]
SwapAxes = Annotated[bool, typer.Option("--swap-axes", help="Exchange the latitudes and longitudes that are read.")]
Timezone = Annotated[str | None, option("ZONE", "The city's time zone, if times are true UTC or Unix times.")]
Bbox = Annotated[str | None, option("W,S,E,N", "The area.", default="the paper's New York, or fitted")]


def listed(flag: str, text: str, read: Callable[[str], Item], example: str, count: int | None = None) -> list[Item]:
    """The comma-separated items of `text`."""
    try:
        items = [read(part.strip()) for part in text.split(",") if part.strip()]
    except ValueError:
        items = []
    if not items or (count is not None and len(items) != count):
        raise typer.BadParameter(f"{text!r:.80} cannot be read. Write it like {flag} {example}", param_hint=flag)
    return items


def count(text: str) -> int:
    """A whole number in a list. Leading zeros are refused, because 10,000 would be read as 10 and 0."""
    if len(text) > 1 and text.startswith("0"):
        raise ValueError(text)
    return int(text)


def was_typed(context: typer.Context, name: str) -> bool:
    """Whether the flag of this parameter was given, and not left at its default."""
    return getattr(context.get_parameter_source(name), "name", "") != "DEFAULT"


def days_of(text: str | None) -> list[str] | None:
    """The dates of `--days`."""
    return None if text is None else listed("--days", text, str, "2016-02-22,2016-02-23")


def hours_of(text: str | None) -> tuple[float, float] | None:
    """The start and end of `--hours`."""
    if text is None:
        return None
    start, end = listed("--hours", text.replace("-", ","), float, "8-12", count=2)
    return start, end


def options_of(given: dict[str, Any], options: Any, **more: Any) -> dict[str, Any]:
    """The `given` flags that are fields of the dataclass `options`, with lists and spans read; and `more`."""
    readers: dict[str, Callable[[str], Any]] = {
        "bbox": lambda text: listed("--bbox", text, float, "-74.05,40.68,-73.90,40.88", count=4) if text else None,
        "columns": lambda text: dict(listed("--columns", text, _role, "time=started,pickup_lat=y1")) if text else {},
        "dates": lambda text: listed("--dates", text, str, "2016-02-01,2016-02-28", count=2) if text else None,
        "days": days_of,
        "hours": hours_of,
    }
    named = {part.name: given[part.name] for part in fields(options) if given.get(part.name) is not None}
    return named | {name: readers[name](named[name]) for name in readers if name in named} | more


def settings_of(assignments: list[str] | None) -> dict[str, list[Any]]:
    """The values of each `--set`: numbers, true, false and null as in JSON, anything else as text."""
    settings: dict[str, list[Any]] = {}
    for assignment in assignments or []:
        key, _, values = assignment.partition("=")
        if not values.strip(", "):
            raise typer.BadParameter(f"{assignment!r} has no value. Write mnfba.samples=1,5,10", param_hint="--set")
        settings.setdefault(key.strip(), []).extend(listed("--set", values, _value, "mnfba.samples=1,5,10"))
    return settings


def agents_of(names: list[str]) -> list["AgentLike"]:
    """The trained policy of each name that is a folder, and the other names as they are.

    A built-in name wins over a folder of that name, which can be written `./name`.
    """
    from ridehail_agents.evaluation.registry import AGENTS
    from ridehail_env import RideHailError
    from ridehail_train import load

    for name in names:
        if name.endswith(".py") and not os.path.isdir(name):
            module = os.path.basename(name).removesuffix(".py")
            raise RideHailError(f"{name} is a file. Name the agent's class in it, like {module}:MyAgent.")
    return [load(os.path.expanduser(name)) if name not in AGENTS and _is_path(name) else name for name in names]


def task_of(text: str | None) -> "Task | None":
    """The task of `--task`: a built-in one, or `my_module:my_task`."""
    from ridehail_env.tasks import task
    from ridehail_env.tasks.definition import imported_task

    if text is None:
        return None
    return imported_task(text) if ":" in text else task(text)


def _is_path(name: str) -> bool:
    if os.path.exists(name):
        return True
    module, colon, _ = name.partition(":")
    if colon and len(module) > 1:  # my_module:MyAgent; a single letter may be a drive
        return False
    return "/" in name or os.sep in name


def _role(text: str) -> tuple[str, str]:
    role, column = text.split("=", 1)
    return role.strip().replace("-", "_"), column.strip()


def _value(text: str) -> Any:
    from ridehail_env.plumbing.files import read_json

    try:
        return read_json(text.lower() if text in ("True", "False") else text, parse_constant=str)
    except JSONDecodeError:
        return text
