"""Reading the values of flags."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, TypeVar

import typer

Item = TypeVar("Item")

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


def hours_of(text: str | None) -> tuple[float, float] | None:
    """The start and end of `--hours`."""
    if text is None:
        return None
    start, end = listed("--hours", text.replace("-", ","), float, "8-12", count=2)
    return start, end
