"""For each recorded day, an agent that has neither been fitted on that day nor played another."""

import copy
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ridehail_agents.common.protocol import Agent
from ridehail_agents.evaluation.isolation import global_generators_seeded, snapshot
from ridehail_agents.evaluation.recording.episodes import Policy
from ridehail_agents.evaluation.registry import AgentSpec
from ridehail_agents.evaluation.runner import FITTING_SEED
from ridehail_agents.evaluation.worlds import World
from ridehail_env import Requests, RideHailError

FOLDS = 5  # The history days are cut into this many runs of days. The agent is fitted once without each.


def daily_policies(
    spec: AgentSpec, world: World, env: Any, days: list[str], seed: int
) -> Iterator[tuple[str, Callable[[], Policy]]]:
    """Each day, with a function that gives the policy of a fresh agent, reset with `seed`."""

    def new_policy(new_agent: Callable[[], Agent]) -> Policy:
        agent = new_agent()
        world.begin_day(spec.label, agent, seed)
        return partial(world.decide, spec.label, agent)

    for day, new_agent in _daily_agents(spec, world, env, days):
        yield day, partial(new_policy, new_agent)


def _daily_agents(
    spec: AgentSpec, world: World, env: Any, days: list[str]
) -> Iterator[tuple[str, Callable[[], Agent]]]:
    if spec.takes_day:
        for day in days:
            yield day, partial(_build, spec, world, env, env.scenario.day(day))
        return

    history = env.history.dates
    folds = np.array_split(history, FOLDS) if days[0] in history else [np.array(days)]
    for fold in folds:
        played = [day for day in days if day in fold]
        if not played:
            continue
        env_without_fold = copy.copy(env)
        env_without_fold.history = env.history.select(day for day in history if day not in fold)
        build = partial(_build, spec, world, env_without_fold)
        try:
            fitted = snapshot(build())
        except RideHailError as error:
            if played != history:
                raise
            raise RideHailError(f"The only history day is played, so no agent may learn from it. {error}") from None
        for day in played:
            yield day, build if fitted is None else fitted.restore  # An agent that cannot be copied is fitted again.


def _build(spec: AgentSpec, world: World, env: Any, day: Requests | None = None) -> Agent:
    with global_generators_seeded(FITTING_SEED):
        return world.build(spec, env, day)
