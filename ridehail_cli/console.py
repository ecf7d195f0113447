"""Where the commands write: results to standard output, progress to standard error."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Column, Table

# Markup is off, so that users' names stay text.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)


def table(names: str, *figures: str, **style: Any) -> Table:
    """An empty table with these headings: a column of names, and then columns of figures."""
    columns = (Column(heading, justify="right", no_wrap=True) for heading in figures)
    return Table(Column(names, no_wrap=True), *columns, box=box.SIMPLE_HEAD, **style)


@contextmanager
def progress_bar() -> Iterator[None]:
    """Show what `progress.report` is told in this block. Without a terminal: a line for each task."""
    from ridehail_env.plumbing.progress import reporting_to

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=err, transient=True, disable=not err.is_terminal, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)

        def report(doing: str, done: float, total: float) -> None:
            if not err.is_terminal and doing != bar.tasks[0].description:
                err.print(doing, soft_wrap=True)
            bar.update(task, description=doing, completed=done, total=total)

        with reporting_to(report):
            yield
