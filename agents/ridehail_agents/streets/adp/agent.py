"""The agent, fitted once for each history, fleet and rules."""

import numpy as np

from ridehail_agents.common.cache import cached
from ridehail_agents.common.protocol import need_history
from ridehail_agents.streets.adp.learning import learn
from ridehail_agents.streets.adp.value_policy import ValuePolicy
from ridehail_agents.streets.base import STREET_RULES
from ridehail_agents.streets.batch import BatchAgent
from ridehail_agents.streets.practice import Practice
from ridehail_env import City, RideHailError, Rules, Scenario
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.plumbing.errors import whole_number
from ridehail_env.streets.dispatch.decision import CHARGE_BELOW

METHOD = 1  # Raise it with any change to the fit, so that cached values are learnt again.
PRACTICE_REQUESTS = 1_800_000
FEWEST_DAYS = 4
MOST_DAYS = 16


class ADPAgent(ValuePolicy):
    """Weighs an offer by its reward plus the change in a learnt value of the vehicle's plan, and moves by that value.

    Args:
        starts: (vehicles, 3) where the fleet will start, as `env.starts`. It practises from there.
        days: how many history days it plays to learn, repeating them if need be. By default about 1.8 million
            requests' worth, from 4 to 16.
        seed: of the learning. A run's seed decides only which targets idle vehicles consider.
        surge, charging, charge_below: as for `StreetAgent`. It learns under the numbers that suit `batch`, and then
            chooses them again for its own play.
    """

    def __init__(
        self,
        city: City,
        history: Scenario,
        fleet: IntArray,
        *,
        rules: Rules = STREET_RULES,
        starts: IntArray | None = None,
        days: int | None = None,
        seed: int = 0,
        surge: float | str = 1,
        charging: str = "threshold",
        charge_below: float | str = CHARGE_BELOW,
    ) -> None:
        need_history("adp", history)
        sizes = [len(day) for day in history.days.values() if len(day)]
        if not sizes:
            raise RideHailError("adp learns from history's requests, and there are none. Add earlier days with trips.")
        if days is None:
            days = int(np.clip(round(PRACTICE_REQUESTS / np.mean(sizes)), FEWEST_DAYS, MOST_DAYS))
        played = whole_number("adp's days", days, 1)
        seed = whole_number("adp's seed", seed, 0, 2**64 - 1)
        super().__init__(city, history, fleet, rules=rules)
        practice = Practice(history, self.vehicles, self.rules, starts)
        self._set_surge_and_charging(history, surge, charging, charge_below)
        if self._dials:
            batch = BatchAgent(
                city,
                history,
                fleet,
                rules=rules,
                starts=starts,
                surge=surge,
                charging=charging,
                charge_below=charge_below,
            )
            for own, chosen in zip(self._dials, batch._dials, strict=True):
                own.value = chosen.value
        settings = {"method": METHOD, "days": played, "seed": seed, **practice.key, **self._play_key()}
        fit = cached("adp", history, settings, lambda: {"net": learn(self, practice, played, seed)}, by=self)
        self.weights = fit["net"]
        self._tune(history, practice, values=settings)
