"""One agent on one day. Every score, the optimum's included, is earned here through `env.step`."""

import contextlib
import copy
import numbers
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from ridehail_agents.common.protocol import Agent
from ridehail_agents.evaluation.isolation import Snapshot, global_generators_seeded, snapshot
from ridehail_agents.evaluation.metrics import Run
from ridehail_agents.evaluation.registry import AgentSpec
from ridehail_agents.evaluation.stopwatch import Stopwatch
from ridehail_agents.evaluation.variants import VariantKeys, variant_label
from ridehail_agents.evaluation.worlds import World, world_of
from ridehail_agents.evaluation.worlds.world import JobFleet
from ridehail_env import Observation, RideHailError, Rules, Scenario
from ridehail_env.day_env import DayEnv
from ridehail_env.play import steps

LIBRARIES = ("ridehail-env", "gymnasium", "numpy", "numba", "scipy", "ortools", "h3", "statsmodels", "torch")
FITTING_SEED = 0  # A fit serves the runs of all seeds, so it cannot depend on theirs.
RESERVED = (  # The columns that are added to a run's figures later.
    *("agent", "settings", "fleet", "day", "seed", "placement", "sees_day_ahead", "task", "member", "label"),
    *("seconds_per_epoch", "fit_seconds", "compile_seconds"),
    *("share_of_optimum", "share_of_bound", "gain_over_batch", "share_of_hindsight"),
)


@dataclass(frozen=True)
class Job:
    """A run to make. Without an agent it finds the reward of the world's yardstick."""

    agent: AgentSpec | None
    fleet: JobFleet
    day: str
    seed: int = 0
    variant: VariantKeys = ()  # its demand and rules, where they are swept

    @property
    def vehicles(self) -> int:
        """The size of the fleet."""
        return self.fleet if isinstance(self.fleet, int) else sum(self.fleet)

    @property
    def label(self) -> str:
        """The agent with its settings."""
        return self.agent.label if self.agent else "the yardstick"

    def __str__(self) -> str:
        parts = [self.label, variant_label(self.variant), f"{self.vehicles:,} vehicles", self.day]
        return ", ".join(filter(None, parts))


@dataclass(frozen=True)
class _Fit:
    """An agent just after it was fitted for a fleet."""

    spec: AgentSpec
    fleet: JobFleet
    agent: Snapshot[Agent]


