"""Scoring agents on the tasks."""

import contextlib
import os
import platform
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from ridehail_agents.evaluation.benchmark import reference
from ridehail_agents.evaluation.benchmark.entrants import Agents, Entrant, entrants_of
from ridehail_agents.evaluation.benchmark.matches import obstacle, play
from ridehail_agents.evaluation.benchmark.scorecard import Scorecard
from ridehail_agents.evaluation.runner import versions
from ridehail_env import RideHailError
from ridehail_env.plumbing.files import PathLike
from ridehail_env.tasks import TASKS, Task, task


def benchmark(
    agents: Agents = (),
    tasks: str | Task | Iterable[str | Task] = TASKS,
    *,
    seeds: int | Iterable[int] = 0,
    settings: Mapping[str, Any] | None = None,
    workers: int = 1,
    cluster: str | None = None,
    resume: PathLike | None = None,
    keep_going: bool = False,
) -> Scorecard:
    """Score agents on the tasks' test days: 0 is greedy, and 100 the optimum or, on streets, the best built-in agent.

    Args:
        agents: as in `Evaluation`, and groups, each of which gets one score: `{"mine": [seed0, seed1]}`, or with
            members for each task, `{"mine": {"thin": [...], "surge": [...]}}`. An agent skips the tasks that it
            cannot play, with a note. Without agents, the scorecard holds just the reference scores.
        tasks: names, by default all.
        seeds, settings: as in `Evaluation`. Settings apply to agents outside groups.
        workers, cluster, resume, keep_going: as in `Evaluation.run`. An agent gets no score where a run failed.
    """
    listed = [tasks] if isinstance(tasks, str) or not isinstance(tasks, Iterable) else tasks
    if not (chosen := list(dict.fromkeys(map(task, listed)))):
        raise RideHailError(f"The list of tasks is empty. Choose from: {', '.join(TASKS)}.")
    seeds = list(seeds) if isinstance(seeds, Iterable) else seeds
    how = {"workers": workers, "cluster": cluster, "keep_going": keep_going}
    how["resume"] = None if resume is None else os.path.abspath(resume)
    with contextlib.chdir(os.getcwd()):  # An agent's module may change the working folder.
        entrants = entrants_of(agents, settings)
        fields, notes = _fields(entrants, chosen)
        parts: dict[str, list[Any]] = {name: [] for name in ("scores", "references", "tasks", "runs", "failures")}
        for each, field in fields.items():
            if entrants and not field:
                continue
            outcome = play(each, field, seeds, **how)
            if not (known := reference.stored(each)):
                notes.append(f"{each.id} as played here has no shipped reference, so its 0 and 100 were measured now.")
                warnings.warn(notes[-1], stacklevel=2)
                known = reference.measured(each, [], **how)
            for part, rewards in ("scores", outcome.rewards), ("references", known.rewards):
                parts[part] += [
                    {"agent": name, "task": each.name, **known.scale.score(rewards[name])} for name in rewards
                ]
            anchors = {"zero_agent": known.scale.zero_agent, "top_agent": known.scale.top_agent}
            parts["tasks"].append({"task": each.name, "id": each.id, "about": each.about, **known.setting, **anchors})
            parts["runs"] += outcome.runs
            if outcome.results:
                notes += [f"{each.name}: {doubt}" for doubt in outcome.results.description()["warnings"]]
                for job, failure in outcome.results.failures:
                    run = {"task": each.name, "member": job.label, "day": job.day, "seed": job.seed}
                    parts["failures"].append(run | {"error": failure.error, "mistake": failure.mistake})
    return Scorecard({**parts, "notes": notes, "versions": {"python": platform.python_version(), **versions()}})


def _fields(entrants: list[Entrant], tasks: list[Task]) -> tuple[dict[Task, list[Entrant]], list[str]]:
    """Who plays each task, and notes on who does not. An entrant that can play none is refused."""
    fields: dict[Task, list[Entrant]] = {each: [] for each in tasks}
    notes = []
    for entrant in entrants:
        skipped = defaultdict(list)
        for each in tasks:
            if reason := obstacle(entrant, each):
                skipped[reason].append(each.name)
            else:
                fields[each].append(entrant)
        own = [f"{entrant.name} is not scored on {', '.join(names)}: {reason}." for reason, names in skipped.items()]
        if sum(map(len, skipped.values())) == len(tasks):
            raise RideHailError(f"{' '.join(own)} Choose other tasks.")
        notes += own
    return fields, notes
