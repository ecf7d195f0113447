"""The one-number rule: a price on driving time."""

import functools
import math
import numbers

import numpy as np

from ridehail_agents.common.cache import cached
from ridehail_agents.common.protocol import need_history
from ridehail_agents.history.hindsight import mean_reward
from ridehail_agents.streets.base import STREET_RULES, StreetAgent
from ridehail_agents.streets.practice import Practice
from ridehail_agents.streets.tuning import latest_weekdays
from ridehail_env import City, RideHailError, Rules, Scenario
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.progress import report
from ridehail_env.streets import Dispatch, Offers
from ridehail_env.streets.dispatch.decision import CHARGE_BELOW

LADDER = (150, 200, 250, 300, 400, 500, 600, 750, 900, 1200, 1500, 2000, 3000, 5000, 10_000, 100_000)  # seconds
FIRST_RUNG = LADDER.index(900)
ENOUGH_REQUESTS = 100_000  # to compare two prices on


class PricedAgent(StreetAgent):
    """`batch` with the weight 1 - added seconds / P. For income, the 1 is the request's share of a mean income.

    Args:
        starts: (vehicles, 3) where the fleet will start, as `env.starts`. P is chosen for that start.
        seconds: P, the driving that a mean request is worth. By default, the best on the last history weekdays.
        moves, surge, charging, charge_below: as for `StreetAgent`. Their numbers are chosen before P, and again after.
    """

    def __init__(
        self,
        city: City,
        history: Scenario,
        fleet: IntArray,
        *,
        rules: Rules = STREET_RULES,
        starts: IntArray | None = None,
        seconds: float | None = None,
        moves: str = "sample",
        surge: float | str = 1,
        charging: str = "threshold",
        charge_below: float | str = CHARGE_BELOW,
    ) -> None:
        super().__init__(city, history, fleet, rules=rules, moves=moves)
        if seconds is None or rules.objective == "income":
            need_history("priced", history)
        self._unit = mean_reward(history, rules.objective) if rules.objective == "income" else 1.0
        self._set_surge_and_charging(history, surge, charging, charge_below)
        if seconds is None or self._dials:
            practice = Practice(history, int(fleet.sum()), self.rules, starts)
        if seconds is None:
            self.seconds: float = LADDER[FIRST_RUNG]
            self._tune(history, practice, seconds=float(self.seconds))
            settings = {"ladder": LADDER, **practice.key, **self._play_key()}
            fit = cached("priced", history, settings, lambda: self._chosen(history, practice), by=self)
            seconds = float(fit["seconds"])
        if isinstance(seconds, bool) or not isinstance(seconds, numbers.Real) or not 0 < seconds < math.inf:
            raise RideHailError(f"priced's seconds must be a number above 0, like 600, not {seconds!r}.")
        self.seconds = float(seconds)
        if self._dials:
            self._tune(history, practice, seconds=self.seconds)

    def weigh(self, dispatch: Dispatch, offers: Offers) -> FloatArray:
        return rewards(dispatch, offers) / self._unit - offers.added / self.seconds

    def _chosen(self, history: Scenario, practice: Practice) -> dict[str, np.ndarray]:
        """Climb the ladder of prices, two rungs at a time and then one, while the days' reward rises."""
        dates = latest_weekdays(history, ENOUGH_REQUESTS)

        @functools.cache
        def earned(rung: int) -> float:
            tried = earned.cache_info().currsize
            report("Choosing priced's price on history", tried, max(tried + 1, 6))
            self.seconds = LADDER[rung]
            return math.fsum(practice.play(self, date) for date in dates)

        rung = FIRST_RUNG
        for stride in (2, 1):
            for step in (stride, -stride):
                on_tie = 1e-9 if step > 0 else 0  # Of equal rungs, the one with the cheaper driving wins.
                while 0 <= rung + step < len(LADDER) and earned(rung + step) + on_tie > earned(rung):
                    rung += step
        return {"seconds": np.array(LADDER[rung])}


def rewards(dispatch: Dispatch, offers: Offers) -> FloatArray:
    """What each offer earns under the rules' objective."""
    if dispatch.rules.objective == "income":
        return np.asarray(dispatch.tables.requests["income"][offers.request], np.float64)
    return np.ones(len(offers))
