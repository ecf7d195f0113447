"""The rewards of the built-in agents and of PPO on each task, which ship with the package."""

import json
import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ridehail_agents.evaluation.benchmark.entrants import Entrant, entrants_of
from ridehail_agents.evaluation.benchmark.matches import Rewards, obstacle, play
from ridehail_agents.evaluation.benchmark.scale import Scale
from ridehail_agents.evaluation.registry import AGENTS
from ridehail_env import RideHailError
from ridehail_env.plumbing.files import write_text
from ridehail_env.tasks import Task

FILE = Path(__file__).with_name("reference.json")
GREEDY, GREEDY_ON_STREETS, OPTIMUM = "gd", "nearest", "nfba"


@dataclass(frozen=True)
class Reference:
    """What a task's scores are measured by, and compared with."""

    setting: dict[str, Any]  # the `setting_of` the task that was played
    scale: Scale
    rewards: dict[str, Rewards]  # by agent


def setting_of(task: Task) -> dict[str, Any]:
    """All that a task's rewards depend on."""
    played = {"fleet": task.fleet, "rules": asdict(task.rules), "test_days": task.test_days}
    return {"version": task.version, "fingerprint": task.scenario.fingerprint, **played}


def built_in(task: Task) -> list[Entrant]:
    """The built-in agents that play the task."""
    return [entrant for entrant in entrants_of(list(AGENTS)) if not obstacle(entrant, task)]


def stored(task: Task) -> Reference | None:
    """The shipped reference, if it is of exactly this task."""
    entry = _read().get(task.id)
    if entry is None or entry["setting"] != setting_of(task):
        return None
    return Reference(entry["setting"], Scale(**entry["scale"]), entry["rewards"])


def measured(
    task: Task, entrants: list[Entrant], earlier: Reference | None = None, *, repin: bool = False, **how: Any
) -> Reference:
    """The `earlier` reference with these entrants played anew. Its scale stays, unless told to `repin` it.

    The agents that a scale needs are played too, if they are missing. On streets they are those made for streets.
    """
    rewards, scale = (dict(earlier.rewards), None if repin else earlier.scale) if earlier else ({}, None)
    present = {*rewards, *(entrant.name for entrant in entrants)}
    anchors = [each for each in ([] if scale else _anchors(task)) if each.name not in present]
    for entrant in anchors + entrants:
        if (played := play(task, entrant, **how).rewards) is None:
            raise RideHailError(f"Runs of {entrant.name} failed on {task.id}, so it has no reference. Run it again.")
        rewards[entrant.name] = played
    if scale is None:
        zero = GREEDY_ON_STREETS if task.streets else GREEDY
        top = max(filter(AGENTS.__contains__, rewards), key=lambda name: np.mean(rewards[name]))
        if np.mean(rewards[top]) == np.mean(rewards[zero]):
            raise RideHailError(f"No agent beats {zero} on {task.id}, so scores have no scale. Use a smaller fleet.")
        scale = Scale(zero, np.mean(rewards[zero], axis=0).tolist(), top, np.mean(rewards[top], axis=0).tolist())
    return Reference(setting_of(task), scale, rewards)


def store(task: Task, reference: Reference) -> None:
    """Put a task's reference in the package's file, and keep the others."""
    text = json.dumps(dict(sorted((_read() | {task.id: asdict(reference)}).items())), indent=1)
    write_text(FILE, re.sub(r"\[\n[^][{}]*\]", lambda row: json.dumps(json.loads(row[0])), text) + "\n")


def _anchors(task: Task) -> list[Entrant]:
    if not task.streets:
        return entrants_of([GREEDY, OPTIMUM])
    return [entrant for entrant in built_in(task) if entrant.members(task)[0].worlds == ("streets",)]


def _read() -> dict[str, Any]:
    return dict(json.loads(FILE.read_bytes())) if FILE.exists() else {}
