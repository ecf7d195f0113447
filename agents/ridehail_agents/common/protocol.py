"""What an agent is."""

from typing import Protocol, runtime_checkable

from ridehail_env import Action, City, Observation, RideHailError, Rules, Scenario
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.plumbing.errors import whole_number
from ridehail_env.plumbing.limits import MAX_TRAVEL_EPOCHS
from ridehail_env.rules import PAPER_RULES


@runtime_checkable
class Agent(Protocol):
    """A dispatcher. The evaluator builds it as `MyAgent(city, history, fleet, **settings)`.

    `history` is a `Scenario` of the days before the first test day, and `fleet` the vehicles that start in
    each zone. A constructor that names a parameter `rules` also gets the `Rules` in force.

    A zone agent's class may set `adapts_to_streets = True`. On streets it is then played through `ZonedAgent`.
    """

    def reset(self, seed: int | None = None) -> None:
        """Begin a day. After it, the same seed and observations must give the same actions."""

    def act(self, obs: Observation) -> Action | dict[str, IntArray]:
        """Decide this epoch."""


class Memoryless:
    """The base of agents that draw nothing at random and carry nothing from one epoch to the next."""

    def reset(self, seed: int | None = None) -> None:
        pass


class Unfitted(Memoryless):
    """The base of agents that can be built from nothing. Where vehicles may move, give them the `rules`."""

    _rules = PAPER_RULES  # for subclasses that do not call this constructor

    def __init__(
        self,
        city: City | None = None,
        history: Scenario | None = None,
        fleet: IntArray | None = None,
        *,
        rules: Rules = PAPER_RULES,
    ) -> None:
        self._rules = rules


def need_history(name: str, history: Scenario) -> None:
    """Refuse to build an agent without history."""
    if not history.days:
        raise RideHailError(
            f"{name} needs at least 1 day of history before the first test day, and there are none. "
            "Add earlier days, choose a later test day, or use agents that need no history: gd, random, nfba."
        )


def epochs_setting(name: str, value: int | None, city: City, default: int, least: int = 0) -> int:
    """A setting in epochs. The `default` is for epochs of 5 minutes; shorter ones get as many as cover that time."""
    if value is None:
        return max(default, round(default * 300 / city.epoch_seconds))
    return whole_number(name, value, least, MAX_TRAVEL_EPOCHS)
