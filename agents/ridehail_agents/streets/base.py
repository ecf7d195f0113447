"""What the dispatchers of single vehicles share."""

from numpy.typing import ArrayLike

from ridehail_env import City, Observation, RideHailError, Rules, Scenario, StreetRules
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.streets import Dispatch, Offers, Travel
from ridehail_env.streets.dispatch.moves import Rebalancer

STREET_RULES = StreetRules()


class StreetAgent:
    """A dispatcher of single vehicles that weighs the offers, and takes the heaviest matching. Override `weigh`.

    With `reposition`, it sends idle vehicles toward a sample of the latest pickups.
    """

    worlds: tuple[str, ...] = ("streets",)

    def __init__(self, city: City, history: Scenario, fleet: IntArray, *, rules: Rules = STREET_RULES) -> None:
        if not isinstance(rules, StreetRules):
            raise RideHailError(
                f"{type(self).__name__} dispatches single vehicles. Run it with --streets, or streets=True."
            )
        self.rules = rules
        self.travel = Travel.of(history)
        self._rebalancer = Rebalancer(self.travel)

    def reset(self, seed: int | None = None) -> None:
        """Begin a day."""
        self._rebalancer = Rebalancer(self.travel, seed)

    def act(self, obs: Observation) -> dict[str, IntArray]:
        """Decide this epoch."""
        dispatch = Dispatch(obs, self.travel, self.rules)
        self.assign(dispatch)
        if self.rules.reposition:
            self.move(dispatch)
        return dispatch.action()

    def weigh(self, dispatch: Dispatch, offers: Offers) -> ArrayLike:
        """A weight for each offer. One of 0 or less declines."""
        raise RideHailError(f"{type(self).__name__} has no method weigh(dispatch, offers). Give it one.")

    def assign(self, dispatch: Dispatch) -> None:
        """Give requests their vehicles."""
        dispatch.match(lambda offers: self.weigh(dispatch, offers))

    def move(self, dispatch: Dispatch) -> None:
        """Give idle vehicles their targets."""
        vehicles, targets = self._rebalancer.propose(dispatch)
        dispatch.move[vehicles] = targets
