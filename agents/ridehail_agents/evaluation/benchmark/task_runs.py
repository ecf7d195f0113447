"""A group's runs on one task's test days."""

import json
import warnings
from collections.abc import Iterable
from contextvars import copy_context
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ridehail_agents.evaluation.benchmark.groups import Group
from ridehail_agents.evaluation.evaluator import Evaluation
from ridehail_agents.evaluation.registry import AgentSpec
from ridehail_agents.evaluation.worlds import world_of
from ridehail_env import RideHailError
from ridehail_env.plumbing.progress import report, reporting_to
from ridehail_env.tasks import Task

Rewards = list[list[float]]  # (runs, days)


@dataclass(frozen=True)
class TaskRuns:
    """The runs of one group on one task."""

    rewards: Rewards | None  # None unless every run finished
    runs: list[dict[str, Any]]
    failures: list[dict[str, Any]]
    warnings: list[str]


def why_not(group: Group, task: Task) -> str | None:
    """Why the group cannot play the task, or None if nothing is known against it."""
    members = group.members(task)
    if not members:
        return "it has no member for it"
    if any(task.rules.world not in spec.worlds for spec in members):
        return f"it does not play the world of {task.rules.world}"
    try:
        for spec in members:
            world_of(task.rules).admit(spec)
        if trained := [spec for spec in members if spec.is_trained]:
            with warnings.catch_warnings(action="ignore"):
                _evaluation(task, trained)
    except RideHailError as error:
        return str(error).rstrip(".")
    return None


def play(task: Task, group: Group, seeds: int | Iterable[int] = 0, **run_options: Any) -> TaskRuns:
    """Make the runs, with the options of `Evaluation.run`.

    With several members, the rewards have a row for each, which is its mean over the seeds.
    A single agent has a row for each seed.
    """
    members = group.members(task)
    evaluation = _evaluation(task, members, seeds)
    outside = copy_context()

    def report_task(_: str, done: float, total: float) -> None:
        outside.run(report, f"{group.name} plays {task.id}", done, total)

    with reporting_to(report_task):
        results = evaluation.run(**run_options)

    keys = {"task": task.name, "agent": group.name}
    records = json.loads(results.to_json())["runs"]
    # The keys come first in each row, and the group's name replaces the member's.
    runs = [keys | run | keys | {"member": label} for label, run in zip(results.labels, records, strict=True)]
    failures = [
        keys | {"member": job.label, "day": job.day, "seed": job.seed, "error": cause.error, "mistake": cause.mistake}
        for job, cause in results.failures
    ]
    if failures:
        return TaskRuns(None, runs, failures, results.warnings)
    table = pd.DataFrame(runs).pivot_table("reward", "member" if len(members) > 1 else "seed", "day", sort=False)
    return TaskRuns(table[task.test_days].to_numpy(float).tolist(), runs, [], results.warnings)


def _evaluation(task: Task, specs: list[AgentSpec], seeds: int | Iterable[int] = 0) -> Evaluation:
    return Evaluation(agents=specs, task=task, seeds=seeds, optimum=False)
