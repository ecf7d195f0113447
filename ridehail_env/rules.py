"""The options that change the game itself.

A rule is one field of `Rules` or `StreetRules`, plus the code that gives it effect.
Its keyword, its flag, its stored key and its row in the manual all follow from that field.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, TypeVar

from ridehail_env.plumbing.errors import RideHailError, one_of, whole_number
from ridehail_env.plumbing.limits import MAX_PATIENCE, MAX_PROMISE, MAX_SEATS

Check = Callable[[str, Any], Any]  # It takes a rule's name and value, and returns the value in its one stored form.
Function = TypeVar("Function", bound=Callable[..., Any])

# These are in every stored file. A later rule is stored only when it is on, so older files and keys stay valid.
ALWAYS_STORED = ("objective", "reposition", "patience", "seats", "max_wait", "max_delay", "boarding")


@dataclass(frozen=True)
class Rule:
    """All that is known about one rule, apart from its effect."""

    name: str
    default: Any
    about: str  # a sentence for --help and the manual
    metavar: str  # what the flag's value looks like; a switch has none
    check: Check
    read: Callable[[str], Any]  # from the flag's text

    @property
    def flag(self) -> str:
        """Like --max-wait."""
        return "--" + self.name.replace("_", "-")


def rule(default: Any, about: str, metavar: str, check: Check, read: Callable[[str], Any] = int) -> Any:
    """The dataclass field of a rule that takes a value."""
    return field(default=default, metadata={"about": about, "metavar": metavar, "check": check, "read": read})


def switch(about: str) -> Any:
    """The dataclass field of a rule that is on or off."""
    return rule(False, about, "", _true_or_false, bool)


def _true_or_false(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise RideHailError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def _choice(*choices: str) -> Check:
    return lambda name, value: one_of(name, value, choices)


def _count(least: int, most: int) -> Check:
    return lambda name, value: whole_number(name, value, least, most)


def _seconds(name: str, value: Any) -> int:
    return whole_number(f"{name}, in seconds,", value, 0, MAX_PROMISE)


@dataclass(frozen=True)
class Rules:
    """What is rewarded and allowed. The defaults are the paper's."""

    world: ClassVar[str] = "zones"

    objective: str = rule(
        "served",
        "What is rewarded: requests served, or fares less fuel before the cost of driving to the pickup.",
        "served|income",
        _choice("served", "income"),
        str,
    )
    reposition: bool = switch("Let idle vehicles move: to a neighbouring zone, or on streets anywhere.")
    patience: int = rule(
        0, "For how many further epochs an unserved request stays open.", "EPOCHS", _count(0, MAX_PATIENCE)
    )

    def __post_init__(self) -> None:
        for each in self.catalogue():
            object.__setattr__(self, each.name, each.check(each.name, getattr(self, each.name)))

    @classmethod
    def catalogue(cls) -> list[Rule]:
        """The rules of this world, in order."""
        return [Rule(part.name, part.default, **part.metadata) for part in fields(cls) if "check" in part.metadata]

    def stored(self) -> dict[str, Any]:
        """The rules as JSON, for results, policies and cache keys. The constructor takes it back as keywords."""
        values = {part.name: getattr(self, part.name) for part in fields(self)}
        defaults = {part.name: part.default for part in fields(self)}
        return {name: value for name, value in values.items() if name in ALWAYS_STORED or value != defaults[name]}

    def warnings(self) -> list[str]:
        """What is allowed in these rules, but probably not meant."""
        return []


@dataclass(frozen=True)
class StreetRules(Rules):
    """The rules of single vehicles."""

    world: ClassVar[str] = "streets"

    seats: int = rule(1, "How many requests can be aboard at once.", "N", _count(1, MAX_SEATS))
    max_wait: int = rule(300, "The longest time from a request to its pickup.", "SECONDS", _seconds)
    max_delay: int = rule(
        600, "How much later a rider may arrive than by a direct ride begun at once.", "SECONDS", _seconds
    )
    boarding: int = rule(0, "How long a vehicle stands at each stop.", "SECONDS", _seconds)

    def warnings(self) -> list[str]:
        if self.max_wait <= self.max_delay:
            return []
        return [
            f"max_wait ({self.max_wait:,} s) is above max_delay ({self.max_delay:,} s). Waiting counts as delay, "
            f"so nobody waits longer than {self.max_delay:,} s. Raise max_delay to allow longer waits."
        ]


PAPER_RULES = Rules()
ZONE_RULE_NAMES = tuple(each.name for each in Rules.catalogue())
RULE_NAMES = tuple(each.name for each in StreetRules.catalogue())
STREET_OPTIONS = (*(name for name in RULE_NAMES if name not in ZONE_RULE_NAMES), "start")


def refuse_street_options(given: Iterable[str]) -> None:
    """Refuse, in the zone world, the options that only single vehicles have."""
    for name in given:
        if name in STREET_OPTIONS:
            raise RideHailError(f"{name} applies to single vehicles only. Add --streets, or streets=True.")


def chosen_rules(rules: Rules | None, keywords: Mapping[str, Any], *, streets: bool = False) -> Rules:
    """The `rules`, or the default ones, with the changes that `keywords` name. A keyword that is None was not given.

    They are `StreetRules` if `rules` are, or if `streets` is set.
    """
    if rules is not None and not isinstance(rules, Rules):
        raise RideHailError(f"rules must be Rules or StreetRules, like StreetRules(seats=4), not {rules!r:.60}.")
    for name in keywords:
        one_of("option", name, RULE_NAMES)
    changes = {name: value for name, value in keywords.items() if value is not None}
    rules = rules or PAPER_RULES
    if isinstance(rules, StreetRules):
        return type(rules)(**vars(rules) | changes)
    if streets:
        return StreetRules(**vars(rules) | changes)
    refuse_street_options(changes)
    return type(rules)(**vars(rules) | changes)


def street_rules(rules: Rules | None, keywords: Mapping[str, Any]) -> StreetRules:
    """`chosen_rules` for what plays on streets only."""
    chosen = chosen_rules(rules, keywords, streets=True)
    assert isinstance(chosen, StreetRules)
    return chosen


def zone_rules(rules: Rules | None, keywords: Mapping[str, Any]) -> Rules:
    """`chosen_rules` for what plays in zones only."""
    if isinstance(rules, StreetRules):
        raise RideHailError("StreetRules apply to single vehicles only. Add --streets, or streets=True.")
    return chosen_rules(rules, keywords)


def split_rule_keywords(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options that are rules, and the others."""
    keywords = {name: value for name, value in options.items() if name in RULE_NAMES}
    others = {name: value for name, value in options.items() if name not in RULE_NAMES}
    return keywords, others


def rule_keywords(*worlds: type[Rules]) -> Callable[[Function], Function]:
    """Show each rule of these worlds in the signature of a function that takes the rules as `**keywords`.

    A rule that one of the worlds lacks shows the default None.
    """

    def listed(function: Function) -> Function:
        signature = inspect.signature(function)
        parameters = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
        for each in {each.name: each for world in worlds for each in world.catalogue()}.values():
            default = each.default if all(hasattr(world, each.name) for world in worlds) else None
            parameters.append(inspect.Parameter(each.name, inspect.Parameter.KEYWORD_ONLY, default=default))
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        return function

    return listed
