"""Finished runs as tables and as JSON."""

import contextlib
import json
import math
import platform
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np
import pandas as pd

from ridehail_agents.evaluation.metrics import Columns, Run, ratio
from ridehail_agents.evaluation.runner import ORACLE, Job, Runner

FORMAT_VERSION = 1
LIBRARIES = ("ridehail-env", "gymnasium", "numpy", "numba", "scipy", "ortools", "h3", "statsmodels", "torch")


@dataclass(frozen=True)
class Failure:
    """Why a run did not finish."""

    error: str
    traceback: str = ""
    mistake: bool = False  # whether it was a RideHailError


class Results:
    """An evaluation's tables. Each begins with the columns agent, settings, fleet, day and seed."""

    def __init__(
        self, runner: Runner, finished: Sequence[tuple[Job, Run]], failures: Sequence[tuple[Job, Failure]] = ()
    ) -> None:
        self.scenario, self.rules = runner.scenario, runner.rules
        self.failures = list(failures)
        self._runner = runner
        self._played = [(job, run) for job, run in finished if job.agent]
        self._best = {
            (job.fleet, job.day): run.figures["reward"]
            for job, run in finished
            if job.agent is None or (job.agent.factory is ORACLE.factory and not self.rules.patience)
        }

    @property
    def share_column(self) -> str:
        """The column that compares runs with the best possible. With patience only a bound on that is known."""
        return "share_of_bound" if self.rules.patience else "share_of_optimum"

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each run."""
        return pd.DataFrame(self._records())

    @cached_property
    def epochs(self) -> pd.DataFrame:
        """A row for each run and epoch: requests offered, served and lost, vehicles moved and left idle, income."""
        return self._table("epochs")

    @cached_property
    def zones(self) -> pd.DataFrame:
        """A row for each run and zone: requests offered and served, service rate, mean idle vehicles."""
        return self._table("zones")

    @cached_property
    def trips(self) -> pd.DataFrame:
        """A row for each drive of each vehicle, if the evaluation had `trips=True`."""
        return self._table("trips")

    def by_run(self, table: str) -> Iterator[tuple[dict[str, Any], Columns]]:
        """The `epochs`, `zones` or `trips` one run at a time: its agent, settings, fleet, day and seed, and columns."""
        return ((_keys(job), getattr(run, table)) for job, run in self._played)

    def description(self) -> dict[str, Any]:
        """What the runs were made with."""
        scenario, runner = self.scenario, self._runner
        return {
            "format_version": FORMAT_VERSION,
            "versions": {"python": platform.python_version(), **versions()},
            "fingerprint": scenario.fingerprint,
            "scenario": {
                "name": scenario.label,
                "synthetic": scenario.synthetic,
                "zones": scenario.city.zones,
                "hours": scenario.hours,
                "history_days": scenario.split(runner.test_days)[0].dates,
                "test_days": runner.test_days,
            },
            "rules": {**asdict(self.rules), "placement": runner.placement},
            "warnings": runner.warnings,
        }

    def to_json(self, **more: Any) -> str:
        """The runs with their `description`. An undefined ratio is null."""
        runs = [
            {key: None if isinstance(value, float) and math.isnan(value) else value for key, value in record.items()}
            for record in self._records()
        ]
        failures = [{**_keys(job), "error": failure.error} for job, failure in self.failures]
        document = {"runs": runs, "failures": failures, **self.description(), **more}
        return json.dumps(document, indent=1, default=plain) + "\n"

    def _records(self) -> list[dict[str, Any]]:
        records = []
        for job, run in self._played:
            share = ratio(run.figures["reward"], self._best.get((job.fleet, job.day), 0))
            first = {name: run.figures[name] for name in ("requests", "served", "rsr", "adi")}
            records.append(
                {**_keys(job), **first, "share_of_optimum": math.nan, self.share_column: share} | run.figures
            )
        return records

    def _table(self, name: str) -> pd.DataFrame:
        parts = [pd.DataFrame(getattr(run, name)) for _, run in self._played]
        keys = pd.DataFrame([_keys(job) for job, _ in self._played])
        keys = keys.iloc[np.repeat(np.arange(len(parts)), [len(part) for part in parts])].reset_index(drop=True)
        return pd.concat([keys, pd.concat(parts, ignore_index=True)], axis=1) if parts else keys


def _keys(job: Job) -> dict[str, Any]:
    return {
        "agent": job.agent.name if job.agent else "yardstick",
        "settings": dict(job.agent.settings) if job.agent else {},
        "fleet": job.vehicles,
        "day": job.day,
        "seed": job.seed,
    }


def versions() -> dict[str, str]:
    """The versions of the installed libraries that can change a result."""
    found = {}
    for name in LIBRARIES:
        with contextlib.suppress(PackageNotFoundError):
            found[name] = version(name)
    return found


def plain(value: object) -> object:
    """What JSON holds for a value that it has no type for."""
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else getattr(value, "__name__", str(value))
