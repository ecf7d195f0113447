"""The options that change the game itself.

A rule is one field of `Rules` or `StreetRules`, plus the code that gives it effect.
Its keyword, its flag, its stored key and its row in the manual all follow from that field.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from ridehail_env import rule_values as values
from ridehail_env.plumbing.errors import RideHailError, one_of
from ridehail_env.plumbing.limits import MAX_PATIENCE, MAX_RANGE_KM, MAX_SEATS
from ridehail_env.rule_values import Check

if TYPE_CHECKING:
    from ridehail_env.streets.fleet_tables import ChargerTable, VehicleTable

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
    return rule(False, about, "", values.true_or_false, bool)


@dataclass(frozen=True)
class Rules:
    """What is rewarded and allowed. The defaults are the paper's."""

    world: ClassVar[str] = "zones"

    objective: str = rule(
        "served",
        "What is rewarded: requests served, or fares less fuel before the cost of driving to the pickup.",
        "served|income",
        values.choice("served", "income"),
        str,
    )
    reposition: bool = switch("Let idle vehicles move: to a neighbouring zone, or on streets anywhere.")
    patience: int = rule(
        0, "For how many further epochs an unserved request stays open.", "EPOCHS", values.count(0, MAX_PATIENCE)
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
        names = [part.name for part in fields(self) if part.name in ALWAYS_STORED or part.name in self.later()]
        return {name: values.as_json(getattr(self, name)) for name in names}

    def later(self) -> tuple[str, ...]:
        """The names of the rules that came after the first stored files, and are not at their defaults."""
        later = (part for part in fields(self) if part.name not in ALWAYS_STORED)
        return tuple(part.name for part in later if getattr(self, part.name) != part.default)

    def reward(self, info: Mapping[str, Any]) -> float:
        """The reward of a step with this `info`: a reward model's, or else the objective's."""
        return float(info["reward"] if "reward" in info else info[self.objective])

    def warnings(self) -> list[str]:
        """What is allowed in these rules, but probably not meant."""
        return []


@dataclass(frozen=True)
class StreetRules(Rules):
    """The rules of single vehicles."""

    world: ClassVar[str] = "streets"

    seats: int = rule(
        1, "How many requests can be aboard at once, or with parties how many people.", "N", values.count(1, MAX_SEATS)
    )
    max_wait: int = rule(300, "The longest time from a request to its pickup.", "SECONDS", values.seconds)
    max_delay: int = rule(
        600, "How much later a rider may arrive than by a direct ride begun at once.", "SECONDS", values.seconds
    )
    boarding: int = rule(0, "How long a vehicle stands at each stop.", "SECONDS", values.seconds)
    parties: bool = switch("Let a request be a party of several people, each of whom takes a seat.")
    book_ahead: int = rule(
        0, "How long before its earliest pickup a ride that was booked ahead is offered.", "SECONDS", values.seconds
    )
    max_detour: float | None = rule(
        None,
        "A ride lasts at most 1 + X times as long as the direct ride with its boarding.",
        "X",
        values.optional(values.number(0, 100)),
        float,
    )
    vehicles: "VehicleTable | None" = rule(  # noqa: RUF009 (`rule` makes a field.)
        None,
        "A table with a row for each vehicle: latitude, longitude, and optionally seats, shift_start, shift_end, "
        "range_km and charge.",
        "FILE",
        values.optional(values.vehicle_table),
        str,
    )
    give_up: tuple[float, float] | None = rule(
        None,
        "Each rider leaves after a hidden wait, which is uniform between A and B seconds.",
        "A,B",
        values.optional(values.span_of_seconds),
        values.read_span,
    )
    surge: bool = switch("Let the dispatcher multiply each zone's fares by 1 to 3.")
    elasticity: float = rule(
        0.5,
        "With surge, a share 1 - E * (multiplier - 1) of the riders still book. It is an assumption.",
        "E",
        values.number(0, 100),
        float,
    )
    range_km: float | None = rule(
        None,
        "How far a vehicle drives on a full battery.",
        "KM",
        values.optional(values.number(0.001, MAX_RANGE_KM)),
        float,
    )
    chargers: "ChargerTable | int | None" = rule(  # noqa: RUF009
        None,
        "A table of chargers with latitude, longitude, plugs and km_per_hour, or how many to place by demand.",
        "FILE|N",
        values.optional(values.chargers),
        values.read_number_or_file,
    )
    model: tuple[str | type, ...] = rule(
        (),
        "A class of your own that says whether riders book or leave, whether drivers accept, or what the reward is. "
        "Join several with +.",
        "MODULE:CLASS",
        values.models,
        str,
    )
    reroute: bool = switch("Let the dispatcher set whole routes: reorder stops, reassign riders, and wait at places.")
    world_seed: int = rule(0, "The seed of the riders' and drivers' hidden draws.", "N", values.count(0, 2**63 - 1))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.chargers is not None and not self.has_batteries:
            raise RideHailError(
                "There are chargers, but no vehicle has a limited range. Add --range-km, or range_km in the vehicles."
            )

    @property
    def most_seats(self) -> int:
        """The seats of the largest vehicle."""
        if self.vehicles is None or not len(self.vehicles):
            return self.seats
        given = self.vehicles.seats
        return int(given.max()) if given.all() else max(int(given.max()), self.seats)

    @property
    def has_batteries(self) -> bool:
        """Whether any vehicle has a limited range."""
        return self.range_km is not None or (self.vehicles is not None and bool((self.vehicles.range_km > 0).any()))

    @property
    def charger_count(self) -> int:
        """How many chargers there are."""
        return self.chargers if isinstance(self.chargers, int) else len(self.chargers or ())

    def warnings(self) -> list[str]:
        found = []
        if self.max_wait > self.max_delay:
            found.append(
                f"max_wait ({self.max_wait:,} s) is above max_delay ({self.max_delay:,} s). Waiting counts as delay, "
                f"so nobody waits longer than {self.max_delay:,} s. Raise max_delay to allow longer waits."
            )
        if "elasticity" in self.later() and not self.surge:
            found.append("elasticity has no effect without surge. Add --surge, or surge=True.")
        if self.surge and self.objective != "income" and not self.model:
            found.append("The reward is requests served, so surge can only lose riders. Add --objective income.")
        if self.has_batteries and self.chargers is None:
            found.append("There are no chargers, so a vehicle stops when its range is used. Add --chargers.")
        if self.give_up and self.give_up[0] >= self.max_wait:
            found.append(f"Every pickup is within max_wait ({self.max_wait:,} s), so give_up has hardly any effect.")
        return found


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
