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
from ridehail_agents.evaluation.benchmark.matches import Outcome, obstacle, play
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
    how: dict[str, Any] = {"workers": workers, "cluster": cluster, "keep_going": keep_going}
    how["resume"] = None if resume is None else os.path.abspath(resume)
    with contextlib.chdir(os.getcwd()):  # An agent's module may change the working folder.
        entrants = entrants_of(agents, settings)
        skipped = {entrant.name: _obstacles(entrant, chosen) for entrant in entrants}
        outcomes = {entrant.name: _outcomes(entrant, chosen, skipped[entrant.name], seeds, how) for entrant in entrants}
        parts: dict[str, list[Any]] = {name: [] for name in ("scores", "references", "tasks", "runs", "failures")}
        notes = [note for name, reasons in skipped.items() for note in _notes(name, reasons)]
        for each in chosen:
            field = {name: own[each] for name, own in outcomes.items() if each in own}
            if entrants and not field:
                continue
            if not (known := reference.stored(each)):
                notes.append(f"{each.id} as played here has no shipped reference, so its 0 and 100 were measured now.")
                warnings.warn(notes[-1], stacklevel=2)
                known = reference.measured(each, [], **how)
            finished = {name: outcome.rewards for name, outcome in field.items() if outcome.rewards}
            for part, rewards in ("scores", finished), ("references", known.rewards):
                parts[part] += [
                    {"agent": name, "task": each.name} | known.scale.score(rewards[name]) for name in rewards
                ]
            anchors = {"zero_agent": known.scale.zero_agent, "top_agent": known.scale.top_agent}
            parts["tasks"].append({"task": each.name, "id": each.id, "about": each.about, **known.setting, **anchors})
            for outcome in field.values():
                parts["runs"] += outcome.runs
                parts["failures"] += outcome.failures
                notes += [f"{each.name}: {doubt}" for doubt in outcome.doubts]
    made = {"notes": list(dict.fromkeys(notes)), "versions": {"python": platform.python_version(), **versions()}}
    return Scorecard(parts | made)


def _obstacles(entrant: Entrant, tasks: list[Task]) -> dict[Task, str]:
    """The tasks that an entrant is known not to play, and why. One that plays none is refused."""
    reasons = {each: reason for each in tasks if (reason := obstacle(entrant, each))}
    if len(reasons) == len(tasks):
        raise RideHailError(f"{' '.join(_notes(entrant.name, reasons))} Choose other tasks.")
    return reasons


def _outcomes(
    entrant: Entrant, tasks: list[Task], skipped: dict[Task, str], seeds: int | Iterable[int], how: dict[str, Any]
) -> dict[Task, Outcome]:
    """Play all but the `skipped` tasks.

    An agent that does not say its world shows it by a mistake on its first task in the other, which is then skipped.
    """
    outcomes: dict[Task, Outcome] = {}
    mistakes = []
    for each in tasks:
        if each in skipped:
            continue
        try:
            outcomes[each] = play(each, entrant, seeds, **how)
        except RideHailError as error:
            world = [other for other in tasks if other.streets == each.streets and other not in skipped]
            if world[0] != each or all(len(spec.worlds) == 1 for spec in entrant.members(each)):
                raise
            skipped |= dict.fromkeys(world, str(error).partition(". ")[0].rstrip("."))
            mistakes.append(error)
    if not outcomes:
        raise mistakes[0]
    return outcomes


def _notes(name: str, reasons: dict[Task, str]) -> list[str]:
    alike = defaultdict(list)
    for each, reason in reasons.items():
        alike[reason].append(each.name)
    return [f"{name} is not scored on {', '.join(tasks)}: {reason}." for reason, tasks in alike.items()]
