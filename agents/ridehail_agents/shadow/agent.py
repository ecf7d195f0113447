"""The `shadow` dispatcher."""

import numpy as np

from ridehail_agents.common.actions import action_for, chosen, rounded, rounded_moves
from ridehail_agents.common.protocol import epochs_setting, need_history
from ridehail_agents.flow.graph import build_graph, window_supply
from ridehail_agents.flow.moves import Moves
from ridehail_agents.flow.solver import Solver
from ridehail_agents.flow.trips import Gains, Trips, open_trips
from ridehail_agents.history.hindsight import DAYS, mean_reward
from ridehail_agents.history.likeness import Likeness
from ridehail_agents.history.samples import alike_dates
from ridehail_agents.shadow.end_values import Outlook
from ridehail_agents.shadow.pooled_days import Pool
from ridehail_env import Action, City, Observation, Rules, Scenario
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.errors import one_of
from ridehail_env.rules import PAPER_RULES
from ridehail_env.scenario import is_weekend, weekday

PARTS = 256  # A vehicle or request is this many units of flow, so that expected requests can be fractions.
GAIN = 32  # for a mean request
SURE = 1  # extra gain for a request that is open now, over one that is only expected
MOVE = 1  # what a move costs on top of any fuel, so that noise in the values sends nobody wandering
RESERVE = 3  # standard deviations of a zone's next requests
QUIET = 0.03  # requests an epoch, below which a zone gets no reserve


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
        self._city, self._epochs, self._rules, self._solver_name = city, history.epochs, rules, solver
        self._lookahead = epochs_setting("lookahead", lookahead, city, 6 if rules.reposition else 3)
        self._weighting = one_of("weighting", weighting, ["likeness", "even"])
        self._gains = Gains(rules.objective, GAIN / mean_reward(history, rules.objective))
        kinds = [alike_dates(history, weekend, DAYS) for weekend in (False, True)]
        dates = sorted({*kinds[0], *kinds[1]})
        self._even = [np.isin(dates, kind) / len(kind) for kind in kinds]
        self._weekend = np.array([is_weekend(weekday(date)) for date in dates])
        self._likeness = Likeness(history, dates, by_shape=True)
        self.reset()
        self._outlook = Outlook(history, fleet, rules)
        self._pool = Pool(history, dates, self._gains)
        self._moves = Moves(city, self._gains, history.pickups > 0, rules.reposition)

    def reset(self, seed: int | None = None) -> None:
        self._solver = Solver(self._solver_name, long_steps=True)
        self._likeness.reset()

    def act(self, obs: Observation) -> Action:
        epoch, idle = obs["epoch"], obs["idle"]
        end = min(epoch + 1 + self._lookahead, self._epochs)
        weights, level = self._today(obs)
        now, group = open_trips(self._city, obs, self._gains, by_gain=True)
        now.count[:] *= PARTS
        now.gain[:] += SURE * (now.gain > 0)
        trips = now + self._pool.between(epoch + 1, end, weights * level * PARTS)
        if self._rules.reposition:
            trips += _reserves(Trips(trips.table[len(now) :]), epoch, self._city.zones)
        supply = PARTS * window_supply(obs, end - epoch + 1)
        supply[-1] += PARTS * obs["arriving"][end - epoch :].sum(axis=0)
        moves = self._moves.among(supply[:-1], trips, epoch, open_ended=True)
        moves.gain[:] -= MOVE
        ended = self._ended(trips + moves, end, float(weights[self._weekend].sum()), level, int(supply.sum()))
        flow = self._solver.flow(build_graph(supply, ended, epoch), epoch) / PARTS
        quota = rounded(flow[: len(now)], now.origin, idle)
        moved = rounded_moves(self._moves.by_side(moves, flow[len(trips) :], epoch), idle)
        return action_for(obs, chosen(obs, group, quota, self._rules.objective), moved)

    def _today(self, obs: Observation) -> tuple[FloatArray, float]:
        """The history days' weights, and today's level of demand against theirs."""
        weights = self._likeness.update(obs)
        if self._weighting == "even":
            weights = self._even[is_weekend(obs["weekday"])]
        return weights, self._likeness.level(weights)

    def _ended(self, trips: Trips, end: int, weekend: float, level: float, vehicles: int) -> Trips:
        """`trips`, all brought to their zone's stock in epoch `end`, and then the pieces of each zone's curve."""
        values, worth, stocks = self._outlook.after(end, int(trips.arrival.max(initial=end)) - end + 1, weekend, level)
        trips = Trips(trips.table.copy())
        late = np.flatnonzero(trips.arrival > end)
        zone, delay = trips.destination[late], np.minimum(trips.arrival[late] - end, len(values) - 1)
        trips.gain[late] += np.rint(GAIN * (values[delay, zone] - values[0, zone])).astype(np.int64)
        trips.arrival[late] = end
        width = np.diff(np.rint(np.minimum(PARTS * stocks, vehicles)), prepend=0, append=vehicles)
        index, piece = np.nonzero((width > 0) & (worth > 0))
        return trips + _stays(end, self._outlook.zones[index], width[index, piece], GAIN * worth[index, piece])


def _reserves(expected: Trips, epoch: int, zones: int) -> Trips:
    """The least gain for spare vehicles where requests are due. Moves planned for just the mean would fall short."""
    mean = np.bincount((expected.epoch - epoch - 1) * zones + expected.origin, expected.count) / PARTS
    due = np.flatnonzero(mean > QUIET)
    return _stays(epoch + due // zones, due % zones, PARTS * RESERVE * np.sqrt(mean[due]), 1)


def _stays(epoch: IntArray | int, zone: IntArray, count: FloatArray, gain: FloatArray | int) -> Trips:
    """Trips that pay up to `count` vehicles for staying in their zone for one epoch."""
    return Trips.of(epoch, zone, zone, epoch + 1, np.floor(count), gain)
