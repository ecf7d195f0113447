"""The days and the fleet of a training. The validation days choose the policy, and nothing is learned from them."""

import warnings
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import ridehail_env
from ridehail_env import RideHailError, Scenario
from ridehail_env.fleet import Fleet
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.scenario import is_weekend, weekday
from ridehail_env.tasks import Task
from ridehail_train.training_options import Options

TWO_KINDS_FROM = 14  # history days from which both a weekday and a weekend day are set aside for validation


@dataclass(frozen=True)
class TrainingData:
    """What a training learns from, and what it is validated on."""

    history: Scenario  # every day before the first test day
    training: Scenario  # the history less its validation days
    validation_days: list[str]
    test_days: list[str]
    fleet: IntArray  # (zones,) the vehicles that start in each
    env_options: dict[str, Any]  # that make a learners' env of the training days

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        task: Task | None,
        options: Options,
        *,
        earlier_days: Collection[str] = (),
        hide_validation: bool = True,
    ) -> "TrainingData":
        """Split the scenario, and place the fleet.

        A resumed training keeps its `earlier_days`, which in release 0.1 could be fewer. One in zones that began
        before validation days were hidden from its envs goes on without `hide_validation`, since its weights belong
        to the zones and the features that it had.
        """
        history, test = scenario.split(options.days)
        set_aside = task.validation_days if task else validation_days(history, test.dates[0])
        dates = [date for date in history.dates if date not in set_aside]
        dates = [date for date in dates if date in earlier_days] or dates
        # An env needs a test day to know where its history ends. That day is never played.
        end = test.dates[:1]
        size = options.fleet
        if isinstance(size, str):  # An "auto" fleet is as large as in `evaluate`, so that the policy suits it there.
            size = int(_placed(scenario, test.dates, size, options).sum())
        known = scenario.select([*(dates if hide_validation else history.dates), *end])
        fleet = _placed(known, end, size, options)
        env_options: dict[str, Any]
        if task:
            env_options = {"task": task, "without_days": set_aside if hide_validation else []}
        else:
            env_options = {"scenario": scenario.select([*dates, *end]), "test_days": end, **options.game}
            env_options["fleet"] = size if options.rules.world == "streets" else fleet
        return cls(history, history.select(dates), set_aside or history.dates, test.dates, fleet, env_options)


def _placed(scenario: Scenario, test_days: list[str], fleet: Fleet, options: Options) -> IntArray:
    """(zones,) the vehicles with which the agents' env of these days starts."""
    env: Any = ridehail_env.make(scenario, test_days=test_days, fleet=fleet, **options.game).unwrapped
    placed: IntArray = env.fleet
    return placed


def validation_days(history: Scenario, first_test_day: str) -> list[str]:
    """The last history day, or in a long history its last weekday and weekend day. With one day, there are none."""
    dates = history.dates
    if not dates:
        raise RideHailError(
            f"Training needs days before the first test day, and {history.label} has none before {first_test_day}. "
            "Add earlier days, or choose a later test day."
        )
    if len(dates) == 1:
        warnings.warn(
            f"{dates[0]} is the only history day, so it serves for both training and validation. "
            "Add earlier days for a policy that carries over better.",
            stacklevel=5,
        )
        return []
    latest = {is_weekend(weekday(date)): date for date in dates[-7:]}
    return sorted(latest.values()) if len(dates) >= TWO_KINDS_FROM else dates[-1:]
