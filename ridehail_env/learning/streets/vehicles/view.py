"""The translation between the offers env and an agent for each vehicle, shared by the envs and by agents."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces

from ridehail_env.day_env import Observation
from ridehail_env.learning.streets.offers.day import Arrays, OffersDay
from ridehail_env.learning.streets.offers.features import LIMIT, PLACES
from ridehail_env.learning.streets.offers.view import OffersView
from ridehail_env.learning.streets.vehicles.choices import BEST_OFFERS, Menu
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError, unknown
from ridehail_env.rules import StreetRules
from ridehail_env.scenario import Scenario
from ridehail_env.streets.dispatch.decision import Dispatch
from ridehail_env.streets.dispatch.regions import REGIONS


class VehiclesView:
    """The spaces of one vehicle. A policy takes all vehicles' observations at once, as arrays.

    It holds no state of a day.
    """

    env_id = "RideHailVehiclesVectorEnv"

    def __init__(self, offers: OffersView, best_offers: int = BEST_OFFERS) -> None:
        self.offers = offers
        self.rules = offers.rules
        self.menu = Menu(offers, best_offers, charging="charge" in offers.action_space().spaces)
        self.names = [f"vehicle_{number}" for number in range(offers.vehicles)]

    @classmethod
    def of(
        cls, history: Scenario, fleet: IntArray, rules: StreetRules, best_offers: int = BEST_OFFERS, **settings: Any
    ) -> "VehiclesView":
        """The view of `history`, for a fleet of (zones,) vehicles."""
        return cls(OffersView.of(history, fleet, rules, **settings), best_offers)

    @property
    def settings(self) -> dict[str, Any]:
        """What a policy that was trained on it needs to see the same again, with any history."""
        return self.offers.settings | {"best_offers": self.menu.best_offers}

    def observation_space(self) -> spaces.Dict:
        """A row for each of one vehicle's actions."""
        actions = len(self.menu.actions)
        parts: dict[str, spaces.Space[Any]] = {
            "observation": spaces.Box(-LIMIT, LIMIT, (actions, len(self.menu.features)), np.float32),
            "regions": spaces.Box(0, REGIONS - 1, (actions, len(PLACES)), np.int32),
            "action_mask": spaces.Box(0, 1, (actions,), np.int8),
        }
        return spaces.Dict(parts)

    def action_space(self) -> spaces.Space[Any]:
        """The number of one vehicle's action."""
        return spaces.Discrete(len(self.menu.actions))

    def dispatcher(self, policy: Callable[[Any], Any]) -> Callable[[Observation], dict[str, Any]]:
        """What plays one day of `RideHailStreets-v0` by the vehicles' policy."""
        return partial(self._act, policy, self.offers.day())

    def by_agent(self, seen: Arrays) -> dict[str, Arrays]:
        """All vehicles' observations as PettingZoo has them."""
        parts = zip(*seen.values(), strict=True)
        return {name: dict(zip(seen, own, strict=True)) for name, own in zip(self.names, parts, strict=True)}

    def in_order(self, actions: Any) -> list[Any]:
        """The actions of a dict by agent, in the order of the vehicles."""
        if not isinstance(actions, Mapping):
            raise RideHailError(f"The actions must be a dict, like {{'vehicle_0': 0, ...}}, not {actions!r:.60}.")
        for name in actions.keys() - set(self.names):
            raise unknown("agent", name, self.names)
        for name in self.names:
            if name not in actions:
                raise RideHailError(f"{name} has no action. Give one to every agent; 0 does nothing.")
        return [actions[name] for name in self.names]

    def _act(self, policy: Callable[[Any], Any], day: OffersDay, obs: Observation) -> dict[str, Any]:
        dispatch = Dispatch(obs, self.offers.travel, self.rules)
        turn = Turn(self.menu, day.observe(dispatch), dispatch)
        day.decide(turn.offers_action(turn.checked(policy(turn.observation()))))
        return dispatch.action()


class Turn:
    """One epoch's choices, from an observation of the offers env and the decision that it shows."""

    def __init__(self, menu: Menu, obs: Arrays, dispatch: Dispatch) -> None:
        self._menu = menu
        self._choices = menu.choices(obs, _charging(dispatch) if "charge" in menu.actions else None)
        self._mask: BoolArray = menu.table(self._choices, np.ones(len(self._choices.action), bool))

    def observation(self) -> Arrays:
        """All vehicles' observations, with a row for each vehicle."""
        return {
            "observation": self._menu.table(self._choices, self._choices.rows),
            "regions": self._menu.table(self._choices, self._choices.regions),
            "action_mask": self._mask.astype(np.int8),
        }

    def checked(self, actions: Any) -> IntArray:
        """(vehicles,) the actions as numbers, if they are in the action space."""
        vehicles, count = self._mask.shape
        wanted = f"a whole number from 0 to {count - 1}, where 0 does nothing"
        try:
            numbers = np.asarray(actions)
        except ValueError:  # Its items have different shapes.
            numbers = np.array(None)
        if numbers.shape != (vehicles,) or numbers.dtype.kind not in "iu":
            raise RideHailError(
                f"Each of the {vehicles:,} vehicles needs one action: {wanted}. These are {numbers.dtype} of shape "
                f"{numbers.shape}. Of a score for each action, take the argmax."
            )
        for vehicle in np.flatnonzero((numbers < 0) | (numbers >= count)):
            raise RideHailError(f"The action of vehicle_{vehicle} is {numbers[vehicle]}. It must be {wanted}.")
        return numbers

    def is_masked(self, actions: IntArray) -> BoolArray:
        """(vehicles,) whether the mask forbids each action. Such an action does nothing."""
        return ~self._mask[np.arange(len(actions)), actions]

    def offers_action(self, actions: IntArray) -> dict[str, FloatArray]:
        """Each choice that was made weighs above 0, and more if it adds less driving. That settles the conflicts."""
        choices = self._choices
        added = choices.rows[:, self._menu.features.index("added")].astype(np.float64)
        weights = np.where(actions[choices.vehicle] == choices.action, LIMIT + 1 - added, 0)
        return self._menu.offers_action(choices, self._menu.table(choices, weights))


def _charging(dispatch: Dispatch) -> dict[str, BoolArray]:
    """The vehicles that can go to a charger, and those that can leave one."""
    can_go = dispatch.idle.copy()
    can_go[can_go] = dispatch.best_chargers(can_go.nonzero()[0])[0] >= 0
    return {"charge": can_go, "unplug": dispatch.tables.vehicles["charger"] >= 0}


class NamedVehiclesView(VehiclesView):
    """The same for a policy that takes and gives dicts by agent, as in the PettingZoo env."""

    env_id = "ridehail_vehicles_v0"

    def dispatcher(self, policy: Callable[[Any], Any]) -> Callable[[Observation], dict[str, Any]]:
        return super().dispatcher(partial(self._on_arrays, policy))

    def _on_arrays(self, policy: Callable[[Any], Any], seen: Arrays) -> list[Any]:
        return self.in_order(policy(self.by_agent(seen)))
