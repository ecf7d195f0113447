"""A sweep as the commands show it."""

import logging
from collections import Counter

import typer

from ridehail_agents import Evaluation, Results
from ridehail_cli.console import err
from ridehail_env.plumbing.files import PathLike

__all__ = ["exit_if_failed", "run_sweep"]


class _Printer(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        err.print(record.getMessage(), soft_wrap=True)


_log = logging.getLogger("ridehail_agents")
_log.addHandler(_Printer())
_log.setLevel(logging.INFO)


def run_sweep(
    evaluation: Evaluation, workers: int = 1, cluster: str | None = None, resume: PathLike | None = None
) -> Results:
    """`Evaluation.run`, which goes on after a failed run. Write your outputs, then call `exit_if_failed`."""
    return evaluation.run(workers=workers, cluster=cluster, resume=resume, keep_going=True)


def exit_if_failed(results: Results) -> None:
    """If runs failed, say which and end the command: with status 2 if all were a user's mistakes, else with 1."""
    failures = results.failures
    counts = Counter((job.label, failure.error) for job, failure in failures)
    for (name, error), count in counts.items():
        err.print(f"Error: {count:,} run{'s' * (count > 1)} of {name} failed: {error}", soft_wrap=True)
    if failures:
        raise typer.Exit(2 if all(failure.mistake for _, failure in failures) else 1)
