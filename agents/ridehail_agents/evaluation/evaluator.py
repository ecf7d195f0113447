"""The one evaluator: agents, by settings, by demand and rules, by fleets, by days, by seeds."""

import contextlib
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ridehail_agents.evaluation import cautions
from ridehail_agents.evaluation.metrics import Run
from ridehail_agents.evaluation.registry import AgentLike, AgentSpec, expand, resolve
from ridehail_agents.evaluation.results import Results
from ridehail_agents.evaluation.runner import Job, Runner
from ridehail_agents.evaluation.sweep.loop import sweep
from ridehail_agents.evaluation.tables import HINDSIGHT
from ridehail_agents.evaluation.task_setting import TaskSetting
from ridehail_agents.evaluation.variants import by_variant, variants_of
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
from ridehail_env.resampling import with_demand
from ridehail_env.rules import rule_keywords
from ridehail_env.scenario import checked_hours
from ridehail_env.streets.starts import Start, chosen_fleet
from ridehail_env.tasks import Task

DEFAULT_AGENTS = ZoneWorld.default_agents
LARGEST_SEED = 2**64 - 1
OPTIMUM_WITH_WARM_UP = (
    "The optimum is the best plan for the warm-up and the counted hours together. "
    "An agent that holds vehicles back in the warm-up can pass it in the counted hours."
)
RESAMPLED = (
    "Where demand is not 1, the days and their history are resampled: "
    "requests are left out at random, or copies of them are added within their hour."
)
RUN_OPTIONS = ("workers", "cluster", "resume", "keep_going")  # the parameters of `Evaluation.run`


class Evaluation:
    """The runs to make, checked before any is made.

    Args:
        scenario: a `Scenario`, its folder, or None for the built-in synthetic city.
        agents: names, `"my_module:MyAgent"`, classes or `AgentSpec`s.
        fleet: a size, "auto" or a list of them. A NumPy array of the vehicles in each zone, or such a list in the
            list, is one fleet. With `start` or `vehicles`, the default is a vehicle for each of its rows.
        days: the test days, by default the last quarter. History is every day before the first.
        seeds: one or a list.
        settings: like `{"mnfba.samples": [1, 5, 10]}`; lists sweep.
        hours, placement: as in `RideHailEnv`.
        warm_up: minutes that are played before `hours` and not counted, so that the fleet is busy when they begin.
            Without `hours`, they are the first minutes of each day.
        rules: `Rules`, or `StreetRules` for single vehicles. Each rule is a keyword too, which changes them.
            A list sweeps, like `seats=[1, 4]` or `give_up=[None, (60, 300)]`; in it, None is the rule's default.
        optimum: whether to find the yardstick: the best possible reward, or on streets that of `batch`.
        trips: whether to keep each vehicle's drives, or on streets its rides.
        streets: whether to play single vehicles in place of zones.
        start: as in `RideHailStreetsEnv`.
        stops: whether to keep each single vehicle's stops.
        requests: whether to keep, on streets, what became of each request. The report's waits by area need it.
        demand: a factor on the requests of every day, history included, or a list of them.
        demand_seed: the seed by which requests are left out or copied.
        task: a task or its name. It gives the scenario, the fleet, the rules and the days.
        split: which of the task's days to play: "test", the default, or "validation".
        hindsight: whether to play the agent `hindsight` too, and add `share_of_hindsight` to every run.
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
        requests: bool = False,
        demand: float | Iterable[float] = 1,
        demand_seed: int = 0,
        task: str | Task | None = None,
        split: str | None = None,
        hindsight: bool = False,
        **rule_changes: Any,
    ) -> None:
        on_task = TaskSetting.of(task, split, scenario=scenario, rules=rules, streets=streets)
        with _caught_warnings() as in_rules:  # A rule may name a file.
            variants = variants_of(demand, on_task.task.rules if on_task else rules, rule_changes, streets=streets)
        worlds = [chosen_world(streets, variant.rules, placement, stops, start=start) for variant in variants]
        world = worlds[0]
        streets = world.name == StreetRules.world
        if requests and not streets:
            raise RideHailError("Only single vehicles have a table of requests. Add --streets, or streets=True.")
        if hindsight and not streets:
            raise RideHailError("--hindsight needs --streets. In zones, share_of_optimum is measured in any case.")
        hours = None if hours is None else checked_hours(hours)
        all_seeds = _checked_seeds(seeds)
        demand_seed = whole_number("demand_seed", demand_seed, 0, LARGEST_SEED)
        if isinstance(fleet, Iterator):
            fleet = list(fleet)  # Each variant reads it.

        with _caught_warnings() as in_files:
            # Files are read first, because importing an agent's module may change the working folder.
            if isinstance(scenario, str | os.PathLike):
                scenario = open_scenario(scenario)
            if fleet is DEFAULT_FLEET and start is not None:
                fleet = chosen_fleet(DEFAULT_FLEET, start)
        specs, first_seed_only = _checked_agents(worlds, agents, settings, hindsight=hindsight)

        if on_task:
            scenario, days = on_task.scenario_and_days(days)
        whole = open_scenario(scenario, streets=streets)
        recorded, warm_up_epochs = with_warm_up(whole, hours, 0 if warm_up is None else warm_up)
        history, test = recorded.split(days)
        left_out = agents is None and not history.days
        if left_out:
            specs = [spec for spec in specs if spec.name in (*world.without_history, HINDSIGHT)]
        factors = dict.fromkeys(variant.demand for variant in variants)
        scenarios = {factor: with_demand(recorded, factor, demand_seed) for factor in factors}

        self.jobs: list[Job] = []
        self._automatic: list[JobFleet] = []
        runners = {}
        found = {}
        for variant, world in zip(variants, worlds, strict=True):
            played = scenarios[variant.demand]
            asked = fleet
            if fleet is DEFAULT_FLEET:
                asked = on_task.fleet_in(world) if on_task else world.usual_fleet(fleet)
            fleets, automatic, doubts = _placed_fleets(world, played, test.dates, asked, specs, left_out=left_out)
            self._automatic += automatic
            found[variant.keys] = in_rules + in_files + doubts
            jobs = _jobs(world, specs, fleets, test.dates, all_seeds, optimum=optimum)
            self.jobs += [
                replace(job, variant=variant.keys)
                for job in jobs
                if job.seed == all_seeds[0] or job.agent not in first_seed_only
            ]
            runners[variant.keys] = Runner(
                played,
                test.dates,
                world.rules,
                placement,
                trips,
                stops=stops,
                world=world,
                warm_up=warm_up_epochs,
                requests=requests,
            )

        notes = _warm_up_notes(recorded, hours, warm_up, warm_up_epochs)
        if warm_up_epochs and not streets and not all(variant.rules.patience for variant in variants):
            notes.append(OPTIMUM_WITH_WARM_UP)
        details: dict[str, Any] = {}
        if list(factors) != [1]:
            notes.append(RESAMPLED)
            details["demand_seed"] = demand_seed
        changes = []
        if on_task:
            placed_otherwise = placement != "demand" or start is not None
            changes = on_task.changes(variants, self.jobs, recorded, warm_up_epochs, placed_otherwise=placed_otherwise)
            notes += on_task.notes(changes)
            details["task"] = {"id": on_task.task.id, "split": on_task.split, "changed": changes}

        known = by_variant(found)
        for runner in runners.values():
            runner.warnings = known
            runner.notes = notes
            runner.details = details
        self.runner = runners.pop(variants[0].keys)
        self.runner.others = runners
        # Whether to warn where the results show a fleet to be too large or too small. A task's is as it should be.
        self.warns_of_fleets = not on_task or bool(changes)
        for message in known:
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


@contextlib.contextmanager
def _caught_warnings() -> Iterator[list[str]]:
    """A list that holds the block's warnings once it has ended."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield messages
    messages += [str(warning.message) for warning in caught]


