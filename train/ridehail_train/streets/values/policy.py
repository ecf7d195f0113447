"""Dispatching by a value of plans. It needs no PyTorch."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ridehail_env.learning.streets.offers.view import OffersView
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray

# From (plans, features) of a plan and then of the city, and (plans, 3) regions, to (plans,) values.
Network = Callable[[FloatArray, IntArray], FloatArray]
Arrays = Mapping[str, Any]

FIRST_PRICE = 0.6  # of a mean ride's time, in mean rewards
# The matching takes the heaviest of weights that all have errors, and so favours offers that are overvalued.
# This further price on the driving that an offer adds makes up for it. It is in the units of `FIRST_PRICE`.
CAUTION = 0.06
REVIEW_SECONDS = 180  # how often an idle vehicle's target is thought over


def prior_value(inputs: Any) -> Any:
    """The value to which a network adds. It makes an untrained policy choose its rides much like `priced`."""
    return -FIRST_PRICE * inputs[..., 0]  # The first feature is `busy`.


class ValuePolicy:
    """Weighs an offer or a move by its reward, plus the change that it makes to the value of the vehicle's plan.

    Idle vehicles weigh their moves in turns, so that they do not all follow the same shortage.
    """

    def __init__(self, network: Network, view: OffersView) -> None:
        self._network = network
        self._reward = len(view.plan_features)  # the column of offers and candidates that follows their plan
        self._added = view.offer_features.index("added")
        self._idle = view.plan_features.index("idle")
        self._review_epochs = max(round(REVIEW_SECONDS / float(view.clock[1] - view.clock[0])), 1)
        self.reset()

    def reset(self) -> None:
        """Begin a day."""
        self._epoch = 0
        self._was_busy: BoolArray = np.ones(1, bool)

    def __call__(self, seen: Arrays) -> dict[str, FloatArray]:
        """The action for one observation."""
        actions = self.act({name: part[None] for name, part in seen.items()})
        return {name: part[0] for name, part in actions.items()}

    def act(self, seen: Arrays) -> dict[str, FloatArray]:
        """The actions for a batch of observations."""
        offers = np.nonzero(seen["offer_mask"])
        bidders = offers[0], seen["offer_vehicle"][offers]
        has_choice = np.zeros(seen["vehicles"].shape[:2], bool)
        has_choice[bidders] = True
        # For each kind of row, the indices of those that need a value. The first index is the env's.
        wanted = {"offer": offers}
        if "candidates" in seen:
            wanted["candidate"] = candidates = np.nonzero(seen["candidate_mask"] & self._are_due(seen)[:, :, None])
            has_choice[candidates[:2]] = True
        wanted["vehicle"] = np.nonzero(has_choice)

        worth = self._worth(seen, wanted)
        before = np.zeros(has_choice.shape, np.float32)
        before[has_choice] = worth["vehicle"]
        actions = {"weights": np.zeros(seen["offer_mask"].shape, np.float32)}
        added = seen["offers"][(*offers, self._added)]
        actions["weights"][offers] = worth["offer"] - before[bidders] - CAUTION * added
        if "candidates" in seen:
            actions["moves"] = np.zeros(seen["candidate_mask"].shape, np.float32)
            actions["moves"][candidates] = worth["candidate"] - before[candidates[:2]]
        return actions

    def _are_due(self, seen: Arrays) -> BoolArray:
        """(envs, vehicles) those that have just become idle, and the others in turn."""
        is_busy = seen["vehicles"][:, :, self._idle] == 0
        has_turn = (np.arange(is_busy.shape[1]) + self._epoch) % self._review_epochs == 0
        due: BoolArray = self._was_busy | has_turn
        self._was_busy = is_busy
        self._epoch += 1
        return np.broadcast_to(due, is_busy.shape)

    def _worth(self, seen: Arrays, wanted: Mapping[str, tuple[IntArray, ...]]) -> dict[str, FloatArray]:
        """The value of each wanted plan, plus the reward of its offer or move. The network is called only once."""
        rows = {kind: seen[f"{kind}s"][where] for kind, where in wanted.items()}
        plans = np.concatenate([each[:, : self._reward] for each in rows.values()])
        city = seen["city"][np.concatenate([where[0] for where in wanted.values()])]
        regions = np.concatenate([seen[f"{kind}_regions"][where] for kind, where in wanted.items()])
        inputs = np.concatenate([plans, city], axis=1)
        values = prior_value(inputs)
        if len(inputs):
            values += self._network(inputs, regions)

        worth = {}
        first = 0
        for kind, each in rows.items():
            worth[kind] = values[first : first + len(each)] + (0 if kind == "vehicle" else each[:, self._reward])
            first += len(each)
        return worth
