"""Who is scored: single agents, and groups such as the policies of several training seeds."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ridehail_agents.evaluation.registry import AgentLike, AgentSpec, expand, resolve
from ridehail_env import RideHailError
from ridehail_env.tasks import Task, task

Members = AgentLike | Iterable[AgentLike]
Groups = Mapping[str, Members | Mapping[str, Members]]  # by name: the members, or those for each task
Agents = AgentLike | Groups | Iterable[AgentLike | Groups]


@dataclass(frozen=True)
class Entrant:
    """What gets one score on each task."""

    name: str
    everywhere: list[AgentSpec]
    by_task: Mapping[str, list[AgentSpec]]

    def members(self, played: Task) -> list[AgentSpec]:
        """Those that it has for a task."""
        return self.by_task.get(played.name, self.everywhere)


def entrants_of(agents: Agents, settings: Mapping[str, Any] | None = None) -> list[Entrant]:
    """An entrant for each single agent with each of its `settings`, and then one for each group."""
    given = [agents] if isinstance(agents, Mapping) else _listed(agents)
    singles = expand([each for each in given if not isinstance(each, Mapping)], settings)
    entrants = [Entrant(spec.label, [spec], {}) for spec in singles]
    for name, members in (group for each in given if isinstance(each, Mapping) for group in each.items()):
        if not isinstance(name, str):
            raise RideHailError(f'A group needs a name, like {{"mine": [first, second]}}, not {name!r}.')
        if isinstance(members, Mapping) and members:
            entrants.append(Entrant(name, [], {task(key).name: _specs(name, own) for key, own in members.items()}))
        else:
            entrants.append(Entrant(name, _specs(name, members), {}))
    for name, count in Counter(entrant.name for entrant in entrants).items():
        if count > 1:
            raise RideHailError(f"Two agents or groups are called {name}. Give each its own name.")
    return entrants


def _specs(name: str, members: object) -> list[AgentSpec]:
    specs = [resolve(member) for member in _listed(members)]
    if not specs:
        raise RideHailError(f"The group {name} is empty. Give it at least one agent.")
    return [replace(spec, name=f"{name} #{number}: {spec.name}") for number, spec in enumerate(specs, 1)]


def _listed(items: object) -> list[Any]:
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]