def _checked_agents(
    worlds: list[World], agents: object, settings: Mapping[str, Any] | None, *, hindsight: bool
) -> tuple[list[AgentSpec], list[AgentSpec]]:
    """The agents with their settings, and those of them that only `hindsight` added, which play just one seed."""
    listed = list(worlds[0].default_agents) if agents is None else _listed("agent", agents)
    is_added = hindsight and all(resolve(agent).name != HINDSIGHT for agent in listed)
    specs = expand([*listed, HINDSIGHT] if is_added else listed, settings)
    for world in worlds:
        for spec in specs:
            world.admit(spec)
    return specs, [spec for spec in specs if is_added and spec.name == HINDSIGHT]


def _placed_fleets(
    world: World,
    played: Scenario,
    test_days: list[str],
    asked: Fleet | Iterable[Fleet],
    specs: list[AgentSpec],
    *,
    left_out: bool,
) -> tuple[list[JobFleet], list[JobFleet], list[str]]:
    """The distinct fleets, those of them whose size "auto" chose, and what a reader should be warned of."""
    history, test = played.split(test_days)
    with _caught_warnings() as found:
        fleets, automatic = _checked_fleets(world, history, test, asked)
        world.place(history, test, fleets)
    if not history.pickups.any():
        placed = world.by_demand and any(isinstance(each, int) for each in fleets)
        streets = world.name == StreetRules.world
        found += cautions.without_history(
            test, placed=placed, sized=bool(automatic), left_out=left_out, streets=streets
        )
    found += _fitted_speed_warnings(test)
    for each in fleets:
        vehicles = world.vehicles(history, test, each)
        found += world.cautions(test, vehicles, auto=each in automatic)
        for spec in specs:
            found += spec.warnings(history, vehicles, world.rules)
    return fleets, automatic, found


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
