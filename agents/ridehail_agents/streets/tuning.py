"""Choosing the numbers of a simple rule by playing history days."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ridehail_agents.common.cache import Arrays, cached
from ridehail_agents.common.protocol import Agent
from ridehail_agents.history.samples import alike_dates
from ridehail_agents.streets.practice import Practice
from ridehail_env import Scenario
from ridehail_env.plumbing.progress import report

METHOD = 1  # Raise it with any change to the search or to the rules that it tunes, so that cached choices are redone.
ENOUGH_REQUESTS = 60_000  # to compare two values on
MOST_DAYS = 5


@dataclass
class Dial:
    """A number of a rule, and the values among which it can be chosen."""

    name: str
    value: float
    ladder: tuple[float, ...]  # in rising order
    widest_stride: int = 4  # the rungs of the search's first steps


def latest_weekdays(history: Scenario, enough_requests: int) -> list[str]:
    """History's last weekdays, the latest first, until they have so many requests."""
    dates = alike_dates(history, weekend=False, count=MOST_DAYS)[::-1]
    return dates[: np.cumsum([len(history.days[date]) for date in dates]).searchsorted(enough_requests) + 1]


def tune(agent: Agent, dials: Sequence[Dial], history: Scenario, practice: Practice, key: Mapping[str, Any]) -> None:
    """Turn the agent's dials to where it earns the most on history. `key` has all that its play depends on."""
    if dials:
        settings = {"agent": type(agent).__name__, **key, **practice.key}
        fit = cached("dials", history, settings, lambda: _climb(agent, dials, history, practice), by=agent)
        for dial in dials:
            dial.value = float(fit[dial.name])


def _climb(agent: Agent, dials: Sequence[Dial], history: Scenario, practice: Practice) -> Arrays:
    """Move one dial at a time while the days' reward rises. Then halve the stride, down to a single rung."""
    dates = latest_weekdays(history, ENOUGH_REQUESTS)
    doing = f"Choosing {' and '.join(dial.name for dial in dials)} on history"

    @functools.cache
    def earned(rungs: tuple[int, ...]) -> float:
        tried = earned.cache_info().currsize
        report(doing, tried, max(tried + 1, 8 * len(dials)))
        for dial, rung in zip(dials, rungs, strict=True):
            dial.value = dial.ladder[rung]
        return math.fsum(practice.play(agent, date) for date in dates)

    best = tuple(dial.ladder.index(dial.value) for dial in dials)
    stride = max(dial.widest_stride for dial in dials)
    while stride:
        better = (rungs for rungs in _neighbours(best, dials, stride) if earned(rungs) > earned(best))
        if found := next(better, None):
            best = found
        else:
            stride //= 2
    return {dial.name: np.array(dial.ladder[rung]) for dial, rung in zip(dials, best, strict=True)}


def _neighbours(rungs: tuple[int, ...], dials: Sequence[Dial], stride: int) -> list[tuple[int, ...]]:
    """The rungs with one dial moved up or down by the stride, or as far as its ladder goes."""
    neighbours = []
    for number, dial in enumerate(dials):
        for step in (stride, -stride):
            rung = min(max(rungs[number] + step, 0), len(dial.ladder) - 1)
            if stride <= dial.widest_stride:
                neighbours.append((*rungs[:number], rung, *rungs[number + 1 :]))
    return neighbours
