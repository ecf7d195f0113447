"""The one evaluator: agents, by settings, by fleets, by days, by seeds."""

import contextlib
import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ridehail_agents.evaluation import cautions
from ridehail_agents.evaluation.metrics import Run
from ridehail_agents.evaluation.registry import AgentLike, AgentSpec, expand
from ridehail_agents.evaluation.results import Results
from ridehail_agents.evaluation.runner import Job, Runner
from ridehail_agents.evaluation.sweep.loop import sweep
from ridehail_agents.evaluation.worlds import World, chosen_world
from ridehail_agents.evaluation.worlds.warm_up import with_warm_up
from ridehail_agents.evaluation.worlds.world import JobFleet
from ridehail_agents.evaluation.worlds.zone_world import ZoneWorld
from ridehail_env import RideHailError, Rules, Scenario, StreetRules
from ridehail_env.fleet import DEFAULT_FLEET, Fleet
from ridehail_env.opening import open_scenario
from ridehail_env.plumbing.errors import whole_number
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.progress import report
from ridehail_env.rules import rule_keywords
from ridehail_env.scenario import checked_hours
from ridehail_env.streets.starts import Start, chosen_fleet

DEFAULT_AGENTS = ZoneWorld.default_agents
LARGEST_SEED = 2**64 - 1
OPTIMUM_WITH_WARM_UP = (
    "The optimum is the best plan for the warm-up and the counted hours together. "
    "An agent that holds vehicles back in the warm-up can pass it in the counted hours."
)
RUN_OPTIONS = ("workers", "cluster", "resume", "keep_going")  # the parameters of `Evaluation.run`


class Evaluation:
    """The runs to make, checked before any is made.

    Args:
        scenario: a `Scenario`, its folder, or None for the built-in synthetic city.
        agents: names, `"my_module:MyAgent"`, classes or `AgentSpec`s.
        fleet: a size, "auto" or a list of them. A NumPy array of the vehicles in each zone, or such a list in the
            list, is one fleet. With `start`, the default is a vehicle for each of its rows.
        days: the test days, by default the last quarter. History is every day before the first.
        seeds: one or a list.
        settings: like `{"mnfba.samples": [1, 5, 10]}`; lists sweep.
        hours, placement: as in `RideHailEnv`.
        warm_up: minutes that are played before `hours` and not counted, so that the fleet is busy when they begin.
            Without `hours`, they are the first minutes of each day.
        rules: `Rules`, or `StreetRules` for single vehicles. Each rule is a keyword too, which changes them.
        optimum: whether to find the yardstick: the best possible reward, or on streets that of `batch`.
        trips: whether to keep each vehicle's drives, or on streets its rides.
        streets: whether to play single vehicles in place of zones.
        start: as in `RideHailStreetsEnv`.
        stops: whether to keep each single vehicle's stops.
    """

    @rule_keywords(Rules, StreetRules)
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
        warm_up: float | None = None,
        placement: str = "demand",
        rules: Rules | None = None,
        optimum: bool = True,
        trips: bool = False,
        streets: bool = False,
        start: Start | None = None,
        stops: bool = False,
        **rule_changes: Any,
    ) -> None:
        world = chosen_world(streets, rules, placement, stops, start=start, **rule_changes)
        streets = world.name == StreetRules.world
        hours = None if hours is None else checked_hours(hours)
        all_seeds = _checked_seeds(seeds)

        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            # Files are read first, because importing an agent's module may change the working folder.
            if isinstance(scenario, str | os.PathLike):
                scenario = open_scenario(scenario)
            if fleet is DEFAULT_FLEET:
                fleet = chosen_fleet(DEFAULT_FLEET, start)
        specs = expand(world.default_agents if agents is None else _listed("agent", agents), settings)
        for spec in specs:
            world.admit(spec)

        whole = open_scenario(scenario, streets=streets)
        played, warm_up_epochs = with_warm_up(whole, hours, 0 if warm_up is None else warm_up)
        history, test = played.split(days)
        with warnings.catch_warnings(record=True) as caught_in_placing:
            warnings.simplefilter("always", UserWarning)
            fleets, self._automatic = _checked_fleets(world, history, test, fleet)
            world.place(history, test, fleets)
        found = [str(warning.message) for warning in caught + caught_in_placing]

        left_out = agents is None and not history.days
        if left_out:
            specs = [spec for spec in specs if spec.name in world.without_history]
        if not history.pickups.any():
            placed = world.by_demand and any(isinstance(each, int) for each in fleets)
            sized = bool(self._automatic)
            found += cautions.without_history(test, placed=placed, sized=sized, left_out=left_out, streets=streets)
        found += _fitted_speed_warnings(test)
        for each in fleets:
            vehicles = world.vehicles(history, test, each)
            found += world.cautions(test, vehicles, auto=each in self._automatic)
            for spec in specs:
                found += spec.warnings(history, vehicles, world.rules)

        self.runner = Runner(
            played, test.dates, world.rules, placement, trips, stops=stops, world=world, warm_up=warm_up_epochs
        )
        self.runner.warnings = list(dict.fromkeys(found))
        self.runner.notes = _warm_up_notes(played, hours, warm_up, warm_up_epochs)
        if warm_up_epochs and isinstance(world, ZoneWorld) and not world.rules.patience:
            self.runner.notes.append(OPTIMUM_WITH_WARM_UP)
        self.jobs = _jobs(world, specs, fleets, test.dates, all_seeds, optimum=optimum)
        self.warns_of_fleets = True  # where the results show one to be too large or too small
        for message in self.runner.warnings:
            warnings.warn(message, stacklevel=2)

    def run(
        self,
        *,
        workers: int = 1,
        cluster: str | None = None,
        resume: PathLike | None = None,
        keep_going: bool = False,
    ) -> Results:
        """Make the runs. Times aside, the results do not depend on where they are made, or in which order.

        Args:
            workers: how many single-threaded processes to use. With 1, the runs are made in this process.
            cluster: the address of a Dask scheduler, in place of `workers`.
            resume: a folder that keeps each finished run, so that it is not made again. Sweeps can share one.
            keep_going: after a run fails, log it, list it in `Results.failures` and make the rest. Each of the
                other options implies it. A mistake that shows in an agent's first run is always raised.
        """
        with contextlib.chdir(os.getcwd()):  # An agent may change the working folder.
            if keep_going or workers != 1 or cluster is not None or resume is not None:
                results = sweep(self.runner, self.jobs, workers, cluster, resume)
            else:
                results = Results(self.runner, self._run_in_turn())
        if self.warns_of_fleets and len(results.runs):
            automatic = {each for each in self._automatic if isinstance(each, int)}
            for message in results.add_fleet_warnings(automatic):
                warnings.warn(message, stacklevel=2)
        return results

    def _run_in_turn(self) -> list[tuple[Job, Run]]:
        finished = []
        for done, job in enumerate(self.jobs):
            report(str(job), done, len(self.jobs))
            finished.append((job, self.runner.run(job)))
        return finished


