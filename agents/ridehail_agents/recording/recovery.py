"""The environment of a dataset, as the plain values that Minari stores, and back.

Stored datasets name `recorded_env` and its arguments, so these must keep their meaning.
"""

import json
import warnings
from dataclasses import dataclass
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec, load_env_creator

from ridehail_agents.recording.minari_folder import SCENARIO, dataset_folder
from ridehail_env import RideHailError, Scenario, tasks
from ridehail_env.opening import open_scenario
from ridehail_env.plumbing.errors import one_of
from ridehail_env.plumbing.files import PathLike
from ridehail_env.rules import STREET_OPTIONS, refuse_street_options
from ridehail_env.scenario import date_text
from ridehail_env.streets.starts import read_points

ZONES, STREETS, VALUES = "RideHail-v0", "RideHailStreets-v0", "RideHailValues-v1"
OPTIONS = ("fleet", "test_days", "hours", "placement", "objective", "reposition", "patience", *STREET_OPTIONS)


def recorded_env(
    env_id: str, *, task: str | None = None, dataset: str | None = None, fingerprint: str | None = None, **options: Any
) -> Any:
    """What `recover_environment` calls: an env on a `task`, a `dataset`'s own scenario, or the built-in city."""
    if task and env_id == VALUES:
        options["task"] = task
    elif task:
        chosen = tasks.task(task)
        fixed = {"scenario": chosen.scenario, "fleet": chosen.fleet, "test_days": chosen.test_days}
        options = fixed | vars(chosen.rules) | options
    elif dataset and "scenario" not in options:
        options["scenario"] = dataset_folder(dataset) / SCENARIO
    env: Any = load_env_creator(str(gymnasium.spec(env_id).entry_point))(**options)
    if fingerprint not in (None, env.scenario.fingerprint):
        warnings.warn(
            f"{env.scenario.label} is not the scenario that was recorded, so the stored actions will earn other "
            "rewards. Use the dataset's own scenario, and the version of ridehail-env in its metadata.",
            stacklevel=2,
        )
    return env


@dataclass(frozen=True)
class Stage:
    """Where a recording is played."""

    streets: bool
    task: tasks.Task | None
    scenario: Scenario | None  # the user's own, of which the dataset keeps a copy
    options: dict[str, Any]  # as JSON holds them

    @classmethod
    def of(
        cls, task: str | None, scenario: Scenario | PathLike | None, streets: bool, options: dict[str, Any]
    ) -> "Stage":
        """The stage of `record`'s arguments. An option that is None was not given."""
        given = {one_of("option", name, OPTIONS): value for name, value in options.items() if value is not None}
        if task is not None:
            chosen = tasks.task(task if isinstance(task, str) else repr(task)[:40])
            if fixed := ["scenario"] * (scenario is not None) + ["world"] * (streets > chosen.streets) + list(given):
                raise RideHailError(
                    f"The task {chosen.name} fixes its own {' and '.join(fixed)}. Leave out one or the other."
                )
            return cls(chosen.streets, chosen, None, {})
        if not streets:
            refuse_street_options(given)
        if "start" in given:
            given["start"] = read_points(given["start"])
        own = None if scenario is None else open_scenario(scenario)
        return cls(streets, None, own, json.loads(json.dumps(given, default=_plain)))

    @property
    def raw_id(self) -> str:
        """The env that agents play."""
        return STREETS if self.streets else ZONES

    def env(self, env_id: str, split: str | None = None) -> Any:
        """The env without wrappers."""
        source = {"task": self.task.id} if self.task else {"scenario": self.scenario}
        return recorded_env(env_id, split=split, **source, **self.options)

    def spec(self, env_id: str, dataset_id: str, fingerprint: str, **more: Any) -> EnvSpec:
        """What makes the same env in another process."""
        source = {"task": self.task.id} if self.task else {"dataset": dataset_id} if self.scenario else {}
        arguments = {"env_id": env_id, **source, "fingerprint": fingerprint, **self.options, **more}
        return EnvSpec(env_id, "ridehail_agents.recording:recorded_env", kwargs=arguments)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return list(value) if hasattr(value, "__iter__") else date_text(value)
