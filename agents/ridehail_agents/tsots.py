"""TSOTS: a two-stage program on a forecast of demand."""

import numpy as np

from ridehail_agents.common.actions import new_requests, place_in_group, scores_for, without_moves
from ridehail_agents.common.protocol import epochs_setting, need_history
from ridehail_agents.flow import or_tools
from ridehail_agents.flow.graph import build_graph
from ridehail_agents.flow.trips import Gains, Trips
from ridehail_agents.forecasting.forecaster import Counts, ForecasterLike, build_forecaster, checked_forecast
from ridehail_env import Action, City, Observation, Rules, Scenario
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.rules import PAPER_RULES

STAGE = 3
PARTS = 100  # of a request, or of a unit of income


class TSOTSAgent:
    """Maximise what is served now plus, in each zone, the lesser of forecast demand and vehicles in the next stage.

    Ties go to the older request. No vehicle is moved empty.

    Args:
        stage: how many epochs the next stage lasts: by default 3, or 15 minutes if that is more.
            A vehicle counts in it if it is idle there by its end.
        forecaster: "arima", "tgnet", "slot-mean", "last-value", "my_module:MyForecaster" or a `Forecaster` class.
    """

    adapts_to_streets = True

    def __init__(
        self,
        city: City,
        history: Scenario,
        fleet: IntArray,
        *,
        rules: Rules = PAPER_RULES,
        stage: int | None = None,
        forecaster: ForecasterLike = "arima",
    ) -> None:
        need_history("A two-stage agent", history)
        self._stage = epochs_setting("stage", stage, city, STAGE, least=1)
        self._epochs = history.epochs
        self._rules = rules
        self._gains = Gains.in_parts(city, rules.objective, money=PARTS, request=PARTS)
        self._worth = _mean_gains(city, history, self._gains)  # (zones,) the gain of a forecast request
        self.forecaster = build_forecaster(forecaster, history, self._stage)
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._pickups, self._dropoffs = np.zeros((2, self._epochs + 1, len(self._worth)), np.int32)

    def act(self, obs: Observation) -> Action:
        epoch = obs["epoch"]
        self._count(obs)
        today = Counts(obs["weekday"], self._pickups, self._dropoffs).until(epoch)
        demand = checked_forecast(self.forecaster, today)
        stage = min(self._stage, self._epochs - 1 - epoch)  # The day's last stage is shorter.
        best = self._best_requests(obs, demand * stage / self._stage, stage)
        return without_moves(obs, scores_for(obs, np.where(best, 1, -1)), self._rules)

    def _count(self, obs: Observation) -> None:
        """Add this epoch's new requests to the day's counts."""
        new = new_requests(obs)
        arrival = np.minimum(obs["epoch"] + obs["duration"][new], self._epochs)
        np.add.at(self._pickups[obs["epoch"]], obs["origin"][new], 1)
        np.add.at(self._dropoffs, (arrival, obs["destination"][new]), 1)

    def _best_requests(self, obs: Observation, demand: FloatArray, stage: int) -> BoolArray:
        """Solve the program as a flow over two epochs, 0 for now and 1 for the next stage."""
        count = obs["count"]
        supply = np.stack([obs["idle"], obs["arriving"][:stage].sum(axis=0)]).astype(np.int64)
        origin = obs["origin"][:count]
        arrival = 1 + (obs["duration"][:count] > stage)  # A trip that outlasts the next stage ends in epoch 2.
        now = Trips.of(0, origin, obs["destination"][:count], arrival, 1, self._gains.of(obs["income"][:count]))

        # A forecast of 2.3 requests becomes two whole requests, and one that earns 0.3 as much.
        part, whole = np.modf(demand.clip(max=supply.sum()))
        full = np.flatnonzero(whole)
        partial = np.flatnonzero(np.rint(part * self._worth))
        later = Trips.of(1, full, full, 2, whole[full], self._worth[full])
        later += Trips.of(1, partial, partial, 2, 1, (part * self._worth)[partial])
        graph = build_graph(supply, now + later)

        # Older requests get a bonus that only breaks ties. A cycle of the flow leaves each zone by at most one request,
        # so its bonuses add up to less than `count + 1`, which is one unit of gain.
        gain = graph.gain * (count + 1)
        gain[:count] += np.bincount(origin)[origin] - place_in_group(origin)
        return or_tools.solve(graph._replace(gain=gain))[:count] > 0


def _mean_gains(city: City, history: Scenario, gains: Gains) -> FloatArray:
    """(zones,) the mean gain of a request that starts in each zone. A zone without any gets the city's mean."""
    earned = np.zeros(city.zones)
    for day in history.days.values():
        earned += np.bincount(day.origin, gains.of(city.fares.income(day.km)), city.zones)
    pickups = history.pickups
    city_mean = earned.sum() / pickups.sum() if pickups.any() else PARTS
    means: FloatArray = np.divide(earned, pickups, out=np.full(city.zones, city_mean, np.float64), where=pickups > 0)
    return means
