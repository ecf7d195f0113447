"""Entrants playing one task's test days."""

import json
import warnings
from collections.abc import Iterable
from contextvars import copy_context
from dataclasses import dataclass, field
from typing import Any

from ridehail_agents.evaluation.benchmark.entrants import Entrant
from ridehail_agents.evaluation.evaluator import Evaluation
from ridehail_agents.evaluation.registry import AgentSpec
from ridehail_agents.evaluation.results import Results
from ridehail_env import RideHailError
from ridehail_env.plumbing.progress import report, reporting_to
from ridehail_env.tasks import Task

Rewards = list[list[float]]  # (runs, days)


@dataclass
class Outcome:
    """What came of a task."""

    rewards: dict[str, Rewards] = field(default_factory=dict)  # of each entrant that finished every run
    runs: list[dict[str, Any]] = field(default_factory=list)
    results: Results | None = None


def world_of(task: Task) -> str:
    """The task's world, as `AgentSpec.worlds` names it."""
    return "streets" if task.streets else "zones"


def obstacle(entrant: Entrant, task: Task) -> str | None:
    """Why the entrant cannot play the task, if so."""
    if not (members := entrant.members(task)):
        return "it has no member for it"
    for spec in members:
        if world_of(task) not in (worlds := getattr(spec, "worlds", ("zones",))):
            return f"it plays only the world of {' and '.join(worlds)}"
    if trained := [spec for spec in members if hasattr(spec.factory, "doubts")]:
        try:
            with warnings.catch_warnings(action="ignore"):
                _evaluation(task, trained)
        except RideHailError as error:
            return str(error).rstrip(".")
    return None


def play(task: Task, entrants: list[Entrant], seeds: int | Iterable[int] = 0, **how: Any) -> Outcome:
    """Make the runs, `how` being as in `Evaluation.run`.

    A group has a row of rewards for each member, its mean over the seeds; a single agent has one for each seed.
    """
    if not entrants:
        return Outcome()
    owner = {spec.label: entrant.name for entrant in entrants for spec in entrant.members(task)}
    evaluation = _evaluation(task, [spec for entrant in entrants for spec in entrant.members(task)], seeds)
    outside = copy_context()
    with reporting_to(lambda _, done, total: outside.run(report, f"Playing {task.id}", done, total)):
        results = evaluation.run(**how)
    outcome, failed = Outcome(results=results), {owner[job.label] for job, _ in results.failures}
    for label, run in zip(results.labels, json.loads(results.to_json())["runs"], strict=True):
        outcome.runs.append({"task": task.name, **run, "agent": owner[label], "member": label})
    for entrant in entrants:
        if entrant.name not in failed:
            own = results.runs.assign(member=results.labels)[[owner[each] == entrant.name for each in results.labels]]
            rows = "member" if len(entrant.members(task)) > 1 else "seed"
            table = own.pivot_table("reward", rows, "day", sort=False)
            outcome.rewards[entrant.name] = table[task.test_days].to_numpy(float).tolist()
    return outcome


def _evaluation(task: Task, specs: list[AgentSpec], seeds: int | Iterable[int] = 0) -> Evaluation:
    options: dict[str, Any] = vars(task.rules) | ({"streets": True} if task.streets else {})
    return Evaluation(
        task.scenario, specs, fleet=task.fleet, days=task.test_days, seeds=seeds, optimum=False, **options
    )
