"""A folder of trained policies, as one group for `benchmark`."""

import re
from pathlib import Path

from ridehail_agents import AgentSpec
from ridehail_env import RideHailError
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.manifest import MANIFEST
from ridehail_env.tasks import TASKS
from ridehail_train.policy_agent import load


def is_group(folder: PathLike) -> bool:
    """Whether it is no policy itself, but has policies in it."""
    return not Path(folder, MANIFEST).exists() and any(Path(folder).glob(f"*/{MANIFEST}"))


def load_group(folder: PathLike) -> list[AgentSpec] | dict[str, list[AgentSpec]]:
    """The policies in a folder's subfolders. If those are named after tasks, like `thin-0`, they are given by task."""
    if not is_group(folder):
        raise RideHailError(f"{folder} has no folders of trained policies in it. Train each seed into one of its own.")
    members = sorted(each for each in Path(folder).iterdir() if each.is_dir() and not each.name.startswith("."))
    tasks = [re.split(r"[-_]", member.name)[0] for member in members]
    if not set(tasks) & set(TASKS):
        return list(map(load, members))
    by_task: dict[str, list[AgentSpec]] = {}
    for name, member in zip(tasks, members, strict=True):
        if name not in TASKS:
            raise RideHailError(f"{member} is not named after a task, like thin-0, as others are. Rename or move it.")
        by_task.setdefault(name, []).append(load(member))
    return by_task
