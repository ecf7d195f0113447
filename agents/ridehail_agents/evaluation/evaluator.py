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
from ridehail_agents.evaluation.runner import ORACLE, Job, Runner
from ridehail_agents.evaluation.sweep.loop import sweep
from ridehail_env import RideHailError, Rules, Scenario
from ridehail_env.fleet import DEFAULT_FLEET, Fleet, starting_fleet
from ridehail_env.opening import open_scenario
from ridehail_env.plumbing.errors import whole_number
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.progress import report

DEFAULT_AGENTS = ("gd", "mnfba", "shadow", "nfba")
WITHOUT_HISTORY = ("gd", "nfba")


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
        optimum: whether to find the best possible reward, to give each run's share of it.
        trips: whether to keep each vehicle's drives.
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
    ) -> None:
        rules = Rules(objective, reposition, patience)
        if isinstance(scenario, str | os.PathLike):  # Before an agent's module can change the working folder.
            scenario = open_scenario(scenario)
        specs = expand(DEFAULT_AGENTS if agents is None else _listed("agent", agents), settings)
        all_seeds = list(dict.fromkeys(whole_number("seed", seed, 0, 2**64 - 1) for seed in _listed("seed", seeds)))
        scenario = open_scenario(scenario, hours)
        history, test = scenario.split(days)
        if isinstance(fleet, np.ndarray) and fleet.shape == (scenario.city.zones,):
            fleet = [fleet]
        asked = [(_checked(history, test, each, placement), isinstance(each, str)) for each in _listed("fleet", fleet)]
        fleets, automatic = list(dict(asked)), [each for each, auto in asked if auto]
        doubts = []
        if left_out := agents is None and not history.days:
            specs = [spec for spec in specs if spec.name in WITHOUT_HISTORY]
        if not history.pickups.any():
            placed = placement == "demand" and any(isinstance(each, int) for each in fleets)
            doubts += cautions.without_history(test, placed=placed, sized=bool(automatic), left_out=left_out)
        for each in fleets:
            vehicles = starting_fleet(history, each, placement, test)
            doubts += cautions.fleet_size(test, vehicles, rules, auto=each in automatic)
            for spec in specs:
                if hasattr(spec.factory, "doubts"):  # A trained policy knows where it fits.
                    doubts += spec.factory.doubts(history, vehicles, rules)
        self.runner = Runner(scenario, test.dates, rules, placement, trips)
        self.runner.warnings = list(dict.fromkeys(doubts))
        for doubt in self.runner.warnings:
            warnings.warn(doubt, stacklevel=2)
        self.jobs = [
            Job(spec, each, day, seed) for each in fleets for spec in specs for day in test.dates for seed in all_seeds
        ]
        if optimum and (patience or all(spec.factory is not ORACLE.factory for spec in specs)):
            self.jobs += [Job(None, each, day) for each in fleets for day in test.dates]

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


def _checked(history: Scenario, test: Scenario, fleet: Fleet, placement: str) -> int | tuple[int, ...]:
    vehicles = starting_fleet(history, fleet, placement, test)
    return tuple(vehicles.tolist()) if np.ndim(fleet) else int(vehicles.sum())
