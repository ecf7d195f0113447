"""What a training is asked to do."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ridehail_env import RideHailError, Rules
from ridehail_env.fleet import DEFAULT_FLEET, Fleet
from ridehail_env.learning.raw_env import check_options, named_world
from ridehail_env.plumbing.errors import one_of, whole_number
from ridehail_env.rules import RULE_NAMES, STREET_OPTIONS, chosen_rules
from ridehail_env.streets.starts import Start, chosen_fleet, read_points
from ridehail_train.own_network import network_class, network_name

SB3_ALGOS = ("ppo", "a2c", "sac", "td3")
OFF_POLICY = ("sac", "td3")
OFFER_ALGOS = ("ppo", "values")  # those that can train the policy "offers"


@dataclass(frozen=True)
class Options:
    """The options of `train`, which describes them. Make them with `of`, and read the rules from `rules`."""

    algo: str = "ppo"
    policy: str = "zones"
    warm_start: bool = False
    steps: int | None = None
    seed: int = 0
    fleet: Fleet = DEFAULT_FLEET
    days: str | Iterable[str] | None = None
    hours: tuple[float, float] | None = None
    placement: str = "demand"
    objective: str = "served"
    reposition: bool = False
    patience: int = 0
    settings: Mapping[str, Any] = field(default_factory=dict)
    task: str | None = None
    network: Any = None  # a class, or its name
    streets: bool = False
    seats: int | None = None
    max_wait: int | None = None
    max_delay: int | None = None
    boarding: int | None = None
    start: Start | None = None
    hold: int | None = None
    later_rules: Mapping[str, Any] = field(default_factory=dict)  # the rules that have no field above

    def __post_init__(self) -> None:
        world = named_world(self.streets, {}) or "zones"
        check_options(world, [name for name in ("start", "hold") if getattr(self, name) is not None])
        self._settle_rules()
        one_of("algorithm", self.algo, [*SB3_ALGOS, "values"])
        one_of("policy", self.policy, ["zones", "mlp", "offers"])
        if world == "streets":
            self._settle_streets()
        elif self.algo == "values" or self.policy == "offers":
            name = "The algorithm values" if self.algo == "values" else "The policy offers"
            raise RideHailError(f"{name} applies to single vehicles only. Add --streets, or streets=True.")
        whole_number("seed", self.seed, 0, 2**32 - 1)
        if self.steps is not None:
            whole_number("steps", self.steps, 1)
        if self.warm_start not in (True, False):
            raise RideHailError(f"warm_start must be True or False, not {self.warm_start!r}.")
        if self.network is not None and self.policy == "mlp":
            raise RideHailError(f"A network of your own takes the place of the policy {self.policy}. Give only one.")

    def _settle_rules(self) -> None:
        """Check the rules, and read their tables once. Later rules are kept only if they are on."""
        rules = self.rules
        own, later = _split_fields({name: getattr(rules, name) for name in rules.stored()})
        vars(self).update(own, later_rules=later)

    def _settle_streets(self) -> None:
        """Refuse what only zones have, and give `start` the form in which it is stored."""
        if self.warm_start or self.policy == "mlp":
            raise RideHailError("warm_start and the policy mlp apply to zones only. Leave them out on streets.")
        if self.algo == "values" or self.network is not None:
            vars(self)["policy"] = "offers"
        if self.policy == "offers":
            self._check_offers()
        if self.hold is not None:
            whole_number("hold, in epochs,", self.hold, 1)
        if isinstance(self.start, str | os.PathLike):
            vars(self)["start"] = os.path.abspath(self.start)
        elif self.start is not None:
            vars(self)["start"] = read_points(self.start)
        table = self.later_rules.get("vehicles")
        if table is not None and (self.fleet is None or self.fleet is DEFAULT_FLEET):
            vars(self)["fleet"] = len(table)
        vars(self)["fleet"] = chosen_fleet(self.fleet, self.start)

    def _check_offers(self) -> None:
        if self.algo not in OFFER_ALGOS:
            raise RideHailError(f"A network on the offers is trained with --algo ppo or values, not {self.algo}.")
        if self.hold is not None:
            raise RideHailError("A network on the offers decides in every epoch. Leave out hold.")

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        """The options by name, with a clear message for a wrong one. Rules are given as `rules`, or one by one."""
        names = [part.name for part in fields(cls) if part.name != "later_rules"]
        for name in given:
            one_of("training option", name, [*names, "rules", *RULE_NAMES])
        own, later = _split_fields(spelt_out(given))
        return cls(**own, later_rules=later)

    @property
    def rules(self) -> Rules:
        """The rules of the game."""
        keywords = {name: value for name, value in vars(self).items() if name in RULE_NAMES}
        return chosen_rules(None, {**keywords, **self.later_rules}, streets=bool(self.streets))

    @property
    def game(self) -> dict[str, Any]:
        """The rules and where the fleet starts, as options of an env."""
        game = {"rules": self.rules, "placement": self.placement}
        return game if self.start is None else game | {"start": self.start}

    @property
    def network_class(self) -> type | None:
        """The user's network, if there is one."""
        return None if self.network is None else network_class(self.network)

    def plain(self) -> dict[str, Any]:
        """The options as JSON, which `of` takes back."""
        named = vars(self) | {"settings": dict(self.settings), "network": network_name(self.network)}
        del named["later_rules"]
        named.update(self.rules.stored())
        if not self.streets:
            named = {name: value for name, value in named.items() if name not in ("streets", "hold", *STREET_OPTIONS)}
        return dict(json.loads(json.dumps(named, default=lambda value: np.asarray(value).tolist())))


def spelt_out(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options with a keyword for each rule in place of `rules`. A keyword that is given overrides `rules`."""
    others = {name: value for name, value in options.items() if name != "rules"}
    if options.get("rules") is None:
        return others
    keywords = {name: value for name, value in others.items() if name in RULE_NAMES}
    rules = chosen_rules(options["rules"], keywords, streets=bool(options.get("streets")))
    every_rule = {rule.name: getattr(rules, rule.name) for rule in rules.catalogue()}
    return others | every_rule | {"streets": rules.world == "streets"}


def _split_fields(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options that are fields of `Options`, and the others."""
    names = {part.name for part in fields(Options)}
    own = {name: value for name, value in options.items() if name in names}
    others = {name: value for name, value in options.items() if name not in names}
    return own, others
