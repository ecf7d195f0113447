"""The flags that commands share, and reading their values."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

Item = TypeVar("Item")

ScenarioFolder = Annotated[
    Path | None, typer.Option(metavar="DIR", help="A prepared scenario. [default: the built-in synthetic city]")
]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="AGENT.NAME=V,V", help="Like mnfba.samples=1,5,10. Repeatable.")
]
Hours = Annotated[str | None, typer.Option(metavar="FROM-TO", help="Play only these hours, like 8-12.")]
Placement = Annotated[str, typer.Option(metavar="demand|even", help="Where the fleet starts.")]
Objective = Annotated[str, typer.Option(metavar="served|income", help="What is rewarded.")]
Reposition = Annotated[bool, typer.Option("--reposition", help="Let idle vehicles move between zones.")]
Patience = Annotated[int, typer.Option(metavar="EPOCHS", help="How long an unserved request stays open.")]
Workers = Annotated[int, typer.Option(metavar="N", min=1, help="Make the runs in N single-threaded processes.")]
ClusterAddress = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Make the runs on this Dask cluster.")]
Resume = Annotated[Path | None, typer.Option(metavar="DIR", help="Keep finished runs here, and do not repeat them.")]


def listed(flag: str, text: str, read: Callable[[str], Item], example: str, count: int | None = None) -> list[Item]:
    """The comma-separated items of `text`."""
    try:
        items = [read(part.strip()) for part in text.split(",") if part.strip()]
    except ValueError:
        items = []
    if not items or len(items) != (count or len(items)):
        raise typer.BadParameter(f"{text!r} cannot be read. Write it like {flag} {example}", param_hint=flag)
    return items


def count(text: str) -> int:
    """A whole number in a list. Leading zeros are refused, because 10,000 would be read as 10 and 0."""
    if len(text) > 1 and text.startswith("0"):
        raise ValueError(text)
    return int(text)


def hours_of(text: str | None) -> tuple[float, float] | None:
    """The start and end of `--hours`."""
    if text is None:
        return None
    start, end = listed("--hours", text.replace("-", ","), float, "8-12", count=2)
    return start, end


def bbox_of(text: str | None) -> list[float] | None:
    """The four sides of `--bbox`."""
    return listed("--bbox", text, float, "-74.05,40.68,-73.90,40.88", count=4) if text else None


def columns_of(text: str | None) -> dict[str, str]:
    """Each role of `--columns` with its column."""
    return dict(listed("--columns", text, _role, "time=started,pickup_lat=y1")) if text else {}


def settings_of(assignments: list[str] | None) -> dict[str, list[Any]]:
    """The values of each `--set`: numbers, true, false and null as in JSON, anything else as text."""
    settings: dict[str, list[Any]] = {}
    for assignment in assignments or []:
        key, _, values = assignment.partition("=")
        if not values.strip(", "):
            raise typer.BadParameter(f"{assignment!r} has no value. Write mnfba.samples=1,5,10", param_hint="--set")
        settings.setdefault(key.strip(), []).extend(listed("--set", values, _value, "mnfba.samples=1,5,10"))
    return settings


def _role(text: str) -> tuple[str, str]:
    role, column = text.split("=", 1)
    return role.strip().replace("-", "_"), column.strip()


def _value(text: str) -> Any:
    try:
        return json.loads(text.lower() if text in ("True", "False") else text, parse_constant=str)
    except ValueError:
        return text
