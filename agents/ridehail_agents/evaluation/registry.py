"""Agents by name, and their settings."""

import functools
import inspect
import itertools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ridehail_agents.common.protocol import Agent
from ridehail_agents.evaluation.isolation import own_copy
from ridehail_agents.evaluation.mistakes import refuse_write_to_input, warn_of_other_rules
from ridehail_agents.evaluation.user_code import search_working_folder
from ridehail_agents.nfba import NFBAAgent
from ridehail_env import RideHailError, Rules, Scenario, StreetRules
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.plumbing.errors import one_of
from ridehail_env.plumbing.user_classes import import_named

AGENTS = {
    "random": "ridehail_agents.random:RandomAgent",
    "gd": "ridehail_agents.gd:GreedyAgent",
    "mnfba": "ridehail_agents.mnfba:MNFBAAgent",
    "greedy-move": "ridehail_agents.greedy_move:GreedyMoveAgent",
    "nfba": "ridehail_agents.nfba:NFBAAgent",
    "olstm": "ridehail_agents.olstm:OLSTMAgent",
    "tsots": "ridehail_agents.tsots:TSOTSAgent",
    "tsonn": "ridehail_agents.tsonn:TSONNAgent",
    "shadow": "ridehail_agents.shadow.agent:ShadowAgent",
    "value-table": "ridehail_agents.value_table:ValueTableAgent",
    "surplus": "ridehail_agents.surplus:SurplusAgent",
    "nearest": "ridehail_agents.streets.nearest:NearestAgent",
    "batch": "ridehail_agents.streets.batch:BatchAgent",
    "priced": "ridehail_agents.streets.priced:PricedAgent",
    "adp": "ridehail_agents.streets.adp.agent:ADPAgent",
    "replan": "ridehail_agents.streets.replan:ReplanAgent",
    "hindsight": "ridehail_agents.streets.hindsight.agent:HindsightAgent",
}

WORLDS = (Rules.world, StreetRules.world)
HANDED_OVER = ("rules", "starts", "day")  # The evaluator fills these parameters, so they are no settings.

Factory = Callable[..., Agent]


@dataclass(frozen=True)
class AgentSpec:
    """How to build an agent, and what to call it in results."""

    name: str
    factory: Factory
    settings: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        signature = inspect.signature(self.factory)
        parameters = list(signature.parameters.values())
        takes_any_keyword = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)
        known = [parameter.name for parameter in parameters[3:] if parameter.name not in HANDED_OVER]
        for setting in self.settings:
            if setting == "starts" or not takes_any_keyword:
                one_of(f"{self.name} setting", setting, known)
        offered = HANDED_OVER if self.sees_day_ahead else ("rules", "starts")
        given = {name: None for name in offered if name in signature.parameters}
        try:
            signature.bind(None, None, None, **given, **self.settings)
        except TypeError as error:
            mend = "Give it a constructor that takes (city, history, fleet), with defaults for any settings."
            if inspect.isfunction(self.factory):
                mend += f" If it is a policy on an env's observations, pass as_agent({self.name}, env)."
            raise RideHailError(f"The agent {self.name} cannot be built ({error}). {mend}") from None

    @property
    def maker(self) -> Any:
        """The factory, out of any `functools.partial`."""
        maker = self.factory
        while isinstance(maker, functools.partial):
            maker = maker.func
        return maker

    @property
    def worlds(self) -> tuple[str, ...]:
        """Where it plays, of "zones" and "streets": the factory's `worlds`. One that does not say may try both."""
        said = getattr(self.maker, "worlds", WORLDS)
        listed = said if isinstance(said, tuple | list | set | frozenset) else [said]
        return tuple(one_of(f"world of {self.name}", world, WORLDS) for world in listed)

    @property
    def sees_day_ahead(self) -> bool:
        """Whether it knows the day that it plays: it is built on NFBA, or its factory has `sees_day_ahead = True`."""
        return self._is_nfba or bool(getattr(self.maker, "sees_day_ahead", False))

    @property
    def takes_day(self) -> bool:
        """Whether it is handed the day's requests, as `day`. Only an agent that `sees_day_ahead` can ask for them."""
        return self.sees_day_ahead and (self._is_nfba or "day" in inspect.signature(self.factory).parameters)

    @property
    def is_oracle(self) -> bool:
        """The same as `takes_day`."""
        return self.takes_day

    @property
    def needs_reroute(self) -> bool:
        """Whether it acts by the action part `routes`: its factory has `needs_reroute = True`."""
        return bool(getattr(self.maker, "needs_reroute", False))

    def rules_for(self, rules: Rules) -> Rules:
        """The rules of its own env: those given, with `reroute` if it `needs_reroute`."""
        if self.needs_reroute and isinstance(rules, StreetRules):
            return replace(rules, reroute=True)
        return rules

    @property
    def _is_nfba(self) -> bool:
        return isinstance(self.maker, type) and issubclass(self.maker, NFBAAgent)

    @property
    def label(self) -> str:
        """The name with the settings, like `mnfba samples=5`."""
        settings = (f"{key}={getattr(value, '__name__', value)}" for key, value in self.settings.items())
        return " ".join([self.name, *settings])

    def warnings(self, history: Scenario, fleet: IntArray, rules: Rules) -> list[str]:
        """What a trained policy says about playing here. It raises a `RideHailError` if it cannot."""
        factory: Any = self.factory
        return list(factory.warnings(history, fleet, rules)) if self.is_trained else []

    @property
    def is_trained(self) -> bool:
        """Whether it is a trained policy, which knows the city and the rules that it suits."""
        return not isinstance(self.factory, type) and callable(getattr(self.factory, "warnings", None))

    def build(
        self, history: Scenario, fleet: IntArray, rules: Rules, *, starts: IntArray | None = None, **oracle: Any
    ) -> Agent:
        """Build and fit the agent. It gets the `rules`, and on streets the `starts`, if its constructor names them."""
        parameters = inspect.signature(self.factory).parameters
        handed: dict[str, Any] = dict(oracle)
        if "rules" in parameters:
            handed["rules"] = self.rules_for(rules)
        if "starts" in parameters and (starts is not None or parameters["starts"].default is inspect.Parameter.empty):
            handed["starts"] = starts
        settings = {name: own_copy(value) for name, value in self.settings.items()}
        try:
            agent = self.factory(history.city, history, fleet, **handed, **settings)
        except Exception as error:
            refuse_write_to_input(self.name, error)
            raise
        if not isinstance(agent, Agent):
            raise RideHailError(f"{self.name} is not an agent. Give it the methods reset(seed) and act(obs).")
        if "rules" not in parameters:
            warn_of_other_rules(self.name, agent, self.rules_for(rules))
        return agent


