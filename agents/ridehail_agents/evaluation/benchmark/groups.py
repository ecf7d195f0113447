"""What gets one score: a group of agents, such as the policies of several training seeds, or a single agent."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ridehail_agents.evaluation.registry import AgentLike, AgentSpec, expand, resolve
from ridehail_env import RideHailError
from ridehail_env.tasks import Task, task

WITH_MODEL = "+"  # A task that is played with a model is named like "pool+PickyDrivers".

Members = AgentLike | Iterable[AgentLike]
Groups = Mapping[
    str, Members | Mapping[str | Task, Members] | Mapping[str, Members]
]  # by name: the members, or those for each task
Agents = AgentLike | Groups | Iterable[AgentLike | Groups]


@dataclass(frozen=True)
class Group:
    """The agents that share one score on each task. A single agent is a group of one."""

    name: str
    everywhere: list[AgentSpec]  # the members on every task that has none of its own
    by_task: Mapping[str, list[AgentSpec]]

    def members(self, played: Task) -> list[AgentSpec]:
        """The members that play a task."""
        plain_name = played.name.partition(WITH_MODEL)[0]
        return self.by_task.get(plain_name, self.everywhere)

    def sees_day_ahead(self, played: Task) -> bool:
        """Whether any of the members that play a task knows the day in advance."""
        return any(spec.sees_day_ahead for spec in self.members(played))


def groups_of(agents: Agents, settings: Mapping[str, Any] | None = None, tasks: Iterable[Task] = ()) -> list[Group]:
    """A group for each single agent with each of its `settings`, and then the named groups.

    A group may name its members for any built-in task, and for these `tasks`.
    """
    by_name = {name: each for each in tasks for name in (each.name, each.id)}
    given = [agents] if isinstance(agents, Mapping) else _listed(agents)
    singles = expand([each for each in given if not isinstance(each, Mapping)], settings)
    groups = [Group(spec.label, [spec], {}) for spec in singles]
    for each in given:
        if isinstance(each, Mapping):
            groups += [_named_group(name, members, by_name) for name, members in each.items()]
    for name, count in Counter(group.name for group in groups).items():
        if count > 1:
            raise RideHailError(f"Two agents or groups are called {name}. Give each its own name.")
    return groups


def _named_group(name: object, members: object, own_tasks: Mapping[str, Task]) -> Group:
    if not isinstance(name, str):
        raise RideHailError(f'A group needs a name, like {{"mine": [first, second]}}, not {name!r}.')
    if isinstance(members, Mapping) and members:
        return Group(name, [], {task(own_tasks.get(key, key)).name: _specs(name, own) for key, own in members.items()})
    return Group(name, _specs(name, members), {})


def _specs(name: str, members: object) -> list[AgentSpec]:
    specs = [resolve(member) for member in _listed(members)]
    if not specs:
        raise RideHailError(f"The group {name} is empty. Give it at least one agent.")
    return [replace(spec, name=f"{name} #{number}: {spec.name}") for number, spec in enumerate(specs, 1)]


def _listed(items: object) -> list[Any]:
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]
