"""An observation of `RideHailOffers-v0`, sorted into the few things that each vehicle can do."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ridehail_env.learning.streets.offers.features import LIMIT
from ridehail_env.learning.streets.offers.view import OffersView
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.plumbing.errors import whole_number

BEST_OFFERS = 6  # of each vehicle, by default
MOST_BEST_OFFERS = 100
RIVAL_FEATURES = ("rivals", "behind_best")  # the log of the request's offers, and the driving added beyond its cheapest
CHARGING = ("charge", "unplug")


@dataclass(frozen=True)
class Choices:
    """What the vehicles can do in one epoch, as a list. It begins with each vehicle's choice to do nothing."""

    vehicle: IntArray  # (choices,)
    action: IntArray  # (choices,) its number among that vehicle's actions
    rows: FloatArray  # (choices, features)
    regions: IntArray  # (choices, 3) where the plan would be, go next and end
    offer: IntArray  # (offers listed,) their rows in the observation. These choices follow those of doing nothing.


class Menu:
    """The actions that every vehicle has, and the features that describe each.

    Args:
        best_offers: how many of its offers a vehicle is shown.
        charging: whether there are actions to go to a charger, and to leave it.

    Attributes:
        actions: the kind of each action: "nothing", "offer", "move", "charge" or "unplug".
        features: the names of a row's columns.
    """

    def __init__(self, view: OffersView, best_offers: int = BEST_OFFERS, charging: bool = False) -> None:
        self.best_offers = whole_number("best_offers", best_offers, 1, MOST_BEST_OFFERS)
        self._vehicles = view.vehicles
        self._max_offers = view.max_offers
        moves: Any = view.action_space().spaces.get("moves")
        counts = {"nothing": 1, "offer": self.best_offers, "move": 0 if moves is None else moves.shape[1]}
        counts |= dict.fromkeys(CHARGING, int(charging))
        self.actions = tuple(kind for kind, count in counts.items() for _ in range(count))
        kinds = tuple(f"is_{kind}" for kind in dict.fromkeys(self.actions))
        self.features = (*view.offer_features, *RIVAL_FEATURES, *kinds, *view.city_features)
        self._column = {name: column for column, name in enumerate(self.features)}
        self._kind_columns = np.array([self._column[f"is_{kind}"] for kind in self.actions])
        self._moves = slice(1 + self.best_offers, 1 + self.best_offers + counts["move"])

    def choices(self, obs: Mapping[str, Any], allowed: Mapping[str, BoolArray] | None = None) -> Choices:
        """The choices in an observation. With `charging`, `allowed` marks the vehicles for "charge" and "unplug"."""
        everyone = np.arange(len(obs["vehicles"]))
        offer, rank, offer_rows = self._best_offers(obs)
        # Each part has the vehicles, their actions, the first columns of their rows, and their regions.
        parts = [
            (everyone, np.zeros_like(everyone), obs["vehicles"], obs["vehicle_regions"]),
            (obs["offer_vehicle"][offer], 1 + rank, offer_rows, obs["offer_regions"][offer]),
        ]
        if "candidates" in obs:
            # A candidate's row ends with its reward, in the column where an offer's row has it too.
            vehicle, each = obs["candidate_mask"].nonzero()
            regions = obs["candidate_regions"][vehicle, each]
            parts.append((vehicle, self._moves.start + each, obs["candidates"][vehicle, each], regions))
        for kind, marked in (allowed or {}).items():
            vehicle = marked.nonzero()[0]
            action = np.full_like(vehicle, self.actions.index(kind))
            parts.append((vehicle, action, obs["vehicles"][vehicle], obs["vehicle_regions"][vehicle]))

        vehicles, actions, blocks, all_regions = zip(*parts, strict=True)
        action = np.concatenate(actions)
        rows = np.zeros((len(action), len(self.features)), np.float32)
        first = 0
        for block in blocks:
            rows[first : first + len(block), : block.shape[1]] = block
            first += len(block)
        rows[np.arange(len(rows)), self._kind_columns[action]] = 1
        rows[:, -len(obs["city"]) :] = obs["city"]
        return Choices(np.concatenate(vehicles), action, rows, np.concatenate(all_regions), offer)

    def table(self, choices: Choices, values: Any) -> Any:
        """(vehicles, actions, ...) with a value for each choice in its place, and zeros elsewhere."""
        table = np.zeros((self._vehicles, len(self.actions), *values.shape[1:]), values.dtype)
        table[choices.vehicle, choices.action] = values
        return table

    def offers_action(self, choices: Choices, weights: FloatArray) -> dict[str, FloatArray]:
        """The action of the offers env, from (vehicles, actions) weights. Offers that are not listed are declined."""
        listed = slice(len(weights), len(weights) + len(choices.offer))
        action: dict[str, FloatArray] = {"weights": np.zeros(self._max_offers)}
        action["weights"][choices.offer] = weights[choices.vehicle[listed], choices.action[listed]]
        if "move" in self.actions:
            action["moves"] = weights[:, self._moves]
        if "charge" in self.actions:
            action["charge"] = weights[:, self.actions.index("charge")] - weights[:, self.actions.index("unplug")]
        return action

    def _best_offers(self, obs: Mapping[str, Any]) -> tuple[IntArray, IntArray, FloatArray]:
        """The offers that are listed, the rank of each among its vehicle's, and their rows with the `RIVAL_FEATURES`.

        A vehicle's best offers have the least added driving, in mean rides, less their reward, in mean rewards.
        """
        count = np.count_nonzero(obs["offer_mask"])
        offers = obs["offers"][:count]
        vehicle = obs["offer_vehicle"][:count]
        request = obs["offer_request"][:count]
        added = offers[:, self._column["added"]]

        order = np.lexsort((added - offers[:, self._column["reward"]], vehicle))
        rank = np.arange(count) - np.searchsorted(vehicle[order], vehicle[order])
        listed = order[rank < self.best_offers]

        rivals = np.bincount(request)
        cheapest = np.full(len(rivals), LIMIT, np.float32)
        np.minimum.at(cheapest, request, added)
        behind_best = np.minimum(added - cheapest[request], LIMIT)
        rows = np.column_stack([offers[listed], np.log(rivals[request[listed]]) / 2, behind_best[listed]])
        return listed, rank[rank < self.best_offers], rows