AgentLike = str | AgentSpec | Factory


def resolve(agent: AgentLike) -> AgentSpec:
    """The spec of a built-in name, of `my_module:MyAgent`, or of a class."""
    if isinstance(agent, AgentSpec):
        return agent
    if isinstance(agent, str):
        if ":" not in agent:
            try:
                one_of("agent", agent, AGENTS)
            except RideHailError as error:
                raise RideHailError(f"{error} Name an agent of your own as my_module:MyAgent.") from None
        return AgentSpec(agent, import_object(AGENTS.get(agent, agent)))
    if not callable(agent):
        raise RideHailError(f"Pass the agent's class, not an object of it: the evaluator builds {agent!r} itself.")
    return AgentSpec(getattr(agent, "__name__", type(agent).__name__), agent)


def expand(agents: Iterable[AgentLike], settings: Mapping[str, Any] | None = None) -> list[AgentSpec]:
    """A spec for each agent and each combination of its settings, given like `{"mnfba.samples": [1, 5]}`."""
    specs = [resolve(agent) for agent in agents]
    grids: dict[str, dict[str, list[Any]]] = {spec.name: {} for spec in specs}
    for key, values in (settings or {}).items():
        name, _, setting = key.rpartition(".")
        if name not in grids:
            raise RideHailError(
                f"The setting {key!r} belongs to none of the agents being run ({', '.join(grids)}). "
                "Write it like mnfba.samples, and list that agent."
            )
        grids[name][setting] = list(values) if isinstance(values, list | tuple | range) else [values]
        if not grids[name][setting]:
            raise RideHailError(f"The setting {key!r} has no value. Give it at least one.")
    unique: dict[str, AgentSpec] = {}
    for spec in specs:
        for values in itertools.product(*grids[spec.name].values()):
            variant = replace(spec, settings={**spec.settings, **dict(zip(grids[spec.name], values, strict=True))})
            if unique.setdefault(variant.label, variant) != variant:
                raise RideHailError(f"Two different agents are called {variant.label}. Name them with AgentSpec.")
    return list(unique.values())


def import_object(path: str) -> Any:
    """The class or function `module:name`. The files that a user's module loads are noted, for resuming."""
    search_working_folder(path.rpartition(":")[0])
    return import_named(path)
