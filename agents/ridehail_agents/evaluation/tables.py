"""Finished runs as tables."""

import platform
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ridehail_agents.evaluation.metrics import Columns, Failure, Run, ratio
from ridehail_agents.evaluation.runner import Job, Runner, versions
from ridehail_agents.evaluation.variants import VariantKeys, by_variant, variant_label
from ridehail_agents.evaluation.worlds.warm_up import after_warm_up

FORMAT_VERSION = 1
LEADING_FIGURES = ("requests", "served", "rsr", "adi")
HINDSIGHT = "hindsight"  # the agent with whose plan `share_of_hindsight` compares


class RunTables:
    """An evaluation's tables. Each begins with the columns agent, settings, fleet, day and seed.

    If fleets were given zone by zone, `placement` follows, and numbers them in order: "given 1", "given 2".
    So does whatever is `swept`. `scenario`, `rules` and `world` are then those of the first variant.
    """

    def __init__(
        self, runner: Runner, finished: Sequence[tuple[Job, Run]], failures: Sequence[tuple[Job, Failure]] = ()
    ) -> None:
        self.scenario = runner.scenario
        self.rules = runner.rules
        self.world = runner.world
        self.failures = list(failures)
        self._runner = runner
        self.finished = list(finished)  # each job with its run, those of the yardstick too
        self._warnings = list(runner.warnings)
        self._played = [(job, run) for job, run in finished if job.agent]
        by_zone = dict.fromkeys(job.fleet for job, _ in [*finished, *failures] if isinstance(job.fleet, tuple))
        self._placement_names: dict[object, str] = {fleet: f"given {number}" for number, fleet in enumerate(by_zone, 1)}
        self._yardstick_rewards = {
            self._yardstick_key(job): run.figures["reward"]
            for job, run in finished
            if job.agent is None or runner.of_variant(job.variant).world.is_yardstick(job.agent)
        }
        self._hindsight_rewards: dict[tuple[object, ...], float] = {}  # the best, over its settings and seeds
        for job, run in self._played:
            if job.agent and job.agent.name == HINDSIGHT:
                key = job.variant, job.fleet, job.day
                self._hindsight_rewards[key] = max(run.figures["reward"], self._hindsight_rewards.get(key, -np.inf))

    @property
    def swept(self) -> tuple[str, ...]:
        """The keys that runs have beyond the usual ones: `demand`, and each rule that was given several values."""
        return tuple(name for name, _ in next(iter(self._variants), ()))

    def by_variant(self) -> list[tuple[str, "RunTables"]]:
        """For each combination of the `swept` values that has runs, a label like "seats=4" and its own tables."""
        parts: list[tuple[str, RunTables]] = []
        for variant in dict.fromkeys(job.variant for job, _ in self._played):
            finished = [(replace(job, variant=()), run) for job, run in self.finished if job.variant == variant]
            failures = [(replace(job, variant=()), cause) for job, cause in self.failures if job.variant == variant]
            part = type(self)(self._runner.of_variant(variant), finished, failures)
            part._warnings = self._warnings
            parts.append((variant_label(variant), part))
        return parts

    @property
    def has_requests(self) -> bool:
        """Whether the runs kept their `requests`."""
        return self._runner.requests

    @property
    def share_column(self) -> str:
        """The column that compares runs with the yardstick: the optimum, with patience a bound on it, or `batch`."""
        return self.world.score.column

    @property
    def warnings(self) -> list[str]:
        """What may make the tables mislead."""
        return list(self._warnings)

    @property
    def notes(self) -> list[str]:
        """What else a reader of the tables should know."""
        return list(self._runner.notes)

    @property
    def coverage(self) -> str:
        """How much of the city and of its trips is played, in words."""
        return self.world.coverage(self.scenario, self.swept)

    @property
    def blind_start(self) -> bool:
        """Whether, for want of history, a fleet was spread evenly over where trips start."""
        history, test = self.scenario.split(self._runner.test_days)
        sized = any(isinstance(job.fleet, int) for job, _ in self._played)
        return bool(sized and self.world.by_demand and test.pickups.any() and not history.pickups.any())

    @property
    def labels(self) -> list[str]:
        """Each run's agent with its settings, and with its fleet's placement if that was given, and its variant."""
        labels = []
        for job, _ in self._played:
            details = ", ".join(filter(None, [self._placement_names.get(job.fleet), variant_label(job.variant)]))
            labels.append(f"{job.label} ({details})" if details else job.label)
        return labels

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
        """A row for each run and zone: where it is, requests offered and served, service rate, mean idle vehicles."""
        return self._table("zones")

    @cached_property
    def trips(self) -> pd.DataFrame:
        """A row for each drive of each vehicle, or on streets each ride, if the evaluation had `trips=True`."""
        return self._table("trips")

    @cached_property
    def stops(self) -> pd.DataFrame:
        """A row for each start, pickup and drop-off of each single vehicle, if the evaluation had `stops=True`."""
        return self._table("stops")

    @cached_property
    def requests(self) -> pd.DataFrame:
        """A row for each run and request on streets, with its `status`, if the evaluation had `requests=True`."""
        return self._table("requests")

    def add_fleet_warnings(self, automatic: Container[int]) -> list[str]:
        """Add to `warnings`, and return, what the runs show about the fleets. "auto" chose the `automatic` sizes."""
        variants = dict.fromkeys(job.variant for job, _ in self._played)
        cautions = {}
        for variant, (_, part) in zip(variants, self.by_variant(), strict=True):
            cautions[variant] = part.world.cautions_after(part.runs.assign(label=part.labels), automatic)
        found = by_variant(cautions)
        self._warnings += found
        return found

    def by_run(self, table: str) -> Iterator[tuple[dict[str, Any], Columns]]:
        """The `epochs`, `zones`, `trips`, `stops` or `requests` one run at a time: the run's keys, and its columns."""
        tables = [getattr(run, table) for _, run in self._played]
        if table == "epochs":  # In a sweep, a count such as `gave_up` is 0 for the variants without its rule.
            names = list(dict.fromkeys(name for columns in tables for name in columns))
            tables = [{name: own.get(name, np.zeros_like(own["epoch"])) for name in names} for own in tables]
        return zip((self._keys(job) for job, _ in self._played), tables, strict=True)

    def explained(self, columns: Columns) -> Columns:
        """A run's columns with the clock time after `epoch`, and the cell and its centre after `zone`."""
        extended = {}
        for name, column in columns.items():
            extended[name] = column
            for added, values in self._explanations.get(name, {}).items():
                extended[added] = values[column]
        return extended

    def description(self) -> dict[str, Any]:
        """What the runs were made with."""
        scenario = self.scenario
        runner = self._runner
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
                "hours": after_warm_up(scenario.select([]), runner.warm_up).hours,
                "warm_up_minutes": runner.warm_up * scenario.city.epoch_seconds / 60,
                "history_days": scenario.split(runner.test_days)[0].dates,
                "test_days": runner.test_days,
            },
            "rules": self.world.described(),
            "warnings": self.warnings,
            "notes": self.notes,
            **runner.details,
            **self._sweep_description(),
        }

    def _sweep_description(self) -> dict[str, Any]:
        """Each variant's keys, with the fingerprint of its days and its rules in full."""
        if not self.swept:
            return {}
        variants = []
        for variant in self._variants:
            runner = self._runner.of_variant(variant)
            described = {"fingerprint": runner.scenario.fingerprint, "rules": runner.world.described()}
            variants.append({"keys": dict(variant), **described})
        return {"swept": list(self.swept), "variants": variants}

    @cached_property
    def _variants(self) -> list[VariantKeys]:
        return list(dict.fromkeys(job.variant for job, _ in [*self.finished, *self.failures]))

    @cached_property
    def _explanations(self) -> dict[str, Columns]:
        """The columns that follow an epoch or a zone, with their value for each. A missing text is empty."""
        scenario = self.scenario
        city = scenario.city
        times = np.array([scenario.clock(epoch) for epoch in range(scenario.epochs + 1)])
        cells = np.array(city.cells or [""] * city.zones)
        latitude, longitude = np.round(city.centres, 6).T
        return {"epoch": {"time": times}, "zone": {"cell": cells, "latitude": latitude, "longitude": longitude}}

    def _keys(self, job: Job) -> dict[str, Any]:
        keys = {
            "agent": job.agent.name if job.agent else "yardstick",
            "settings": dict(job.agent.settings) if job.agent else {},
            "fleet": job.vehicles,
            "day": job.day,
            "seed": job.seed,
        }
        if self._placement_names:
            keys["placement"] = self._placement_names.get(job.fleet, self._runner.placement)
        return keys | dict(job.variant)

    def _yardstick_key(self, job: Job) -> tuple[object, ...]:
        """What a run shares with the yardstick's run that it is compared with."""
        world = self._runner.of_variant(job.variant).world
        return job.variant, job.fleet, job.day, world.yardstick_seed(job.seed)

    def _records(self) -> list[dict[str, Any]]:
        records = []
        for job, run in self._played:
            yardstick = self._yardstick_rewards.get(self._yardstick_key(job), 0)
            reward = run.figures["reward"]
            compared = self._runner.of_variant(job.variant).world.compared(reward, yardstick)
            if self._hindsight_rewards:
                planned = self._hindsight_rewards.get((job.variant, job.fleet, job.day), 0)
                compared["share_of_hindsight"] = ratio(reward, planned)
            leading = {name: run.figures[name] for name in LEADING_FIGURES}
            mark = {"sees_day_ahead": job.agent is not None and job.agent.sees_day_ahead}
            records.append(self._keys(job) | leading | compared | run.figures | mark)
        return records

    def _table(self, name: str) -> pd.DataFrame:
        parts = [pd.DataFrame(self.explained(columns)) for _, columns in self.by_run(name)]
        keys = pd.DataFrame([self._keys(job) for job, _ in self._played])
        run_of_row = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        keys = keys.iloc[run_of_row].reset_index(drop=True)
        return pd.concat([keys, pd.concat(parts, ignore_index=True)], axis=1) if parts else keys
