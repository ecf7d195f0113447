"""Finished runs as tables and as JSON."""

import json
import math
import platform
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ridehail_agents.evaluation.export import export
from ridehail_agents.evaluation.metrics import Columns, Failure, Run, plain
from ridehail_agents.evaluation.runner import Job, Runner, versions
from ridehail_env import RideHailError
from ridehail_env.plumbing.files import PathLike, read_json, write_text

FORMAT_VERSION = 1


class Results:
    """An evaluation's tables. Each begins with the columns agent, settings, fleet, day and seed.

    If fleets were given zone by zone, `placement` follows, and numbers them in order: "given 1", "given 2".
    """

    def __init__(
        self, runner: Runner, finished: Sequence[tuple[Job, Run]], failures: Sequence[tuple[Job, Failure]] = ()
    ) -> None:
        self.scenario, self.rules, self.world = runner.scenario, runner.rules, runner.world
        self.failures = list(failures)
        self._runner = runner
        self._played = [(job, run) for job, run in finished if job.agent]
        by_zone = dict.fromkeys(job.fleet for job, _ in [*finished, *failures] if isinstance(job.fleet, tuple))
        self._given: dict[object, str] = {fleet: f"given {number}" for number, fleet in enumerate(by_zone, 1)}
        self._best = {
            self._match(job): run.figures["reward"]
            for job, run in finished
            if job.agent is None or self.world.is_yardstick(job.agent)
        }

    @property
    def share_column(self) -> str:
        """The column that compares runs with the yardstick: the optimum, with patience a bound on it, or `batch`."""
        return self.world.score.column

    @property
    def warnings(self) -> list[str]:
        """What a reader of the tables should know."""
        return list(self._runner.warnings)

    @property
    def coverage(self) -> str:
        """How much of the city and of its trips is played, in words."""
        return self.world.coverage(self.scenario)

    @property
    def blind_start(self) -> bool:
        """Whether, for want of history, a fleet was spread evenly over the zones where trips start."""
        history, test = self.scenario.split(self._runner.test_days)
        sized = any(isinstance(job.fleet, int) for job, _ in self._played)
        return bool(sized and self.world.by_demand and test.pickups.any() and not history.pickups.any())

    @property
    def labels(self) -> list[str]:
        """Each run's agent with its settings, and with its fleet's placement if that was given."""
        given = self._given
        return [job.label + (f" ({given[job.fleet]})" if job.fleet in given else "") for job, _ in self._played]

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
        """A row for each drive of each vehicle, or on streets each ride, if the evaluation had `trips=True`."""
        return self._table("trips")

    @cached_property
    def stops(self) -> pd.DataFrame:
        """A row for each start, pickup and drop-off of each single vehicle, if the evaluation had `stops=True`."""
        return self._table("stops")

    def by_run(self, table: str) -> Iterator[tuple[dict[str, Any], Columns]]:
        """The `epochs`, `zones`, `trips` or `stops` one run at a time: the run's keys, and its columns."""
        return ((self._keys(job), getattr(run, table)) for job, run in self._played)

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
                "zones_in_use": scenario.zones_in_use,
                "same_zone_share": scenario.same_zone_share,
                "hours": scenario.hours,
                "history_days": scenario.split(runner.test_days)[0].dates,
                "test_days": runner.test_days,
            },
            "rules": self.world.described(),
            "warnings": self.warnings,
        }

    def to_json(self, **more: Any) -> str:
        """The runs with their `description`. An undefined ratio is null."""
        runs = [
            {key: None if isinstance(value, float) and math.isnan(value) else value for key, value in record.items()}
            for record in self._records()
        ]
        failures = [{**self._keys(job), "error": failure.error} for job, failure in self.failures]
        document = {"runs": runs, "failures": failures, **self.description(), **more}
        return json.dumps(document, indent=1, default=plain) + "\n"

    def save(self, path: PathLike, **more: Any) -> None:
        """Write `to_json` to a file."""
        write_text(path, self.to_json(**more))

    @staticmethod
    def load(path: PathLike) -> dict[str, Any]:
        """What `save` or `--json` wrote, with the `runs` as a data frame."""
        try:
            document = read_json(Path(path).read_bytes())
            if document["format_version"] <= FORMAT_VERSION:
                return {**document, "runs": pd.DataFrame(document["runs"]).fillna(math.nan)}
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise RideHailError(f"{path} cannot be read as results. Give a file that --json wrote.") from error
        raise RideHailError(f"{path} was written by a newer ridehail-env. Upgrade ridehail-env.")

    def export(self, table: str, path: PathLike) -> None:
        """Write the "runs", "epochs", "zones", "trips" or "stops" as .csv or .parquet."""
        export(self, table, path)

    def report(self, path: PathLike, command: str = "") -> None:
        """Write an HTML report that works offline. It shows the `command` that made the runs, if there is one."""
        from ridehail_agents.evaluation.report import report_html

        write_text(path, report_html(self, command))

    def _keys(self, job: Job) -> dict[str, Any]:
        name, settings = (job.agent.name, dict(job.agent.settings)) if job.agent else ("yardstick", {})
        keys = {"agent": name, "settings": settings, "fleet": job.vehicles, "day": job.day, "seed": job.seed}
        return keys | ({"placement": self._given.get(job.fleet, self._runner.placement)} if self._given else {})

    def _match(self, job: Job) -> tuple[object, ...]:
        """What a run shares with the yardstick's that it is compared with."""
        return job.fleet, job.day, self.world.yardstick_seed(job.seed)

    def _records(self) -> list[dict[str, Any]]:
        records = []
        for job, run in self._played:
            compared = self.world.compared(run.figures["reward"], self._best.get(self._match(job), 0))
            first = {name: run.figures[name] for name in ("requests", "served", "rsr", "adi")}
            records.append({**self._keys(job), **first, **compared} | run.figures)
        return records

    def _table(self, name: str) -> pd.DataFrame:
        parts = [pd.DataFrame(getattr(run, name)) for _, run in self._played]
        keys = pd.DataFrame([self._keys(job) for job, _ in self._played])
        keys = keys.iloc[np.repeat(np.arange(len(parts)), [len(part) for part in parts])].reset_index(drop=True)
        return pd.concat([keys, pd.concat(parts, ignore_index=True)], axis=1) if parts else keys
