"""Entrants playing one task's test days."""

import json
import warnings
from collections.abc import Iterable
from contextvars import copy_context
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ridehail_agents.evaluation.benchmark.entrants import Entrant
from ridehail_agents.evaluation.evaluator import Evaluation
from ridehail_agents.evaluation.registry import AgentSpec
from ridehail_env import RideHailError
from ridehail_env.plumbing.progress import report, reporting_to
from ridehail_env.tasks import Task

Rewards = list[list[float]]  # (runs, days)


@dataclass(frozen=True)
class Outcome:
    """What came of an entrant's playing a task."""

    rewards: Rewards | None  # if every run finished
    runs: list[dict[str, Any]]
    failures: list[dict[str, Any]]
    doubts: list[str]


def world_of(task: Task) -> str:
    """The task's world, as `AgentSpec.worlds` names it."""
    return "streets" if task.streets else "zones"


def obstacle(entrant: Entrant, task: Task) -> str | None:
    """Why the entrant cannot play the task, if so."""
    if not (members := entrant.members(task)):
        return "it has no member for it"
    for spec in members:
        if world_of(task) not in spec.worlds:
            return f"it does not play the world of {world_of(task)}"
    if trained := [spec for spec in members if hasattr(spec.factory, "doubts")]:
        try:
            with warnings.catch_warnings(action="ignore"):
                _evaluation(task, trained)
        except RideHailError as error:
            return str(error).rstrip(".")
    return None


def play(task: Task, entrant: Entrant, seeds: int | Iterable[int] = 0, **how: Any) -> Outcome:
    """Make the runs, `how` being as in `Evaluation.run`.

    A group has a row of rewards for each member, its mean over the seeds; a single agent has one for each seed.
    """
    evaluation = _evaluation(task, entrant.members(task), seeds)
    outside = copy_context()
    with reporting_to(lambda _, done, total: outside.run(report, f"{entrant.name} plays {task.id}", done, total)):
        results = evaluation.run(**how)
    keys, stored = {"task": task.name, "agent": entrant.name}, json.loads(results.to_json())
    runs = [keys | run | keys | {"member": label} for label, run in zip(results.labels, stored["runs"], strict=True)]
    failures = [
        keys | {"member": job.label, "day": job.day, "seed": job.seed, "error": cause.error, "mistake": cause.mistake}
        for job, cause in results.failures
    ]
    if failures:
        return Outcome(None, runs, failures, stored["warnings"])
    rows = "member" if len(entrant.members(task)) > 1 else "seed"
    table = pd.DataFrame(runs).pivot_table("reward", rows, "day", sort=False)
    return Outcome(table[task.test_days].to_numpy(float).tolist(), runs, [], stored["warnings"])


def _evaluation(task: Task, specs: list[AgentSpec], seeds: int | Iterable[int] = 0) -> Evaluation:
    options: dict[str, Any] = {"streets": task.streets, **vars(task.rules)}
    return Evaluation(
        task.scenario, specs, fleet=task.fleet, days=task.test_days, seeds=seeds, optimum=False, **options
    )
