"""Scoring agents on the tasks."""

import contextlib
import os
import platform
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from ridehail_agents.evaluation.benchmark import reference
from ridehail_agents.evaluation.benchmark.groups import WITH_MODEL, Agents, Group, groups_of
from ridehail_agents.evaluation.benchmark.scorecard import Scorecard
from ridehail_agents.evaluation.benchmark.task_runs import Rewards, TaskRuns, play, why_not
from ridehail_agents.evaluation.mistakes import WrongWorldError
from ridehail_agents.evaluation.registry import AGENTS, resolve
from ridehail_agents.evaluation.runner import versions
from ridehail_agents.evaluation.variants import key_text
from ridehail_env import RideHailError
from ridehail_env.plumbing.files import PathLike
from ridehail_env.rules import street_rules
from ridehail_env.tasks import TASKS, Task, task
from ridehail_env.tasks.definition import ScenarioTask

# The default stays as it was released, so that a program's scores do not gain tasks with each release.
FIRST_TASKS = ("paper", "thin", "surge", "fine", "streets", "pool")


def benchmark(
    agents: Agents = (),
    tasks: str | Task | Iterable[str | Task] = FIRST_TASKS,
    *,
    seeds: int | Iterable[int] = 0,
    settings: Mapping[str, Any] | None = None,
    workers: int = 1,
    cluster: str | None = None,
    resume: PathLike | None = None,
    keep_going: bool = False,
    model: Any = None,
) -> Scorecard:
    """Score agents on the tasks' test days: 0 is greedy, and 100 the optimum or, on streets, the best built-in agent.

    Args:
        agents: as in `Evaluation`, and groups, each of which gets one score: `{"mine": [seed0, seed1]}`, or with
            members for each task, `{"mine": {"thin": [...], "surge": [...]}}`. An agent skips the tasks that it
            cannot play, with a note. Without agents, the scorecard holds just the reference scores.
        tasks: names, or tasks from `Task.from_scenario`. `ridehail_env.tasks.TASKS` names all; the default leaves out
            market and electric.
        seeds, settings: as in `Evaluation`. Settings apply to agents outside groups.
        workers, cluster, resume, keep_going: as in `Evaluation.run`. An agent gets no score where a run failed.
        model: one's own rider, driver or reward models, as in `StreetRules`. They change the game, so each task on
            streets is then named like "pool+MyModel" and gets a scale of its own. Tasks in zones are left out.
    """
    listed = [tasks] if isinstance(tasks, str) or not isinstance(tasks, Iterable) else tasks
    chosen = list(dict.fromkeys(map(task, listed)))
    if not chosen:
        raise RideHailError(f"The list of tasks is empty. Choose from: {', '.join(TASKS)}.")
    for name, count in Counter(each.name for each in chosen).items():
        if count > 1:
            raise RideHailError(f"Two different tasks are called {name}. Give each its own name.")
    seeds = list(seeds) if isinstance(seeds, Iterable) else seeds
    run_options: dict[str, Any] = {
        "workers": workers,
        "cluster": cluster,
        "keep_going": keep_going,
        "resume": None if resume is None else os.path.abspath(resume),
    }
    document: dict[str, Any] = {part: [] for part in ("scores", "references", "tasks", "runs", "failures", "notes")}
    with contextlib.chdir(os.getcwd()):  # An agent's module may change the working folder.
        groups = groups_of(agents, settings, chosen)
        if model:
            if in_zones := [each.name for each in chosen if not each.streets]:
                document["notes"].append(
                    f"Models apply on streets only, so these are not played: {', '.join(in_zones)}."
                )
            chosen = _with_model(chosen, model)
        skipped = [_known_skips(group, chosen) for group in groups]
        played = []
        for group, skips in zip(groups, skipped, strict=True):
            played.append(_play_tasks(group, chosen, skips, seeds, run_options))
            document["notes"] += _skip_notes(group.name, skips)
        for each in chosen:
            on_task = [(group, own[each]) for group, own in zip(groups, played, strict=True) if each in own]
            if on_task or not groups:
                _add_task(document, each, on_task, run_options)
    document["notes"] = list(dict.fromkeys(document["notes"]))
    document["versions"] = {"python": platform.python_version(), **versions()}
    return Scorecard(document)


