"""The agents of each fleet in order, with their means over days and seeds."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridehail_agents.evaluation.metrics import Columns
from ridehail_agents.evaluation.tables import RunTables
from ridehail_agents.evaluation.worlds import Score


@dataclass(frozen=True)
class Standing:
    """One agent, with its settings, on one fleet."""

    label: str
    number: int  # the same on every fleet; it picks the colour
    runs: pd.DataFrame
    epochs: Columns  # means over the runs
    zones: Columns  # means over the runs

    @property
    def fleet(self) -> int:
        """The number of vehicles."""
        return int(self.runs["fleet"].iloc[0])

    @property
    def sees_day_ahead(self) -> bool:
        """Whether the agent knows the day that it plays."""
        return bool(self.runs["sees_day_ahead"].iloc[0])

    def mean(self, column: str) -> float:
        """The mean of the runs in which the figure is defined, or NaN if it is in none."""
        return float(self.runs[column].mean()) if column in self.runs else math.nan

    def by_day(self, column: str) -> pd.Series:
        """Each day's mean over the seeds."""
        return self.runs.groupby("day")[column].mean()

    def seed_sd(self, column: str) -> float:
        """The standard deviation between seeds on the same day, pooled over days. NaN if no seeds differ."""
        days = self.runs.groupby("day")[column]
        return float(np.sqrt(days.var().mean())) if days.nunique().max() > 1 else math.nan


def score_of(results: RunTables) -> Score:
    """The comparison with the yardstick, or the objective itself where that was not sought."""
    if results.runs[results.share_column].notna().any():
        return results.world.score
    if results.rules.objective == "income":
        return Score("reward", "income before pickup cost", ",.0f")
    return Score("rsr", "service rate")


def standings(results: RunTables, score: Score) -> dict[int, list[Standing]]:
    """For each fleet, the best first."""
    runs = results.runs.assign(label=results.labels)
    numbers = {label: number for number, label in enumerate(runs["label"].unique())}
    epochs = _means(results, "epochs")
    zones = _means(results, "zones")
    fleets: dict[int, list[Standing]] = {}
    for (fleet, label), own in runs.groupby(["fleet", "label"], sort=False):
        standing = Standing(label, numbers[label], own, epochs[fleet, label], zones[fleet, label])
        fleets.setdefault(int(fleet), []).append(standing)

    def best_first(standing: Standing) -> float:
        mean = standing.mean(score.column)
        return math.inf if math.isnan(mean) else -mean

    return {fleet: sorted(fleets[fleet], key=best_first) for fleet in sorted(fleets)}


def _means(results: RunTables, table: str) -> dict[tuple[int, str], Columns]:
    groups: dict[tuple[int, str], list[Columns]] = {}
    for label, (keys, columns) in zip(results.labels, results.by_run(table), strict=True):
        groups.setdefault((keys["fleet"], label), []).append(columns)
    return {
        group: {name: np.mean([run[name] for run in runs], axis=0) for name in runs[0]}
        for group, runs in groups.items()
    }