def evaluate(
    scenario: Scenario | PathLike | None = None, agents: AgentLike | Iterable[AgentLike] | None = None, **options: Any
) -> pd.DataFrame:
    """Play the agents on the test days and return a row for each run. It takes `Evaluation`'s options and `run`'s."""
    run_options = {name: options.pop(name) for name in RUN_OPTIONS if name in options}
    with contextlib.chdir(os.getcwd()):
        if run_options.get("resume") is not None:
            run_options["resume"] = os.path.abspath(run_options["resume"])
        return Evaluation(scenario, agents, **options).run(**run_options).runs


def _listed(kind: str, items: object) -> list[Any]:
    found = list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]
    if not found:
        raise RideHailError(f"The list of {kind}s is empty. Give at least one.")
    return found


def _checked_seeds(seeds: int | Iterable[int]) -> list[int]:
    checked = [whole_number("seed", seed, 0, LARGEST_SEED) for seed in _listed("seed", seeds)]
    return list(dict.fromkeys(checked))


def _checked_fleets(
    world: World, history: Scenario, test: Scenario, given: Fleet | Iterable[Fleet]
) -> tuple[list[JobFleet], list[JobFleet]]:
    """The distinct fleets, and those of them whose size "auto" chose."""
    if isinstance(given, np.ndarray) and given.shape == (history.city.zones,):
        given = [given]
    fleets: list[JobFleet] = []
    automatic: list[JobFleet] = []
    for asked in _listed("fleet", given):
        vehicles = world.vehicles(history, test, asked)
        fleet = tuple(vehicles.tolist()) if np.ndim(asked) else int(vehicles.sum())
        if fleet not in fleets:
            fleets.append(fleet)
        if isinstance(asked, str):
            automatic.append(fleet)
    return fleets, automatic


def _jobs(
    world: World, specs: list[AgentSpec], fleets: list[JobFleet], dates: list[str], seeds: list[int], *, optimum: bool
) -> list[Job]:
    """The agents' jobs, and then the yardstick's unless it is one of the agents."""
    jobs = [Job(spec, fleet, day, seed) for fleet in fleets for spec in specs for day in dates for seed in seeds]
    if optimum and not any(map(world.is_yardstick, specs)):
        yardstick_seeds = dict.fromkeys(map(world.yardstick_seed, seeds))
        jobs += [Job(None, fleet, day, seed) for fleet in fleets for day in dates for seed in yardstick_seeds]
    return jobs


def _fitted_speed_warnings(test: Scenario) -> list[str]:
    """A warning if the trips of a test day helped to set the speeds at which it is played."""
    seen = [date for date in test.dates if date in test.speed_fitted_on]
    if not seen:
        return []
    days = f"the test day {seen[0]}" if len(seen) == 1 else f"{len(seen)} test days, from {seen[0]} to {seen[-1]}"
    return [
        f"The observed speed was fitted on {days}, so the travel times hold hindsight. "
        "Test on later days, or prepare the scenario with a given --speed."
    ]


def _warm_up_notes(
    played: Scenario, hours: tuple[float, float] | None, minutes: float | None, epochs: int
) -> list[str]:
    if epochs:
        return [f"The warm-up from {played.clock(0)} to {played.clock(epochs)} is played and not counted."]
    if minutes is None and hours is not None and hours[0] > 0:
        return [
            f"Every vehicle is free at {played.clock(0)}, so more is served than in these hours of a whole day. "
            "To play earlier minutes first, add --warm-up 60, or warm_up=60 in Python."
        ]
    return []