def _with_model(tasks: list[Task], model: Any) -> list[Task]:
    """The tasks on streets with these models added, under names of their own."""
    changed: list[Task] = []
    for each in (each for each in tasks if each.streets):
        own = street_rules(each.rules, {})
        added = street_rules(None, {"model": model}).model
        rules = street_rules(own, {"model": (*own.model, *added)})
        names = [key_text(part).rpartition(":")[2] for part in added]
        name = WITH_MODEL.join([each.name, *names])
        about = f"{each.about}, changed by {' and '.join(names)}"
        changed.append(ScenarioTask(name, about, None, each.fleet, rules, each.split, each.version, each.scenario))
    if not changed:
        raise RideHailError("Models apply on streets only. Choose a task on streets, like pool.")
    return changed


def _add_task(
    document: dict[str, Any], played: Task, outcomes: list[tuple[Group, TaskRuns]], run_options: dict[str, Any]
) -> None:
    """Add a task, its reference scores, and the runs and scores of the groups that played it."""
    known = reference.stored(played)
    if known is None and isinstance(played, ScenarioTask):
        document["notes"].append(
            f"{played.name} is no built-in task. Its 0 and 100 were measured here, "
            "so its scores do not compare with those of another task."
        )
        known = reference.measured_once(played, **run_options)
    elif known is None:
        note = f"{played.id} as played here has no shipped reference, so its 0 and 100 were measured now."
        document["notes"].append(note)
        warnings.warn(note, stacklevel=3)
        known = reference.measured(played, [], **run_options)
    scale = known.scale
    if scale.zero_agent == reference.NO_SERVICE:
        document["notes"].append(
            f"No built-in agent beats {scale.top_agent} on {played.name}, so there it scores 100, "
            f"and 0 is {reference.NO_SERVICE}."
        )

    def row(name: str, rewards: Rewards, sees_day_ahead: bool) -> dict[str, Any]:
        return {"agent": name, "task": played.name, **scale.score(rewards), "sees_day_ahead": sees_day_ahead}

    about = {"task": played.name, "id": played.id, "about": played.about, "synthetic": played.scenario.synthetic}
    anchors = {"zero_agent": scale.zero_agent, "top_agent": scale.top_agent}
    document["tasks"].append(about | known.setting | anchors)
    for name, rewards in known.rewards.items():
        document["references"].append(row(name, rewards, name in AGENTS and resolve(name).sees_day_ahead))
    for group, outcome in outcomes:
        if outcome.rewards:
            document["scores"].append(row(group.name, outcome.rewards, group.sees_day_ahead(played)))
        document["runs"] += outcome.runs
        document["failures"] += outcome.failures
        document["notes"] += [f"{played.name}: {warning}" for warning in outcome.warnings]


def _known_skips(group: Group, tasks: list[Task]) -> dict[Task, str]:
    """The tasks that a group is known not to play, and why. One that plays none is refused."""
    reasons = {each: reason for each in tasks if (reason := why_not(group, each))}
    if len(reasons) == len(tasks):
        raise RideHailError(f"{' '.join(_skip_notes(group.name, reasons))} Choose other tasks.")
    return reasons


def _play_tasks(
    group: Group, tasks: list[Task], skipped: dict[Task, str], seeds: int | Iterable[int], run_options: dict[str, Any]
) -> dict[Task, TaskRuns]:
    """Play all but the `skipped` tasks.

    An agent need not say which world it plays. If, on its first task in a world, it reads the other world's
    observation or gives the other world's action, that world's tasks are added to `skipped`.
    Any other mistake is raised.
    """
    outcomes: dict[Task, TaskRuns] = {}
    mistakes = []
    for each in tasks:
        if each in skipped:
            continue
        try:
            outcomes[each] = play(each, group, seeds, **run_options)
        except WrongWorldError as error:
            same_world = [other for other in tasks if other.rules.world == each.rules.world and other not in skipped]
            says_its_world = all(len(spec.worlds) == 1 for spec in group.members(each))
            if same_world[0] != each or says_its_world:
                raise
            first_sentence = str(error).partition(". ")[0].rstrip(".")
            skipped.update(dict.fromkeys(same_world, first_sentence))
            mistakes.append(error)
    if not outcomes:
        raise mistakes[0]
    return outcomes


def _skip_notes(name: str, reasons: dict[Task, str]) -> list[str]:
    by_reason = defaultdict(list)
    for each, reason in reasons.items():
        by_reason[reason].append(each.name)
    return [f"{name} is not scored on {', '.join(tasks)}: {reason}." for reason, tasks in by_reason.items()]
