"""What the dispatchers of single vehicles share."""

import warnings
from typing import Any

from numpy.typing import ArrayLike

from ridehail_agents.common.protocol import need_history
from ridehail_agents.streets.charging import PlannedCharging, ThresholdCharging, charging_rule
from ridehail_agents.streets.practice import Practice
from ridehail_agents.streets.surge import DynamicSurge, FlatSurge, surge_rule
from ridehail_agents.streets.tuning import METHOD, Dial, tune
from ridehail_env import City, Observation, RideHailError, Rules, Scenario, StreetRules
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.plumbing.errors import one_of
from ridehail_env.streets import Dispatch, Offers, Travel
from ridehail_env.streets.dispatch.decision import CHARGE_BELOW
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
        surge: the fare multipliers under the rule `surge`. It is a number from 1 to 3, "flat" for the best such number
            on history, or "dynamic" for prices that rise where requests are being lost.
        charging: when vehicles charge under the rule `chargers`. With "threshold", whenever they are below
            `charge_below`. With "planned", when they can be spared and a plug is free.
        charge_below: the share of its range below which an idle vehicle goes to charge, or "best" on history.
        starts: (vehicles, 3) where the fleet will start, as `env.starts`. What is chosen on history suits that start.

    To choose on history, the constructor plays the agent. So a subclass sets its own attributes before it calls this.
    """

    worlds: tuple[str, ...] = ("streets",)
    # These defaults also serve a subclass whose constructor does not call this one.
    _moves = "sample"
    surge_rule: FlatSurge | DynamicSurge | None = None
    charging_rule: ThresholdCharging | PlannedCharging | None = None

    def __init__(
        self,
        city: City,
        history: Scenario,
        fleet: IntArray,
        *,
        rules: Rules = STREET_RULES,
        moves: str = "sample",
        surge: float | str = 1,
        charging: str = "threshold",
        charge_below: float | str = CHARGE_BELOW,
        starts: IntArray | None = None,
    ) -> None:
        if not isinstance(rules, StreetRules):
            raise RideHailError(
                f"{type(self).__name__} dispatches single vehicles. Run it with --streets, or streets=True."
            )
        self.rules = rules
        self.travel = Travel.of(history)
        self._moves = one_of("setting of moves", moves, MOVES)
        self._rebalancer = self._new_rebalancer(None)
        self._set_surge_and_charging(history, surge, charging, charge_below)
        if self._dials:
            self._tune(history, Practice(history, int(fleet.sum()), rules, starts))

    def reset(self, seed: int | None = None) -> None:
        """Begin a day."""
        self._rebalancer = self._new_rebalancer(seed)
        for rule in (self.surge_rule, self.charging_rule):
            if rule:
                rule.reset()

    def act(self, obs: Observation) -> dict[str, IntArray]:
        """Decide this epoch."""
        dispatch = Dispatch(obs, self.travel, self.rules)
        self.assign(dispatch)
        if self.rules.reposition:
            self.move(dispatch)
        self.price_and_charge(dispatch)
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

    def price_and_charge(self, dispatch: Dispatch) -> None:
        """Set the next epoch's fare multipliers, and send vehicles to charge."""
        for rule in (self.surge_rule, self.charging_rule):
            if rule:
                rule.decide(dispatch)

    def _set_surge_and_charging(
        self, history: Scenario, surge: float | str, charging: str, charge_below: float | str
    ) -> None:
        """Make the rules that these settings name. Their `_dials` are the numbers that `_tune` has yet to choose."""
        self._dials: list[Dial] = []
        self._settings: dict[str, Any] = {}  # those that are in effect and are not the defaults
        if surge is True or surge != 1:
            prices, dials = surge_rule(surge, self.travel)
            if self.rules.surge:
                self.surge_rule = prices
                self._dials += dials
                self._settings["surge_setting"] = surge if dials else float(surge)
            else:
                warnings.warn("The setting surge has no effect without the rule. Add --surge.", stacklevel=1)
        if (charging, charge_below) != ("threshold", CHARGE_BELOW):
            plan, dials = charging_rule(charging, charge_below, history, self.travel)
            if self.rules.chargers is not None:
                self.charging_rule = plan
                self._dials += dials
                self._settings |= {"charging": charging, "charge_below": "best" if dials else float(charge_below)}
            else:
                warnings.warn("The settings of charging have no effect without chargers. Add --chargers.", stacklevel=1)
        if self._dials:
            need_history(f"Choosing {self._dials[0].name}", history)

    def _play_key(self) -> dict[str, Any]:
        """The settings that are not the defaults, for the key of a cached fit."""
        key = dict(self._settings)
        if self._settings:
            key |= {"rules_method": METHOD, "dials": {dial.name: dial.value for dial in self._dials}}
        if self.rules.reposition and self._moves != "sample":
            key["moves"] = self._moves
        return key

    def _tune(self, history: Scenario, practice: Practice, **fitted: Any) -> None:
        """Choose the dials on history. `fitted` has what else the agent's play depends on."""
        tune(self, self._dials, history, practice, self._play_key() | fitted)

    def _new_rebalancer(self, seed: int | None) -> Rebalancer | NeededMoves:
        return NeededMoves(self.travel) if self._moves == "needed" else Rebalancer(self.travel, seed)
