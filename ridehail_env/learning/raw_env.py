"""Opens the agents' env that lies under a learners' env, from the options that all learners' envs share."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from ridehail_env import tasks
from ridehail_env.day_env import DayEnv
from ridehail_env.fleet import DEFAULT_FLEET, Fleet
from ridehail_env.learning.days import checked_task, without
from ridehail_env.opening import open_scenario
from ridehail_env.plumbing.errors import RideHailError, one_of
from ridehail_env.plumbing.files import PathLike
from ridehail_env.rules import RULE_NAMES, Rules, refuse_street_options
from ridehail_env.scenario import Scenario

RawEnv = TypeVar("RawEnv", bound=DayEnv[Any])

SHARED_OPTIONS = (
    *("scenario", "fleet", "task", "split", "test_days", "without_days", "hours", "placement", "render_mode"),
    *("rules", *RULE_NAMES),
)
OWN_OPTIONS = {"zones": ("resample", "fleet_range", "graph", "base_values"), "streets": ("start", "hold")}


def check_options(world: str, names: Iterable[str]) -> None:
    """Refuse an option that the learners' envs of this world do not have."""
    for name in names:
        if world == "streets" and name in OWN_OPTIONS["zones"]:
            raise RideHailError(f"{name} applies to zones only. Leave it out on streets.")
        if world == "zones":
            refuse_street_options([name])
            if name in OWN_OPTIONS["streets"]:
                raise RideHailError(f"{name} applies to single vehicles only. Add --streets, or streets=True.")
        one_of("option", name, [*SHARED_OPTIONS, *OWN_OPTIONS[world]])


def named_world(streets: bool | None, options: Mapping[str, Any]) -> str | None:
    """The world that the keyword `streets`, the rules or the task name. None if nothing names one."""
    if streets not in (None, True, False):
        raise RideHailError(f"streets must be True or False, not {streets!r:.60}.")
    rules = options.get("rules")
    if streets or (isinstance(rules, Rules) and rules.world == "streets"):
        return "streets"
    if streets is not None:
        return "zones"
    return None if options.get("task") is None else tasks.task(options["task"]).rules.world


def open_raw_env(
    make: type[RawEnv],
    world: str,
    scenario: Scenario | PathLike | None,
    fleet: Fleet | None,
    *,
    task: "str | tasks.Task | None" = None,
    split: str | None = None,
    without_days: str | Iterable[str] = (),
    render_mode: str | None = None,
    **options: Any,
) -> tuple[RawEnv, "tasks.Task | None"]:
    """The agents' env of a scenario or a task, and that task.

    A task adds the split "validation". The env knows nothing of the days in `without_days`.
    """
    check_options(world, options)
    if task is not None:
        given_fleet = None if fleet is DEFAULT_FLEET else fleet
        task = checked_task(task, world, {"scenario": scenario, "fleet": given_fleet, **options})
        scenario = task.scenario
        fleet = task.fleet
        options = {"test_days": task.test_days, "rules": task.rules}
    if without_days:
        scenario = open_scenario(scenario, streets=world == "streets")
        options["test_days"] = scenario.split(options.get("test_days"))[1].dates  # Fewer days must not move the split.
        scenario = without(scenario, without_days)
    validating = task is not None and split == "validation"
    options |= {"split": None if validating else split, "render_mode": render_mode}
    raw = make(scenario=scenario, fleet=DEFAULT_FLEET if fleet is None else fleet, **options)  # type: ignore[call-arg]
    if task is not None and validating:
        raw.dates = raw.scenario.select(task.validation_days).dates
    elif task is not None and split in (None, "train"):
        raw.dates = [date for date in raw.dates if date not in task.validation_days]
    return raw, task