class Runner:
    """Runs jobs on one scenario.

    Each run gets its own agent, as it was just after fitting. The last fit is kept, so jobs in a row that differ only
    by day or seed are fitted once. An agent that cannot be copied is fitted again for each run.

    Attributes:
        scenario: all that is played, the warm-up included.
        warm_up: how many epochs at the start of each day are played and not counted.
        warnings, notes: what a reader of the results should know.
        details: more entries for the results' description, such as the task.
        others: in a sweep over demand or rules, the runners of all variants but the first, which is this one.
    """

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
        warm_up: int = 0,
        requests: bool = False,
    ) -> None:
        self.scenario = scenario
        self.test_days = test_days
        self.rules = rules
        self.placement = placement
        self.trips = trips
        self.stops = stops
        self.requests = requests
        self.world = world or world_of(rules, placement)
        self.warm_up = warm_up
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.details: dict[str, Any] = {}
        self.others: dict[VariantKeys, Runner] = {}
        self._rerouting: Runner | None = None
        self._last_fit: _Fit | None = None
        self._envs: dict[JobFleet, DayEnv[Any]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_rerouting": None, "_last_fit": None, "_envs": {}}

    @property
    def kept_tables(self) -> dict[str, bool]:
        """For each of the large tables, whether the runs keep it."""
        return {"trips": self.trips, "stops": self.stops, "requests": self.requests}

    def of_variant(self, variant: VariantKeys) -> "Runner":
        """The runner with a variant's demand and rules."""
        return self.others.get(variant, self)

    def for_job(self, job: Job) -> "Runner":
        """The runner that plays a job: that of its variant, and with `reroute` on if its agent needs that."""
        runner = self.of_variant(job.variant)
        rules = job.agent.rules_for(runner.rules) if job.agent else runner.rules
        if rules == runner.rules:
            return runner
        if runner._rerouting is None:
            rerouting = copy.copy(runner)
            rerouting.others = {}
            rerouting.rules = rules
            rerouting.world = copy.copy(runner.world)
            rerouting.world.rules = rules
            runner._rerouting = rerouting
        return runner._rerouting

    def environment(self, fleet: JobFleet) -> DayEnv[Any]:
        """A new environment in which this runner's jobs can be played. It repeats none of the known `warnings`."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            env = self.world.environment(self.scenario, fleet, self.test_days)
        for warning in caught:
            if not any(known.endswith(str(warning.message)) for known in self.warnings):
                warnings.warn(warning.message, stacklevel=2)
        return env

    def kept_environment(self, fleet: JobFleet) -> DayEnv[Any]:
        """The fleet's one `environment`. Making one reads every day, which a single run should not pay for."""
        if fleet not in self._envs:
            self._envs[fleet] = self.environment(fleet)
        return self._envs[fleet]

    def agent(self, job: Job, env: DayEnv[Any]) -> Agent:
        """The job's own agent, fitted on history. Only one that is marked as seeing the day ahead is handed the day."""
        spec = job.agent or self.world.yardstick
        fit = self._last_fit
        if fit and fit.spec is spec and fit.fleet == job.fleet:
            return fit.agent.restore()
        self._last_fit = fit = None  # Free the last agent before the next is fitted.

        with global_generators_seeded(FITTING_SEED):
            if spec.takes_day:
                return self.world.build(spec, env, self.scenario.day(job.day))
            agent = self.world.build(spec, env)
        fitted = snapshot(agent)
        if fitted is None:
            return agent
        self._last_fit = _Fit(spec, job.fleet, fitted)
        return fitted.restore()  # The first run gets a copy too, so that it cannot differ from a later one.

    def run(self, job: Job) -> Run:
        """Play the job's day and measure it."""
        runner = self.for_job(job)
        for other in [self, *self.others.values()]:
            if other is not self.of_variant(job.variant):
                other._free_memory()
        return runner._run(job)

    def _free_memory(self) -> None:
        self._rerouting = None
        self._last_fit = None
        self._envs = {}

    def _run(self, job: Job) -> Run:
        env = self.kept_environment(job.fleet)
        if job.agent is None:
            bound = self.world.bound(self.scenario, job.day, env.fleet, warm_up=self.warm_up)
            if bound is not None:
                return Run({"reward": bound})

        fitting = Stopwatch()
        with fitting.running():
            agent = self.agent(job, env)
        deciding = Stopwatch()
        with global_generators_seeded(job.seed):
            run = self._play(job, agent, env, deciding)
        if job.agent is None:
            return run
        times = {
            "seconds_per_epoch": deciding.seconds / env.simulator.epochs,
            "fit_seconds": fitting.seconds,
            "compile_seconds": fitting.compile_seconds + deciding.compile_seconds,
        }
        return replace(run, figures=run.figures | times)

    def _play(self, job: Job, agent: Agent, env: DayEnv[Any], deciding: Stopwatch) -> Run:
        """The run without its times. Of the yardstick's run, only the reward is measured."""
        name = job.label

        def decide(observation: Observation) -> Any:
            with deciding.running():
                return self.world.decide(name, agent, observation)

        observation, _ = env.reset(seed=job.seed, options={"day": job.day})
        with deciding.running():
            self.world.begin_day(name, agent, job.seed)
        warm_up = self.world.warm_up(env.simulator, self.warm_up) if self.warm_up else None
        reward = 0.0
        for step in steps(env, decide, observation):
            reward += step.reward
            if warm_up:
                warm_up.after_step(step.reward)
        if warm_up:
            reward -= warm_up.reward()

        if job.agent is None:
            return Run({"reward": reward})
        if warm_up:
            run = warm_up.measure_rest(**self.kept_tables)
        else:
            run = self.world.measure(env.simulator, **self.kept_tables)
        figures = run.figures | {"reward": reward}
        if not warm_up:  # An agent does not know of the warm-up, so its figures would cover other requests.
            figures |= _own_figures(name, agent, {*figures, *RESERVED, *dict(job.variant)})
        return replace(run, figures=figures)


def _own_figures(name: str, agent: Agent, taken: set[str]) -> dict[str, float]:
    """What the agent's method `figures` adds to its run, if it has one."""
    method = getattr(agent, "figures", None)
    figures = method() if callable(method) else {}
    if not isinstance(figures, Mapping):
        raise RideHailError(f'figures() of {name} must return a dict like {{"solves": 12}}, not {figures!r:.60}.')
    for key, value in figures.items():
        if not isinstance(key, str) or not isinstance(value, numbers.Real):
            raise RideHailError(f"figures() of {name} must give numbers by name, not {key!r:.40}: {value!r:.40}.")
        if key in taken:
            raise RideHailError(f"figures() of {name} gives {key!r}, which runs already have. Choose another name.")
    return {key: float(value) for key, value in figures.items()}


def versions() -> dict[str, str]:
    """The versions of the installed libraries that can change a result."""
    found = {}
    for name in LIBRARIES:
        with contextlib.suppress(PackageNotFoundError):
            found[name] = version(name)
    return found
