"""The environment of a dataset, as the plain values that Minari stores, and back.

Stored datasets name `recorded_env` and its arguments, so these must keep their meaning.
"""

import json
import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec, load_env_creator

from ridehail_agents.evaluation.recording.minari_folder import SCENARIO, dataset_folder, scenario_copy
from ridehail_env import RideHailError, Scenario, tasks
from ridehail_env.learning.flat import flattened
from ridehail_env.opening import open_scenario
from ridehail_env.plumbing.errors import one_of
from ridehail_env.plumbing.files import PathLike
from ridehail_env.rules import RULE_NAMES, Rules, chosen_rules, refuse_street_options, split_rule_keywords
from ridehail_env.scenario import date_text
from ridehail_env.streets.starts import chosen_fleet, read_points

ZONES = "RideHail-v0"
STREETS = "RideHailStreets-v0"
VALUES = "RideHailValues-v1"
OFFERS = "RideHailOffers-v0"
OPTIONS = ("fleet", "test_days", "hours", "placement", "start", *RULE_NAMES)


def recorded_env(
    env_id: str,
    *,
    task: str | None = None,
    dataset: str | None = None,
    own_scenario: str | None = None,
    fingerprint: str | None = None,
    flat: bool = False,
    **options: Any,
) -> Any:
    """What `recover_environment` calls: an env on a task, on a user's scenario, or on the built-in city.

    Args:
        task: the task's id.
        own_scenario: the fingerprint of a user's scenario, of which some local dataset holds a copy.
            It names no dataset, because Minari combines only datasets whose arguments are equal.
        dataset: in format 1, the dataset that holds the copy.
        fingerprint: of the scenario as it was played. Another one gets a warning.
        flat: whether the observation and the action are single vectors.
    """
    if task and env_id in (VALUES, OFFERS):
        options["task"] = task
    elif task:
        chosen = tasks.task(task)
        fixed = {"scenario": chosen.scenario, "fleet": chosen.fleet, "test_days": chosen.test_days}
        options = fixed | {"rules": chosen.rules} | options
    elif own_scenario and "scenario" not in options:
        options["scenario"] = scenario_copy(own_scenario)
    elif dataset and "scenario" not in options:
        options["scenario"] = dataset_folder(dataset) / SCENARIO
    env: Any = load_env_creator(str(gymnasium.spec(env_id).entry_point))(**options)
    if fingerprint not in (None, env.scenario.fingerprint):
        warnings.warn(
            f"{env.scenario.label} is not the scenario that was recorded, so the stored actions will earn other "
            "rewards. Use the dataset's own scenario, and the version of ridehail-env in its metadata.",
            stacklevel=2,
        )
    return flattened(env) if flat else env


@dataclass(frozen=True)
class Setup:
    """The task, or the scenario and options, on which a recording is played."""

    rules: Rules
    task: tasks.Task | None  # a built-in one. A user's task is kept as its scenario and options.
    scenario: Scenario | None  # the user's own, of which the dataset keeps a copy
    options: dict[str, Any]  # the env's keywords, rules included, as JSON holds them
    validation_days: list[str] = field(default_factory=list)  # of any task

    @classmethod
    def of(
        cls,
        task: str | tasks.Task | None,
        scenario: Scenario | PathLike | None,
        streets: bool,
        rules: Rules | None,
        options: dict[str, Any],
    ) -> "Setup":
        """Check the arguments of `record`. An option that is None was not given."""
        given = {one_of("option", name, OPTIONS): value for name, value in options.items() if value is not None}
        if task is not None:
            chosen = tasks.task(task if isinstance(task, str | tasks.Task) else repr(task)[:40])
            world = "streets" if streets and not chosen.streets else None
            _refuse_beside_task(chosen, {"scenario": scenario, "world": world, "rules": rules, **given})
            if chosen.name in tasks.TASKS and chosen is tasks.task(chosen.name):
                return cls(chosen.rules, chosen, None, {}, chosen.validation_days)
            options = {"fleet": chosen.fleet, "test_days": chosen.test_days, **chosen.rules.stored()}
            return cls(chosen.rules, None, chosen.scenario, options, chosen.validation_days)

        rule_changes, given = split_rule_keywords(given)
        rules = chosen_rules(rules, rule_changes, streets=streets)
        if rules.world == "zones":
            refuse_street_options(given)
        if "start" in given:
            given["start"] = read_points(given["start"])
            given["fleet"] = chosen_fleet(given.get("fleet"), given["start"])
        own = None if scenario is None else open_scenario(scenario)
        return cls(rules, None, own, json.loads(json.dumps(given | rules.stored(), default=_plain)))

    def under(self, rules: Rules) -> "Setup":
        """The same with other rules. A task's own are then overridden by the options."""
        return replace(self, rules=rules, options=self.options | rules.stored())

    @property
    def raw_id(self) -> str:
        """The id of the env that agents play."""
        return STREETS if self.rules.world == "streets" else ZONES

    @property
    def source(self) -> dict[str, str]:
        """The argument by which `recorded_env` finds the scenario. The built-in city needs none."""
        if self.task:
            return {"task": self.task.id}
        if self.scenario:
            return {"own_scenario": self.scenario.fingerprint}
        return {}

    def env(self, env_id: str, split: str | None = None) -> Any:
        """The env without wrappers."""
        if self.task:
            return recorded_env(env_id, split=split, task=self.task.id, **self.options)
        # The rules are passed as they are, since a model's class may not be found again by its stored name.
        others = split_rule_keywords(self.options)[1]
        return recorded_env(env_id, split=split, scenario=self.scenario, rules=self.rules, **others)

    def spec(self, env_id: str, fingerprint: str, steps: int, **more: Any) -> EnvSpec:
        """What makes the same env in another process, for days of so many `steps`."""
        arguments = {"env_id": env_id, **self.source, "fingerprint": fingerprint, **self.options, **more}
        # Some libraries need a time limit. One of exactly `steps` would mark the day's last step as truncated.
        limit = steps + 1
        return EnvSpec(env_id, "ridehail_agents.recording:recorded_env", max_episode_steps=limit, kwargs=arguments)


def _refuse_beside_task(task: tasks.Task, arguments: dict[str, Any]) -> None:
    fixed = [name for name, value in arguments.items() if value is not None]
    if fixed:
        raise RideHailError(f"The task {task.name} fixes its own {' and '.join(fixed)}. Leave out one or the other.")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return list(value) if hasattr(value, "__iter__") else date_text(value)
