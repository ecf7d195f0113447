"""What the dispatchers of single vehicles share."""

from numpy.typing import ArrayLike

from ridehail_env import City, Observation, RideHailError, Rules, Scenario, StreetRules
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.plumbing.errors import one_of
from ridehail_env.streets import Dispatch, Offers, Travel
from ridehail_env.streets.dispatch.moves import Rebalancer
from ridehail_env.streets.dispatch.needed_moves import NeededMoves

STREET_RULES = StreetRules()
MOVES = ("sample", "needed")


class StreetAgent:
    """A dispatcher of single vehicles that weighs the offers, and takes the heaviest matching. Override `weigh`.

    Args:
        moves: how idle vehicles move under the rule `reposition`. With "sample", all of them head for a sample of
            the latest pickups in every epoch. With "needed", one moves only to where too few vehicles are near
            the latest pickups, which takes far fewer km.
    """

    worlds: tuple[str, ...] = ("streets",)
    _moves = "sample"  # for a subclass whose constructor does not call this one

    def __init__(
        self, city: City, history: Scenario, fleet: IntArray, *, rules: Rules = STREET_RULES, moves: str = "sample"
    ) -> None:
        if not isinstance(rules, StreetRules):
            raise RideHailError(
                f"{type(self).__name__} dispatches single vehicles. Run it with --streets, or streets=True."
            )
        self.rules = rules
        self.travel = Travel.of(history)
        self._moves = one_of("setting of moves", moves, MOVES)
        self._rebalancer = self._new_rebalancer(None)

    def reset(self, seed: int | None = None) -> None:
        """Begin a day."""
        self._rebalancer = self._new_rebalancer(seed)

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

    def _new_rebalancer(self, seed: int | None) -> Rebalancer | NeededMoves:
        return NeededMoves(self.travel) if self._moves == "needed" else Rebalancer(self.travel, seed)
