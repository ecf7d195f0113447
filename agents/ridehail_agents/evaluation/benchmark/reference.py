"""The rewards of the built-in agents and of PPO on each task, which ship with the package."""

import json
import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ridehail_agents.common.cache import cached
from ridehail_agents.evaluation.benchmark.groups import Group, groups_of
from ridehail_agents.evaluation.benchmark.scale import Scale
from ridehail_agents.evaluation.benchmark.task_runs import Rewards, play, why_not
from ridehail_agents.evaluation.registry import AGENTS, resolve
from ridehail_agents.evaluation.runner import versions
from ridehail_agents.evaluation.worlds import world_of
from ridehail_env import RideHailError
from ridehail_env.plumbing.disk_cache import Arrays
from ridehail_env.plumbing.files import write_text
from ridehail_env.tasks import Task

FILE = Path(__file__).with_name("reference.json")
GREEDY = "gd"
GREEDY_ON_STREETS = "nearest"
OPTIMUM = "nfba"
NO_SERVICE = "serving nobody"  # what scores 0 where the greedy agent is the best


@dataclass(frozen=True)
class Reference:
    """What a task's scores are measured by, and compared with."""

    setting: dict[str, Any]  # the `setting_of` the task that was played
    scale: Scale
    rewards: dict[str, Rewards]  # by agent


def setting_of(task: Task) -> dict[str, Any]:
    """All that a task's rewards depend on."""
    played = {"fleet": task.fleet, "rules": task.rules.stored(), "test_days": task.test_days}
    return {"version": task.version, "fingerprint": task.scenario.fingerprint, **played}


def built_in(task: Task) -> list[Group]:
    """The built-in agents that play the task."""
    return [group for group in groups_of(list(AGENTS)) if not why_not(group, task)]


def stored(task: Task) -> Reference | None:
    """The shipped reference, if it is of exactly this task."""
    entry = _read().get(task.id)
    if entry is None or entry["setting"] != setting_of(task):
        return None
    return Reference(entry["setting"], Scale(**entry["scale"]), entry["rewards"])


def measured(
    task: Task, groups: list[Group], earlier: Reference | None = None, *, repin: bool = False, **run_options: Any
) -> Reference:
    """The `earlier` reference with these groups played anew. Its scale stays, unless `repin` is set.

    A new scale needs greedy dispatch and the optimum, or on streets all street agents. Those missing are played too.
    """
    rewards = dict(earlier.rewards) if earlier else {}
    scale = earlier.scale if earlier and not repin else None
    if scale is None:
        present = {*rewards, *(group.name for group in groups)}
        groups = [anchor for anchor in _anchors(task) if anchor.name not in present] + groups
    for group in groups:
        played = play(task, group, **run_options).rewards
        if played is None:
            raise RideHailError(f"Runs of {group.name} failed on {task.id}, so it has no reference. Run it again.")
        rewards[group.name] = played
    return Reference(setting_of(task), scale or _scale(task, rewards), rewards)


def measured_once(task: Task, **run_options: Any) -> Reference:
    """The reference of a task of one's own. It is measured on first use, and then kept in the cache.

    One with a user's models is measured each time, since their code may have changed. A resume folder knows if it has.
    """
    if world_of(task.rules).models:
        return measured(task, [], **run_options)

    def measure() -> Arrays:
        return {"reference": np.array(json.dumps(asdict(measured(task, [], **run_options))))}

    key = {"setting": setting_of(task), "versions": versions()}
    entry = json.loads(str(cached("scale", task.scenario, key, measure)["reference"]))
    return Reference(entry["setting"], Scale(**entry["scale"]), entry["rewards"])


def store(task: Task, reference: Reference) -> None:
    """Put a task's reference in the package's file, and keep the others."""
    entries = _read() | {task.id: asdict(reference)}
    text = json.dumps(dict(sorted(entries.items())), indent=1)
    with_lists_on_one_line = re.sub(r"\[\n[^][{}]*\]", lambda row: json.dumps(json.loads(row[0])), text)
    write_text(FILE, with_lists_on_one_line + "\n")


def _scale(task: Task, rewards: dict[str, Rewards]) -> Scale:
    """0 is the greedy agent, and 100 the optimum, or on streets the best built-in agent that may set the scale."""
    zero = GREEDY_ON_STREETS if task.streets else GREEDY
    candidates = [name for name in rewards if name in AGENTS and (not task.streets or _may_set_scale(name, task))]
    top = max(candidates, key=lambda name: np.mean(rewards[name]))
    if np.mean(rewards[top]) == np.mean(rewards[zero]):
        if task.streets and np.mean(rewards[zero]) > 0:  # Here a user's agent can still do better than all of ours.
            greedy = np.mean(rewards[zero], axis=0).tolist()
            return Scale(NO_SERVICE, [0.0] * len(greedy), zero, greedy)
        raise RideHailError(f"No agent beats {zero} on {task.id}, so scores have no scale. Use a smaller fleet.")
    return Scale(zero, np.mean(rewards[zero], axis=0).tolist(), top, np.mean(rewards[top], axis=0).tolist())


def _anchors(task: Task) -> list[Group]:
    if not task.streets:
        return groups_of([GREEDY, OPTIMUM])
    street_agents = [group for group in built_in(task) if group.members(task)[0].worlds == (task.rules.world,)]
    return [group for group in street_agents if _may_set_scale(group.name, task)]


def _may_set_scale(name: str, task: Task) -> bool:
    """On streets, 100 must be within a learner's reach: its agent neither knows the day nor needs more rules."""
    spec = resolve(name)
    return not spec.sees_day_ahead and spec.rules_for(task.rules) == task.rules


def _read() -> dict[str, Any]:
    return dict(json.loads(FILE.read_bytes())) if FILE.exists() else {}
