"""The rule that a learner has to beat: a vehicle is worth less where vehicles will soon outnumber requests."""

import itertools
import numbers
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ridehail_agents.common.cache import Arrays, cached
from ridehail_agents.common.protocol import need_history
from ridehail_agents.common.viewing import ViewingAgent
from ridehail_env import City, RideHailError, Rules, Scenario
from ridehail_env.learning.zones.batch import Batch
from ridehail_env.learning.zones.episodes import Episode
from ridehail_env.learning.zones.features import CITY_FEATURES, SURPLUS_SOON
from ridehail_env.learning.zones.resampling import AS_IT_WAS
from ridehail_env.learning.zones.view import ValuesView
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.progress import report
from ridehail_env.rules import PAPER_RULES

FIT_FORMAT = 1  # Raise it when the choice changes, so that cached ones are not reused.
WEIGHTS = (0, 0.06, 0.12, 0.18, 0.25, 0.35, 0.5, 0.7, 1)
PRICES = (0, 0.05, 0.1, 0.2, 0.3, 0.45, 0.7, 1)
DAYS = 7  # Every pair of a weight and a price is tried on the latest so many days.


class SurplusAgent(ViewingAgent):
    """The action `value = -weight * surplus_soon`, with a fixed `price` of time, in `RideHailValues-v1`.

    A number that is not given is chosen on the history days. It moves nobody.
    """

    worlds = ("zones",)

    def __init__(
        self,
        city: City,
        history: Scenario,
        fleet: IntArray,
        weight: float | None = None,
        price: float | None = None,
        *,
        rules: Rules = PAPER_RULES,
    ) -> None:
        need_history("surplus", history)
        for name, value in ("weight", weight), ("price", price):
            if value is not None and (not isinstance(value, numbers.Real) or not -1 <= value <= 1):
                raise RideHailError(f"surplus.{name} must be a number from -1 to 1, not {value!r}.")
        view = ValuesView(history, replace(rules, reposition=False))
        if weight is None or price is None:
            weights = WEIGHTS if weight is None else [weight]
            prices = PRICES if price is None else [price]
            weight, price = _best(view, fleet, weights, prices)
        self.weight = weight
        self.price = price
        pair = np.array([[weight, price]])
        super().__init__(view, partial(_surplus_action, view, pair), rules)


def _surplus_action(view: ValuesView, pair: FloatArray, seen: FloatArray) -> FloatArray:
    action: FloatArray = surplus_actions(view, seen[None], pair)[0]
    return action


def surplus_actions(view: ValuesView, seen: FloatArray, pairs: FloatArray) -> FloatArray:
    """The rule's values and price for a batch of flat observations, each with its own pair of numbers."""
    surplus = seen[:, len(CITY_FEATURES) + SURPLUS_SOON :: len(view.zone_features)]
    return np.hstack([-pairs[:, :1] * surplus, pairs[:, 1:]])


def _best(view: ValuesView, fleet: IntArray, weights: Sequence[float], prices: Sequence[float]) -> list[float]:
    """The pair that earns most on the latest history days, each played with the demand expected from the others."""
    pairs = np.array(list(itertools.product(weights, prices)), np.float64)
    history = view.history

    def fit() -> Arrays:
        batch = Batch(view, lambda day: history.day(str(day)))
        dates = history.dates[-DAYS:]
        earned = np.zeros(len(pairs))
        for done, date in enumerate(dates):
            report("Choosing the surplus rule's numbers", done, len(dates))
            batch.load([date])
            seen = batch.start([Episode(date, AS_IT_WAS, fleet)] * len(pairs))
            for _ in range(history.epochs):
                seen, info = batch.step(surplus_actions(view, seen, pairs))
                earned += info[view.rules.objective]
        return {"pair": pairs[earned.argmax()]}

    settings = {"format": FIT_FORMAT, "fleet": np.asarray(fleet).tolist(), "pairs": pairs.tolist()}
    fitted = cached("surplus", history, settings | view.rules.stored(), fit)
    return [float(number) for number in fitted["pair"]]
