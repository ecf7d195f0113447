"""What a task gives to an evaluation: its scenario, its days, its fleet and its rules."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ridehail_agents.evaluation.runner import Job
from ridehail_agents.evaluation.variants import Variant
from ridehail_agents.evaluation.worlds import World
from ridehail_env import RideHailError, Scenario
from ridehail_env.plumbing.errors import one_of
from ridehail_env.tasks import Task, task

SPLITS = ("validation", "test")


@dataclass(frozen=True)
class TaskSetting:
    """A task, and which of its days are played."""

    task: Task
    split: str

    @classmethod
    def of(
        cls, name: str | Task | None, split: str | None, *, scenario: object, rules: object, streets: bool
    ) -> "TaskSetting | None":
        """The setting of `Evaluation`'s options, or None if they name no task."""
        if name is None:
            if split is not None:
                raise RideHailError("Only a task has a split. Add --task, or choose the test days with --days.")
            return None
        played = task(name)
        if scenario is not None:
            raise RideHailError(
                f"The task {played.name} has its own scenario. Give either a task or a scenario. "
                "In Python the first argument is the scenario, so name the agents: agents=[...]."
            )
        if rules is not None:
            raise RideHailError(f"The task {played.name} has its own rules. Change single ones, like seats=2.")
        if streets and not played.streets:
            raise RideHailError(f"The task {played.name} is played in zones. Leave out --streets, or streets=True.")
        return cls(played, one_of("split", "test" if split is None else split, SPLITS))

    def scenario_and_days(self, days: str | Iterable[str] | None) -> tuple[Scenario, list[str]]:
        """The scenario, and the split's days or the chosen ones among them. The history is always the split's."""
        whole = self.task.scenario
        own = self.task.test_days if self.split == "test" else self.task.validation_days
        chosen = own if days is None else whole.split(days)[1].dates
        for date in chosen:
            one_of(f"{self.split} day of {self.task.name}", date, own)
        if chosen == self.task.test_days:
            return whole, chosen
        return whole.select([*(date for date in whole.dates if date < own[0]), *chosen]), chosen

    def fleet_in(self, world: World) -> int:
        """The task's fleet, unless the rules were changed to another table of vehicles."""
        same_vehicles = getattr(world.rules, "vehicles", None) == getattr(self.task.rules, "vehicles", None)
        return self.task.fleet if same_vehicles else int(world.usual_fleet(self.task.fleet))

    def changes(
        self,
        variants: Sequence[Variant],
        jobs: Sequence[Job],
        played: Scenario,
        warm_up: int,
        *,
        placed_otherwise: bool,
    ) -> list[str]:
        """In what the runs depart from the task."""
        departures = {
            "demand": any(variant.demand != 1 for variant in variants),
            "rules": any(variant.rules != self.task.rules for variant in variants),
            "fleet": placed_otherwise or any(job.fleet != self.task.fleet for job in jobs),
            "hours": played.hours != self.task.scenario.hours or warm_up > 0,
        }
        return [name for name, departs in departures.items() if departs]

    def notes(self, changes: list[str]) -> list[str]:
        """What a reader should know, given the `changes`."""
        days = f"These are {self.split} days of the task {self.task.id}"
        if not changes:
            return [f"{days}."]
        return [f"{days}, with a change of {' and '.join(changes)}. They do not compare with the task's scores."]
