"""The options that change the game itself."""

from collections.abc import Iterable
from dataclasses import dataclass

from ridehail_env.plumbing.errors import RideHailError, one_of, whole_number
from ridehail_env.plumbing.limits import MAX_PATIENCE, MAX_PROMISE, MAX_SEATS


@dataclass(frozen=True)
class Rules:
    """What is rewarded and allowed. The defaults are the paper's."""

    objective: str = "served"  # or "income": fares less fuel, before the cost of driving to the pickup
    reposition: bool = False  # vehicles left idle may be sent to a neighbouring zone
    patience: int = 0  # further epochs for which an unserved request stays open

    def __post_init__(self) -> None:
        one_of("objective", self.objective, ["served", "income"])
        if self.reposition not in (True, False):
            raise RideHailError(f"reposition must be True or False, not {self.reposition!r}.")
        object.__setattr__(self, "reposition", bool(self.reposition))
        object.__setattr__(self, "patience", whole_number("patience", self.patience, 0, MAX_PATIENCE))


@dataclass(frozen=True)
class StreetRules(Rules):
    """The rules of single vehicles. With `reposition`, an idle vehicle may be sent anywhere."""

    seats: int = 1  # requests aboard at once
    max_wait: int = 300  # seconds from a request to its pickup
    max_delay: int = 600  # seconds by which a drop-off may follow that of a direct ride begun at once
    boarding: int = 0  # seconds for which a vehicle stands at each stop

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "seats", whole_number("seats", self.seats, 1, MAX_SEATS))
        for name in ("max_wait", "max_delay", "boarding"):
            object.__setattr__(self, name, whole_number(f"{name}, in seconds,", getattr(self, name), 0, MAX_PROMISE))


PAPER_RULES = Rules()
STREET_OPTIONS = ("seats", "max_wait", "max_delay", "boarding", "start")


def refuse_street_options(given: Iterable[str]) -> None:
    """Refuse, in the zone world, the options that only single vehicles have."""
    for name in given:
        if name in STREET_OPTIONS:
            raise RideHailError(f"{name} applies to single vehicles only. Add --streets, or streets=True.")
