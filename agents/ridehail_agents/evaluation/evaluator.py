"""The one evaluator: agents, by settings, by fleets, by days, by seeds."""

import contextlib
import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ridehail_agents.evaluation import cautions
from ridehail_agents.evaluation.registry import AgentLike, expand
from ridehail_agents.evaluation.results import Results
from ridehail_agents.evaluation.runner import Job, Runner
from ridehail_agents.evaluation.sweep.loop import sweep
from ridehail_agents.evaluation.worlds import World, chosen_world
from ridehail_agents.evaluation.worlds.zone_world import ZoneWorld
from ridehail_env import RideHailError, Rules, Scenario
from ridehail_env.fleet import DEFAULT_FLEET, Fleet
from ridehail_env.opening import open_scenario
from ridehail_env.plumbing.errors import whole_number
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.progress import report
from ridehail_env.streets.starts import Start

DEFAULT_AGENTS = ZoneWorld.default_agents


class Evaluation:
    """The runs to make, checked before any is made.

    Args:
        scenario: a `Scenario`, its folder, or None for the built-in synthetic city.
        agents: names, `"my_module:MyAgent"`, classes or `AgentSpec`s.
        fleet: a size, "auto" or a list of them. A NumPy array of the vehicles in each zone, or such a list in the
            list, is one fleet.
        days: the test days, by default the last quarter. History is every day before the first.
        seeds: one or a list.
        settings: like `{"mnfba.samples": [1, 5, 10]}`; lists sweep.
        hours, placement, objective, reposition, patience: as in `RideHailEnv`.
        optimum: whether to find the yardstick: the best possible reward, or on streets that of `batch`.
        trips: whether to keep each vehicle's drives, or on streets its rides.
        streets: whether to play single vehicles in place of zones.
        seats, max_wait, max_delay, boarding, start: as in `RideHailStreetsEnv`, and with its defaults.
        stops: whether to keep each single vehicle's stops.
    """

    def __init__(
        self,
        scenario: Scenario | PathLike | None = None,
        agents: AgentLike | Iterable[AgentLike] | None = None,
        *,
        fleet: Fleet | Iterable[Fleet] = DEFAULT_FLEET,
        days: str | Iterable[str] | None = None,
        seeds: int | Iterable[int] = 0,
        settings: Mapping[str, Any] | None = None,
        hours: tuple[float, float] | None = None,
        placement: str = "demand",
        objective: str = "served",
        reposition: bool = False,
        patience: int = 0,
        optimum: bool = True,
        trips: bool = False,
        streets: bool = False,
        seats: int | None = None,
        max_wait: int | None = None,
        max_delay: int | None = None,
        boarding: int | None = None,
        start: Start | None = None,
        stops: bool = False,
    ) -> None:
        promises = {"seats": seats, "max_wait": max_wait, "max_delay": max_delay, "boarding": boarding}
        world = chosen_world(streets, Rules(objective, reposition, patience), placement, stops, start=start, **promises)
        if isinstance(scenario, str | os.PathLike):  # Before an agent's module can change the working folder.
            scenario = open_scenario(scenario)
        specs = expand(world.default_agents if agents is None else _listed("agent", agents), settings)
        for spec in specs:
            world.admit(spec)
        all_seeds = list(dict.fromkeys(whole_number("seed", seed, 0, 2**64 - 1) for seed in _listed("seed", seeds)))
        scenario = open_scenario(scenario, hours, streets=streets)
        history, test = scenario.split(days)
        if isinstance(fleet, np.ndarray) and fleet.shape == (scenario.city.zones,):
            fleet = [fleet]
        asked = [(_checked(world, history, test, each), isinstance(each, str)) for each in _listed("fleet", fleet)]
        fleets, automatic = list(dict(asked)), [each for each, auto in asked if auto]
        world.place(history, test, fleets)
        doubts = []
        if left_out := agents is None and not history.days:
            specs = [spec for spec in specs if spec.name in world.without_history]
        if not history.pickups.any():
            placed = world.by_demand and any(isinstance(each, int) for each in fleets)
            doubts += cautions.without_history(test, placed=placed, sized=bool(automatic), left_out=left_out)
        for each in fleets:
            vehicles = world.vehicles(history, test, each)
            doubts += world.cautions(test, vehicles, auto=each in automatic)
            for spec in specs:
                if hasattr(spec.factory, "doubts"):  # A trained policy knows where it fits.
                    doubts += spec.factory.doubts(history, vehicles, world.rules)
        self.runner = Runner(scenario, test.dates, world.rules, placement, trips, stops=stops, world=world)
        self.runner.warnings = list(dict.fromkeys(doubts))
        for doubt in self.runner.warnings:
            warnings.warn(doubt, stacklevel=2)
        self.jobs = [
            Job(spec, each, day, seed) for each in fleets for spec in specs for day in test.dates for seed in all_seeds
        ]
        if optimum and not any(map(world.is_yardstick, specs)):
            its_seeds = dict.fromkeys(map(world.yardstick_seed, all_seeds))
            self.jobs += [Job(None, each, day, seed) for each in fleets for day in test.dates for seed in its_seeds]

    def run(
        self,
        *,
        workers: int = 1,
        cluster: str | None = None,
        resume: PathLike | None = None,
        keep_going: bool = False,
    ) -> Results:
        """Make the runs. Times aside, the results do not depend on where they are made.

        Args:
            workers: how many single-threaded processes to use. With 1, the runs are made in this process.
            cluster: the address of a Dask scheduler, in place of `workers`.
            resume: a folder that keeps each finished run, so that it is not made again. Sweeps can share one.
            keep_going: after a run fails, log it, list it in `Results.failures` and make the rest. Each of the
                other options implies it. A mistake that shows in an agent's first run is always raised.
        """
        with contextlib.chdir(os.getcwd()):  # An agent may change the working folder.
            if keep_going or (workers, cluster, resume) != (1, None, None):
                return sweep(self.runner, self.jobs, workers, cluster, resume)
            finished = []
            for done, job in enumerate(self.jobs):
                report(str(job), done, len(self.jobs))
                finished.append((job, self.runner.run(job)))
            return Results(self.runner, finished)


def evaluate(
    scenario: Scenario | PathLike | None = None, agents: AgentLike | Iterable[AgentLike] | None = None, **options: Any
) -> pd.DataFrame:
    """Play the agents on the test days and return a row for each run. It takes `Evaluation`'s options and `run`'s."""
    how = {name: options.pop(name) for name in ("workers", "cluster", "resume", "keep_going") if name in options}
    with contextlib.chdir(os.getcwd()):
        if how.get("resume") is not None:
            how["resume"] = os.path.abspath(how["resume"])
        return Evaluation(scenario, agents, **options).run(**how).runs


def _listed(kind: str, items: object) -> list[Any]:
    found = list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]
    if not found:
        raise RideHailError(f"The list of {kind}s is empty. Give at least one.")
    return found


def _checked(world: World, history: Scenario, test: Scenario, fleet: Fleet) -> int | tuple[int, ...]:
    vehicles = world.vehicles(history, test, fleet)
    return tuple(vehicles.tolist()) if np.ndim(fleet) else int(vehicles.sum())
