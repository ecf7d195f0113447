"""The questions that each world answers."""

from abc import ABC, abstractmethod
from collections.abc import Container, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from ridehail_agents.common.protocol import Agent
from ridehail_agents.evaluation.metrics import Run
from ridehail_agents.evaluation.mistakes import WrongWorldError, refuse_write_to_input
from ridehail_agents.evaluation.registry import AgentSpec
from ridehail_agents.evaluation.worlds.warm_up import WarmUp
from ridehail_env import Observation, Requests, Rules, Scenario
from ridehail_env.day_env import DayEnv
from ridehail_env.fleet import Fleet
from ridehail_env.plumbing.arrays import IntArray

JobFleet = int | tuple[int, ...]  # a size, or the vehicles in each zone
Headings = dict[str, tuple[str, str]]  # by column: its heading and its format


@dataclass(frozen=True)
class Score:
    """The column that agents are ranked by."""

    column: str
    name: str
    pattern: str = ".2%"
    note: str = ""  # what it means


class World(ABC):
    """A game with its rules, and how its fleets start."""

    name: ClassVar[str]  # as in `rules.world`
    default_agents: ClassVar[tuple[str, ...]]
    without_history: ClassVar[tuple[str, ...]]  # the default agents that need no history
    yardstick: ClassVar[AgentSpec]  # the agent that each run is compared with
    foreign_keys: ClassVar[frozenset[str]]  # the keys that only the other world's observations have
    elsewhere: ClassVar[str]  # the message about an agent of the other world, after its name
    figures: ClassVar[Headings]  # the figures that the report shows
    figures_note: ClassVar[str]
    warm_up: ClassVar[type[WarmUp]]  # how a day with a warm-up is measured

    def __init__(self, rules: Rules, placement: str = "demand") -> None:
        self.rules = rules
        self.placement = placement

    @abstractmethod
    def environment(self, scenario: Scenario, fleet: JobFleet, test_days: list[str]) -> DayEnv[Any]:
        """The env of the test days."""

    @abstractmethod
    def vehicles(self, history: Scenario, test: Scenario, fleet: Fleet) -> IntArray:
        """(zones,) a fleet as it was asked for, "auto" included."""

    @abstractmethod
    def cautions(self, test: Scenario, vehicles: IntArray, *, auto: bool) -> list[str]:
        """Warnings about a fleet with which dispatch hardly matters."""

    @abstractmethod
    def measure(self, day: Any, *, trips: bool, stops: bool, requests: bool = False) -> Run:
        """The figures and tables of a finished simulator."""

    @property
    @abstractmethod
    def score(self) -> Score:
        """How runs are compared with the yardstick."""

    @abstractmethod
    def compared(self, reward: float, yardstick: float) -> dict[str, float]:
        """A run's `score`. It is NaN if the yardstick's reward is 0."""

    @abstractmethod
    def columns(self, daily: str) -> Headings:
        """The terminal's columns after the service rate. `daily` ends the heading of the score."""

    @abstractmethod
    def coverage(self, scenario: Scenario, swept: Container[str] = ()) -> str:
        """What is played, in words. The rules that are `swept` are left out."""

    def cautions_after(self, runs: pd.DataFrame, automatic: Container[int]) -> list[str]:
        """The warnings about fleets that only finished runs can give. The runs have a `label`."""
        return []

    def sources(self, scenario: Scenario) -> list[str]:
        """Sentences on where the travel times come from, and on what was dropped to get them."""
        return []

    def place(self, history: Scenario, test: Scenario, fleets: Sequence[JobFleet]) -> None:  # noqa: B027
        """Read and check what the fleets' start depends on, once and before any run."""

    def usual_fleet(self, otherwise: Any) -> Any:
        """The fleet to play if none is asked for: the one that the rules name, if they do."""
        return otherwise

    @property
    def by_demand(self) -> bool:
        """Whether a fleet given by its size starts where history's trips do."""
        return self.placement == "demand"

    @property
    def models(self) -> tuple[object, ...]:
        """The user's own code in the rules: classes, or their names like my_module:MyModel."""
        return ()

    def start_key(self, env: Any) -> object:
        """What stands for the fleet's start in the name of a stored run."""
        return env.fleet.tolist()

    def described(self) -> dict[str, Any]:
        """The rules and the start, for results."""
        return {**self.rules.stored(), "placement": self.placement}

    def bound(self, scenario: Scenario, day: str, vehicles: IntArray, warm_up: int = 0) -> float | None:
        """The yardstick's reward, where it is worked out and not played."""
        return None

    def is_yardstick(self, spec: AgentSpec) -> bool:
        """Whether this agent's runs give the yardstick."""
        return spec.factory is self.yardstick.factory

    def yardstick_seed(self, seed: int) -> int:
        """The seed of the yardstick's run with which a run of this seed is compared."""
        return 0

    def admit(self, spec: AgentSpec) -> None:
        """Refuse an agent of the other world, and one whose class says by `check_rules` that it cannot play here."""
        if self.name not in spec.worlds:
            raise WrongWorldError(f"{spec.name} {self.elsewhere}")
        if check_rules := getattr(spec.maker, "check_rules", None):
            check_rules(spec.rules_for(self.rules))

    def build(self, spec: AgentSpec, env: DayEnv[Any], day: Requests | None = None) -> Agent:
        """An agent, fitted on the env's history. Give the `day` only to one that `takes_day`."""
        ahead = {} if day is None else {"day": day}
        return spec.build(env.history, env.fleet, self.rules, starts=getattr(env, "starts", None), **ahead)

    def begin_day(self, name: str, agent: Agent, seed: int) -> None:
        """Reset the agent."""
        try:
            agent.reset(seed)
        except Exception as error:
            refuse_write_to_input(name, error)
            raise

    def decide(self, name: str, agent: Agent, obs: Observation) -> Any:
        """The agent's action. Reading the other world's observation, or giving its action, is a user's mistake."""
        try:
            action = agent.act(obs)
        except KeyError as error:
            key = error.args[0] if error.args else None
            if isinstance(key, str) and key in self.foreign_keys:
                raise WrongWorldError(f"{name} reads obs[{key!r}], so it {self.elsewhere}") from error
            raise
        except Exception as error:
            refuse_write_to_input(name, error)
            raise
        if foreign := self._foreign_action(action):
            raise WrongWorldError(f"{name} {foreign}, so it {self.elsewhere}")
        return action

    def _foreign_action(self, action: object) -> str:
        """If the action is the other world's, what it does. Otherwise an empty text."""
        return ""
