"""The agent, fitted once for each history, fleet and rules."""

from dataclasses import asdict

import numpy as np

from ridehail_agents.common.cache import cached
from ridehail_agents.common.protocol import need_history
from ridehail_agents.streets.adp.lessons import learn
from ridehail_agents.streets.adp.value_policy import ValuePolicy
from ridehail_agents.streets.base import STREET_RULES
from ridehail_env import City, RideHailError, Rules, Scenario
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.plumbing.errors import whole_number

METHOD = 1  # Raise it with any change to the fit, so that cached values are learnt again.
PRACTICE_REQUESTS = 1_800_000
FEWEST_DAYS, MOST_DAYS = 4, 16


class ADPAgent(ValuePolicy):
    """Weighs an offer by its reward plus the change in a learnt value of the vehicle's plan, and moves by that value.

    Args:
        days: how many history days it plays to learn, repeating them if need be. By default about 1.8 million
            requests' worth, from 4 to 16.
        seed: of the learning. A run's seed decides only which targets idle vehicles consider.
    """

    def __init__(
        self,
        city: City,
        history: Scenario,
        fleet: IntArray,
        *,
        rules: Rules = STREET_RULES,
        days: int | None = None,
        seed: int = 0,
    ) -> None:
        need_history("adp", history)
        if not (sizes := [len(day) for day in history.days.values() if len(day)]):
            raise RideHailError("adp learns from history's requests, and there are none. Add earlier days with trips.")
        if days is None:
            days = int(np.clip(round(PRACTICE_REQUESTS / np.mean(sizes)), FEWEST_DAYS, MOST_DAYS))
        played, seed = whole_number("adp's days", days, 1), whole_number("adp's seed", seed, 0, 2**64 - 1)
        super().__init__(city, history, fleet, rules=rules)
        settings = {"method": METHOD, "vehicles": self.vehicles, "days": played, "seed": seed, **asdict(rules)}
        self.weights = cached("adp", history, settings, lambda: {"net": learn(self, history, played, seed)})["net"]
