"""The items of --agents."""

import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ridehail_agents.evaluation.registry import AgentLike


def agents_of(names: list[str]) -> list["AgentLike"]:
    """The trained policy of each name that is a folder, and the other names as they are.

    A built-in name wins over a folder of that name, which can be written `./name`.
    """
    from ridehail_agents.evaluation.registry import AGENTS

    return [_trained(name) if name not in AGENTS and _is_path(name) else name for name in names]


def _is_path(name: str) -> bool:
    if os.path.exists(name):
        return True
    module, colon, _ = name.partition(":")
    if colon and len(module) > 1:  # my_module:MyAgent; a single letter may be a drive
        return False
    return "/" in name or os.sep in name


def _trained(folder: str) -> "AgentLike":
    import ridehail_train

    return ridehail_train.load(os.path.expanduser(folder))
