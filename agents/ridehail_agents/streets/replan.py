"""An online dispatcher that changes its mind: it reassigns and reorders the riders who are not yet picked up."""

import inspect
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ridehail_agents.streets.adp import ADPAgent
from ridehail_agents.streets.base import STREET_RULES, StreetAgent
from ridehail_agents.streets.batch import BatchAgent
from ridehail_agents.streets.priced import PricedAgent
from ridehail_env import City, RideHailError, Rules, Scenario
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.errors import one_of, whole_number
from ridehail_env.plumbing.user_classes import import_named
from ridehail_env.streets import Dispatch, Offers
from ridehail_env.streets.dispatch.decision import CHARGE_BELOW
from ridehail_env.streets.dispatch.reassigning import reassign
from ridehail_env.streets.models import model_classes


class BalancedAgent(StreetAgent):
    """Each epoch, the most requests, and then the least sum of the squares of the plans' lengths.

    The square spreads the work over the fleet, which leaves more vehicles free for the next requests.
    """

    def weigh(self, dispatch: Dispatch, offers: Offers) -> FloatArray:
        after = (offers.end_time - dispatch.now).astype(np.float64)
        cost = after**2 - (after - offers.added) ** 2
        one_request = float(cost.max()) * len(dispatch.vehicle_of) + 1
        return np.asarray(one_request - cost)


BUILT_IN = {"balanced": BalancedAgent, "batch": BatchAgent, "priced": PricedAgent, "adp": ADPAgent}


class ReplanAgent(StreetAgent):
    """Another agent assigns the new requests. Then its weights match the waiting riders again, with those left over.

    It needs the rule `reroute`, which `evaluate` and `benchmark` switch on for it.
    Where drivers may decline, it reassigns nobody, since one refusal would undo all of an epoch's routes.

    Args:
        agent: whose weights and moves it uses: "balanced", "batch", "priced", "adp", a subclass of `StreetAgent`, or
            its name like "my_module:MyAgent". It is fitted as it plays alone, without reassigning.
        passes: how often in each epoch the waiting riders are matched again.
        moves, surge, charging, charge_below: as in `StreetAgent`. They are handed on to that agent, if it has them.
    """

    needs_reroute = True

    def __init__(
        self,
        city: City,
        history: Scenario,
        fleet: IntArray,
        *,
        rules: Rules = STREET_RULES,
        starts: IntArray | None = None,
        agent: str | type[StreetAgent] = "balanced",
        passes: int = 4,
        moves: str = "sample",
        surge: float | str = 1,
        charging: str = "threshold",
        charge_below: float | str = CHARGE_BELOW,
    ) -> None:
        super().__init__(city, history, fleet, rules=rules, moves=moves)
        if not self.rules.reroute:
            raise RideHailError("replan sets whole routes. Give the env and the agent rules with reroute=True.")
        self._passes = whole_number("replan's passes", passes, 1, 1000)
        if any(hasattr(model, "accepts") for model in model_classes(self.rules)):
            self._passes = 0
        agent_class = _agent_class(agent)
        offered: dict[str, Any] = {"rules": replace(self.rules, reroute=False), "starts": starts, "moves": moves}
        offered |= {"surge": surge, "charging": charging, "charge_below": charge_below}
        taken = {name: value for name, value in offered.items() if name in inspect.signature(agent_class).parameters}
        self._agent = agent_class(city, history, fleet, **taken)
        self._rng = np.random.default_rng(0)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._agent.reset(seed)
        self._rng = np.random.default_rng(seed)

    def weigh(self, dispatch: Dispatch, offers: Offers) -> ArrayLike:
        return self._agent.weigh(dispatch, offers)

    def assign(self, dispatch: Dispatch) -> None:
        if self._passes:
            reassign(dispatch, self._agent.assign, self.weigh, self._passes, self._rng)
        else:
            self._agent.assign(dispatch)

    def move(self, dispatch: Dispatch) -> None:
        self._agent.move(dispatch)

    def price_and_charge(self, dispatch: Dispatch) -> None:
        self._agent.price_and_charge(dispatch)


def _agent_class(named: Any) -> type[StreetAgent]:
    found = named
    if isinstance(named, str):
        found = import_named(named) if ":" in named else BUILT_IN[one_of("agent for replan", named, BUILT_IN)]
    if not (isinstance(found, type) and issubclass(found, StreetAgent)):
        raise RideHailError(f"replan takes its weights from a subclass of StreetAgent, not from {named!r:.60}.")
    return found
