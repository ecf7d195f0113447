"""What a training is asked to do, and the days on which it does it."""

import json
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ridehail_env import RideHailError, Rules, Scenario, StreetRules
from ridehail_env.fleet import DEFAULT_FLEET, Fleet
from ridehail_env.learning.entry_points import on_streets
from ridehail_env.learning.v0.demand import kind_of
from ridehail_env.plumbing.errors import one_of, whole_number
from ridehail_env.rules import STREET_OPTIONS
from ridehail_env.scenario import weekday
from ridehail_env.streets.starts import Start, read_points
from ridehail_train.own_network import network_class, network_name

OFF_POLICY = ("sac", "td3")
FIXED_BY_TASK = ("fleet", "days", "hours", "placement", "objective", "reposition", "patience", *STREET_OPTIONS)
TWO_KINDS_FROM = 14  # history days from which both a weekday and a weekend day are set aside for validation


@dataclass(frozen=True)
class Options:
    """The options of `train`, which describes them."""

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

    def __post_init__(self) -> None:
        given = {name: value for name in (*STREET_OPTIONS, "hold") if (value := getattr(self, name)) is not None}
        if on_streets(self.streets, given):
            self._settle_streets()
        one_of("policy", self.policy, ["zones", "mlp"])
        whole_number("seed", self.seed, 0, 2**32 - 1)
        if self.steps is not None:
            whole_number("steps", self.steps, 1)
        if self.warm_start not in (True, False):
            raise RideHailError(f"warm_start must be True or False, not {self.warm_start!r}.")
        if self.network is not None and self.policy != "zones":
            raise RideHailError(f"A network of your own takes the place of the policy {self.policy}. Give only one.")

    def _settle_streets(self) -> None:
        """Refuse what only zones have, and give the street options the form in which they are stored."""
        if self.warm_start or self.network is not None or self.policy != "zones":
            raise RideHailError("warm_start, network and policy apply to zones only. Leave them out on streets.")
        if self.hold is not None:
            whole_number("hold, in epochs,", self.hold, 1)
        vars(self).update(vars(self.rules))
        if (start := self.start) is not None:
            vars(self)["start"] = os.path.abspath(start) if isinstance(start, str | os.PathLike) else read_points(start)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        """The options by name, with a clear message for a wrong one."""
        for name in given:
            one_of("training option", name, [part.name for part in fields(cls)])
        return cls(**given)

    @property
    def rules(self) -> Rules:
        """The rules of the game."""
        if self.streets:
            given = {part.name: getattr(self, part.name) for part in fields(StreetRules)}
            return StreetRules(**{name: value for name, value in given.items() if value is not None})
        return Rules(self.objective, self.reposition, self.patience)

    @property
    def network_class(self) -> type | None:
        """The user's network, if there is one."""
        return None if self.network is None else network_class(self.network)

    def plain(self) -> dict[str, Any]:
        """As they come back from JSON."""
        named = vars(self) | {"settings": dict(self.settings), "network": network_name(self.network)}
        if not self.streets:
            named = {name: value for name, value in named.items() if name not in ("streets", "hold", *STREET_OPTIONS)}
        return dict(json.loads(json.dumps(named, default=lambda value: np.asarray(value).tolist())))


def validation_days(history: Scenario, first_test_day: str) -> list[str]:
    """The last history day and, in a long history, the last of the other kind. None if there is only one day."""
    dates = history.dates
    if not dates:
        raise RideHailError(
            f"Training needs days before the first test day, and {history.label} has none before {first_test_day}. "
            "Add earlier days, or choose a later test day."
        )
    if len(dates) == 1:
        warnings.warn(
            f"{dates[0]} is the only history day, so it serves for both training and validation. "
            "Add earlier days for a policy that carries over better.",
            stacklevel=4,
        )
        return []
    latest = {kind_of(weekday(date)): date for date in dates[-7:]}
    return sorted(latest.values()) if len(dates) >= TWO_KINDS_FROM else dates[-1:]
