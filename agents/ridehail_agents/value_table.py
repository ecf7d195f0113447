"""Dispatch by fitted values alone."""

import numpy as np

from ridehail_agents.common.actions import scores_for, without_moves
from ridehail_agents.common.protocol import Memoryless, need_history
from ridehail_agents.flow.trips import Gains
from ridehail_agents.history.hindsight import fit_values
from ridehail_env import Action, City, Observation, Rules, Scenario
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.rules import PAPER_RULES

TIE = 0.01  # In a busy zone, serving and waiting often tie on every history day. Waiting on a tie would never serve.


class ValueTableAgent(Memoryless):
    """Serve a request if its reward plus the vehicle's value on arrival is at least the value of waiting."""

    adapts_to_streets = True

    def __init__(self, city: City, history: Scenario, fleet: IntArray, *, rules: Rules = PAPER_RULES) -> None:
        need_history("value-table", history)
        self._rules = rules
        self._gains = Gains.in_parts(city, rules.objective, money=1)
        self.values = fit_values(history, fleet, Rules(rules.objective))

    def act(self, obs: Observation) -> Action:
        value = self.values.table(obs["weekday"])
        epoch = obs["epoch"]
        count = obs["count"]
        per_unit = self._gains.per_unit
        arrival = np.minimum(epoch + obs["duration"][:count], len(value) - 1)
        serving = self._gains.of(obs["income"][:count]) + per_unit * value[arrival, obs["destination"][:count]]
        waiting = per_unit * value[epoch + 1, obs["origin"][:count]]
        advantage = serving - waiting + TIE
        scores = advantage / (1 + np.abs(advantage))  # within -1..1, in the same order and with the same sign
        return without_moves(obs, scores_for(obs, scores), self._rules)
