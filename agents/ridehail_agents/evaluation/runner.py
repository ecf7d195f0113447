"""One agent on one day. Every score, the optimum's included, is earned here through `env.step`."""

import contextlib
from dataclasses import dataclass, replace
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from ridehail_agents.common.protocol import Agent
from ridehail_agents.evaluation.metrics import Run
from ridehail_agents.evaluation.registry import AgentSpec
from ridehail_agents.evaluation.stopwatch import Stopwatch
from ridehail_agents.evaluation.worlds import World, world_of
from ridehail_agents.evaluation.worlds.zone_world import ZoneWorld
from ridehail_env import Rules, Scenario
from ridehail_env.day_env import DayEnv

LIBRARIES = ("ridehail-env", "gymnasium", "numpy", "numba", "scipy", "ortools", "h3", "statsmodels", "torch")
ORACLE = ZoneWorld.yardstick


@dataclass(frozen=True)
class Job:
    """A run to make. Without an agent it finds the reward of the world's yardstick."""

    agent: AgentSpec | None
    fleet: int | tuple[int, ...]  # a size, or the vehicles in each zone
    day: str
    seed: int = 0

    @property
    def vehicles(self) -> int:
        """The size of the fleet."""
        return self.fleet if isinstance(self.fleet, int) else sum(self.fleet)

    @property
    def label(self) -> str:
        """The agent with its settings."""
        return self.agent.label if self.agent else "the yardstick"

    def __str__(self) -> str:
        return f"{self.label}, {self.vehicles:,} vehicles, {self.day}"


class Runner:
    """Runs jobs on one scenario. It keeps its last agent, so jobs in a row that differ by day or seed fit once."""

    def __init__(
        self,
        scenario: Scenario,
        test_days: list[str],
        rules: Rules,
        placement: str = "demand",
        trips: bool = False,
        *,
        stops: bool = False,
        world: World | None = None,
    ) -> None:
        self.scenario, self.test_days, self.rules = scenario, test_days, rules
        self.placement, self.trips, self.stops = placement, trips, stops
        self.world = world or world_of(rules, placement)
        self.warnings: list[str] = []  # what a reader of the results should know
        self._last: tuple[AgentSpec, int | tuple[int, ...], Agent] | None = None
        self._envs: dict[int | tuple[int, ...], DayEnv[Any]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_last": None, "_envs": {}}

    def environment(self, fleet: int | tuple[int, ...]) -> DayEnv[Any]:
        """The environment in which this runner's jobs are played."""
        return self.world.environment(self.scenario, fleet, self.test_days)

    def kept_environment(self, fleet: int | tuple[int, ...]) -> DayEnv[Any]:
        """The fleet's one `environment`. Making one reads every day, which a single run should not pay for."""
        if fleet not in self._envs:
            self._envs[fleet] = self.environment(fleet)
        return self._envs[fleet]

    def agent(self, job: Job, env: DayEnv[Any]) -> Agent:
        """The job's agent, fitted on history. Only the oracle is handed the day."""
        spec = job.agent or self.world.yardstick
        if spec.is_oracle:
            return spec.build(env.history, env.fleet, self.rules, day=self.scenario.day(job.day))
        if self._last is None or self._last[:2] != (spec, job.fleet):
            self._last = None  # Free the last agent before the next is fitted.
            self._last = spec, job.fleet, self.world.build(spec, env)
        return self._last[2]

    def run(self, job: Job) -> Run:
        """Play the job's day and measure it."""
        env, world = self.kept_environment(job.fleet), self.world
        if job.agent is None and (bound := world.bound(self.scenario, job.day, env.fleet)) is not None:
            return Run({"reward": bound})
        fitting, deciding, total = Stopwatch(), Stopwatch(), 0.0
        with fitting.running():
            agent = self.agent(job, env)
        obs, _ = env.reset(seed=job.seed, options={"day": job.day})
        with deciding.running():
            agent.reset(job.seed)
        name, epochs = job.label, env.simulator.epochs
        for _ in range(epochs):
            with deciding.running():
                action = world.decide(name, agent, obs)
            obs, reward, *_ = env.step(action)
            total += reward
        if job.agent is None:
            return Run({"reward": total})
        run = world.measure(env.simulator, trips=self.trips, stops=self.stops)
        times = {
            "seconds_per_epoch": deciding.seconds / epochs,
            "fit_seconds": fitting.seconds,
            "compile_seconds": fitting.compile_seconds + deciding.compile_seconds,
        }
        return replace(run, figures={**run.figures, "reward": total, **times})


def versions() -> dict[str, str]:
    """The versions of the installed libraries that can change a result."""
    found = {}
    for name in LIBRARIES:
        with contextlib.suppress(PackageNotFoundError):
            found[name] = version(name)
    return found
