"""MNFBA, Algorithm 2 of Xu et al."""

import numpy as np

from ridehail_agents.actions import action_for, chosen, rounded
from ridehail_agents.agent import need_history
from ridehail_agents.flow.graph import build_graph, window_supply
from ridehail_agents.flow.solver import Solver
from ridehail_agents.flow.trips import Gains, Timetable, Trips, day_trips, open_trips
from ridehail_agents.samples import alike_dates, is_weekend
from ridehail_agents.threads import in_threads, thread_count
from ridehail_env import Action, City, Observation, Scenario
from ridehail_env.arrays import FloatArray, IntArray
from ridehail_env.errors import one_of, whole_number


class MNFBAAgent:
    def __init__(
        self,
        city: City,
        history: Scenario,
        fleet: IntArray,
        *,
        samples: int = 10,
        lookahead: int = 10,
        rounding: str = "draw",
        solver: str = "compiled",
        threads: int | None = None,
    ) -> None:
        need_history("mnfba", history)
        self._city, self._epochs, self._gains = city, history.epochs, Gains()
        self._lookahead = whole_number("lookahead", lookahead)
        self._rounding = one_of("rounding", rounding, ["draw", "nearest"])
        self._solver, self._threads = solver, thread_count(threads)
        whole_number("samples", samples, 1)
        self._dates = {weekend: alike_dates(history, weekend, samples) for weekend in (False, True)}
        self._days = {
            date: Timetable(day_trips(city, history.days[date], self._gains)[0], history.epochs)
            for date in {*self._dates[False], *self._dates[True]}
        }
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._rng = np.random.default_rng(seed)
        self._solvers = {date: Solver(self._solver) for date in self._days}

    def act(self, obs: Observation) -> Action:
        now, group = open_trips(self._city, obs, self._gains)
        flow = self._mean_flow(obs, now)
        if self._rounding == "nearest":
            quota = rounded(flow, now.origin, obs["idle"])
        else:
            quota = drawn(self._rng, flow, now.origin, obs["idle"])
        return action_for(obs, chosen(obs, group, quota, self._gains.objective))

    def _mean_flow(self, obs: Observation, now: Trips) -> FloatArray:
        """The vehicles sent on each trip of this epoch, averaged over the samples (H / N)."""
        epoch = obs["epoch"]
        end = min(epoch + 1 + self._lookahead, self._epochs)
        supply = window_supply(obs, end - epoch)

        def solve(date: str) -> IntArray:
            graph = build_graph(supply, now + self._days[date].between(epoch + 1, end), epoch)
            return self._solvers[date].flow(graph, epoch)[: len(now)]

        flow: FloatArray = np.mean(in_threads(solve, self._dates[is_weekend(obs["weekday"])], self._threads), axis=0)
        return flow


def probabilities(flow: FloatArray, origin: IntArray) -> FloatArray:
    """Eq. 9: each group's share of its zone's dispatches (I from H), or 0 where the zone dispatches nothing."""
    total = np.bincount(origin, flow)[origin]
    shares: FloatArray = np.divide(flow, total, out=np.zeros(len(flow)), where=total > 0)
    return shares


def drawn(rng: np.random.Generator, flow: FloatArray, origin: IntArray, idle: IntArray) -> IntArray:
    """How many vehicles pick each group when every idle vehicle draws from its zone's `probabilities`."""
    used = np.flatnonzero(flow)
    quota = np.zeros(len(flow), np.int64)
    if len(used):
        zones, row, sizes = np.unique(origin[used], return_inverse=True, return_counts=True)
        # Rows are padded in front, because a draw gives its last column whatever rounding leaves over.
        column = np.arange(len(used)) - np.cumsum(sizes)[row]
        table = np.zeros((len(zones), sizes.max()))
        table[row, column] = probabilities(flow[used], origin[used])
        quota[used] = rng.multinomial(idle[zones], table)[row, column]
    return quota
