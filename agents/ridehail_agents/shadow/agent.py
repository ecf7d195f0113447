"""The `shadow` dispatcher."""

import numpy as np

from ridehail_agents.common.actions import action_for, chosen, rounded, rounded_moves
from ridehail_agents.common.protocol import epochs_setting, need_history
from ridehail_agents.flow.graph import build_graph, window_supply
from ridehail_agents.flow.moves import Moves
from ridehail_agents.flow.solver import Solver
from ridehail_agents.flow.trips import Gains, Trips, open_trips
from ridehail_agents.history.hindsight import DAYS, mean_reward
from ridehail_agents.history.samples import alike_dates
from ridehail_agents.history.similarity import DaySimilarity
from ridehail_agents.shadow.end_values import Outlook
from ridehail_agents.shadow.pooled_days import PooledDays
from ridehail_env import Action, City, Observation, Rules, Scenario
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.errors import one_of
from ridehail_env.rules import PAPER_RULES
from ridehail_env.scenario import is_weekend, weekday

PARTS = 256  # A vehicle or request is this many units of flow, so that expected requests can be fractions.
GAIN = 32  # A request of mean reward gains this much.
OPEN_BONUS = 1  # A request that is open now gains this much more than one that is only expected.
MOVE_COST = 1  # A move costs this on top of any fuel, so that noise in the values moves nobody.
RESERVE = 3  # A zone's reserve of vehicles is this many standard deviations of its next requests.
QUIET = 0.03  # A zone with fewer requests an epoch gets no reserve.


class ShadowAgent:
    """Solve one short window on the pooled history days, with vehicles at its end paid what they are still worth.

    Args:
        lookahead: how many later epochs the window covers: at 5 minutes each, by default 3, or 6 with moves.
        weighting: "likeness" weights history days by how they resemble today so far; "even" takes today's kind.
        solver: "compiled" or "ortools", for the window.
    """

    adapts_to_streets = True

    def __init__(
        self,
        city: City,
        history: Scenario,
        fleet: IntArray,
        *,
        rules: Rules = PAPER_RULES,
        lookahead: int | None = None,
        weighting: str = "likeness",
        solver: str = "compiled",
    ) -> None:
        need_history("shadow", history)
        self._city = city
        self._epochs = history.epochs
        self._rules = rules
        self._solver_name = solver
        self._lookahead = epochs_setting("lookahead", lookahead, city, 6 if rules.reposition else 3)
        self._weighting = one_of("weighting", weighting, ["likeness", "even"])
        self._gains = Gains(rules.objective, GAIN / mean_reward(history, rules.objective))

        weekdays = alike_dates(history, False, DAYS)
        weekends = alike_dates(history, True, DAYS)
        dates = sorted({*weekdays, *weekends})
        self._even_weights = [np.isin(dates, kind) / len(kind) for kind in (weekdays, weekends)]
        self._weekend = np.array([is_weekend(weekday(date)) for date in dates])
        self._similarity = DaySimilarity(history, dates, by_shape=True)
        self.reset()
        self._outlook = Outlook(history, fleet, rules)
        self._pooled_days = PooledDays(history, dates, self._gains)
        self._moves = Moves(city, self._gains, history.pickups > 0, rules.reposition)

    def reset(self, seed: int | None = None) -> None:
        self._solver = Solver(self._solver_name, long_steps=True)
        self._similarity.reset()

    def act(self, obs: Observation) -> Action:
        epoch = obs["epoch"]
        end = min(epoch + 1 + self._lookahead, self._epochs)
        weights, level = self._today(obs)

        now, group = open_trips(self._city, obs, self._gains, by_gain=True)
        now.count[:] *= PARTS
        now.gain[:] += OPEN_BONUS * (now.gain > 0)
        trips = now + self._pooled_days.between(epoch + 1, end, weights * level * PARTS)
        if self._rules.reposition:
            expected = Trips(trips.table[len(now) :])
            trips += _reserves(expected, epoch, self._city.zones)

        supply = PARTS * window_supply(obs, end - epoch + 1)
        supply[-1] += PARTS * obs["arriving"][end - epoch :].sum(axis=0)  # Later arrivals count at the window's end.
        moves = self._moves.among(supply[:-1], trips, epoch, open_ended=True)
        moves.gain[:] -= MOVE_COST

        weekend_share = float(weights[self._weekend].sum())
        arcs = self._with_end_values(trips + moves, end, weekend_share, level, int(supply.sum()))
        flow = self._solver.flow(build_graph(supply, arcs, epoch), epoch) / PARTS

        quota = rounded(flow[: len(now)], now.origin, obs["idle"])
        accept = chosen(obs, group, quota, self._rules.objective)
        move_flow = self._moves.by_side(moves, flow[len(trips) :], epoch)
        return action_for(obs, accept, rounded_moves(move_flow, obs["idle"]))

    def _today(self, obs: Observation) -> tuple[FloatArray, float]:
        """The history days' weights, and today's level of demand against theirs."""
        weights = self._similarity.update(obs)
        if self._weighting == "even":
            weights = self._even_weights[is_weekend(obs["weekday"])]
        return weights, self._similarity.level(weights)

    def _with_end_values(self, trips: Trips, end: int, weekend: float, level: float, vehicles: int) -> Trips:
        """`trips`, followed by arcs that pay each zone's vehicles in epoch `end` by the pieces of its value curve."""
        epochs_ahead = int(trips.arrival.max(initial=end)) - end + 1
        values, worth, stocks = self._outlook.after(end, epochs_ahead, weekend, level)

        # A trip that ends after the window is made to end with it, and pays for the value lost by arriving later.
        trips = Trips(trips.table.copy())
        late = np.flatnonzero(trips.arrival > end)
        zone = trips.destination[late]
        delay = np.minimum(trips.arrival[late] - end, len(values) - 1)
        trips.gain[late] += np.rint(GAIN * (values[delay, zone] - values[0, zone])).astype(np.int64)
        trips.arrival[late] = end

        width = np.diff(np.rint(np.minimum(PARTS * stocks, vehicles)), prepend=0, append=vehicles)
        index, piece = np.nonzero((width > 0) & (worth > 0))
        return trips + _stays(end, self._outlook.zones[index], width[index, piece], GAIN * worth[index, piece])


def _reserves(expected: Trips, epoch: int, zones: int) -> Trips:
    """Arcs that pay spare vehicles a gain of 1 where requests are due.

    Demand varies around its mean, so moves that were planned for the mean alone would bring too few vehicles.
    """
    mean = np.bincount((expected.epoch - epoch - 1) * zones + expected.origin, expected.count) / PARTS
    due = np.flatnonzero(mean > QUIET)
    return _stays(epoch + due // zones, due % zones, PARTS * RESERVE * np.sqrt(mean[due]), 1)


def _stays(epoch: IntArray | int, zone: IntArray, count: FloatArray, gain: FloatArray | int) -> Trips:
    """Trips that pay up to `count` vehicles for staying in their zone for one epoch."""
    return Trips.of(epoch, zone, zone, epoch + 1, np.floor(count), gain)
