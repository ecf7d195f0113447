"""MNFBA, Algorithm 2 of Xu et al."""

import numpy as np

from ridehail_agents.common.actions import action_for, chosen, rounded, rounded_moves
from ridehail_agents.common.protocol import epochs_setting, need_history
from ridehail_agents.common.threads import in_threads, thread_count
from ridehail_agents.flow.graph import Graph, build_graph, window_supply
from ridehail_agents.flow.moves import Moves
from ridehail_agents.flow.solver import Solver
from ridehail_agents.flow.trips import Gains, Trips, open_trips
from ridehail_agents.history.samples import Samples
from ridehail_agents.history.similarity import DaySimilarity
from ridehail_env import Action, City, Observation, Rules, Scenario
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.plumbing.errors import one_of
from ridehail_env.rules import PAPER_RULES

SAMPLES = 10
LOOKAHEAD = 10


class MNFBAAgent:
    """Solve the coming epochs once for each sampled history day, and dispatch by the mean of those flows.

    Args:
        samples: how many of the latest history days of today's kind stand for the future (N).
        lookahead: how many later epochs each flow covers (L): by default 10, or 50 minutes if that is more.
        rounding: "draw" lets each idle vehicle draw its trip (Eq. 9); "nearest" rounds the mean flow.
        weighting: "even", or "likeness" to choose and weight days of either kind by how they resemble today so far.
        solver: "compiled" or "ortools".
        threads: for the samples, by default one for each core, up to four. It never changes the result.
    """

    adapts_to_streets = True

    def __init__(
        self,
        city: City,
        history: Scenario,
        fleet: IntArray,
        *,
        rules: Rules = PAPER_RULES,
        samples: int = SAMPLES,
        lookahead: int | None = None,
        rounding: str = "draw",
        weighting: str = "even",
        solver: str = "compiled",
        threads: int | None = None,
    ) -> None:
        need_history("mnfba", history)
        self._city = city
        self._epochs = history.epochs
        self._rules = rules
        self._gains = Gains.in_parts(city, rules.objective, money=100, request=2)
        self._lookahead = epochs_setting("lookahead", lookahead, city, LOOKAHEAD)
        self._rounding = one_of("rounding", rounding, ["draw", "nearest"])
        self._solver = solver
        self._threads = thread_count(threads)
        self._samples = Samples(history, samples, self._gains)
        by_likeness = one_of("weighting", weighting, ["even", "likeness"]) == "likeness"
        self._similarity = DaySimilarity(history, list(self._samples.days), by_shape=False) if by_likeness else None
        self._moves = Moves(city, self._gains, history.pickups > 0, rules.reposition)
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._rng = np.random.default_rng(seed)
        if self._similarity:
            self._similarity.reset()
        large_gains = self._rules.objective == "income"
        self._solvers = {date: Solver(self._solver, large_gains=large_gains) for date in self._samples.days}

    def act(self, obs: Observation) -> Action:
        now, group = open_trips(self._city, obs, self._gains)
        flow, moves = self._mean_flow(obs, now)
        if self._rounding == "nearest":
            quota = rounded(flow, now.origin, obs["idle"])
        else:
            quota = drawn(self._rng, flow, now.origin, obs["idle"])
        accept = chosen(obs, group, quota, self._rules.objective)
        return action_for(obs, accept, rounded_moves(moves, obs["idle"]))

    def _sampled(self, obs: Observation) -> tuple[list[str], FloatArray]:
        """This epoch's sample days, and their weights."""
        if self._similarity is None:
            dates = self._samples.like(obs["weekday"])
            return dates, np.ones(len(dates))
        weights = self._similarity.update(obs)
        dates = list(self._samples.days)
        most_similar = np.argsort(-weights, kind="stable")[: self._samples.count]
        return [dates[day] for day in most_similar], weights[most_similar]

    def _mean_flow(self, obs: Observation, now: Trips) -> tuple[FloatArray, FloatArray | None]:
        """The vehicles sent on this epoch's requests (H / N) and moves, averaged over the samples."""
        epoch = obs["epoch"]
        dates, weights = self._sampled(obs)
        end = min(epoch + 1 + self._lookahead, self._epochs)
        supply = window_supply(obs, end - epoch)
        coins = dict(zip(dates, self._rng.random((len(dates), len(now))) < 0.5, strict=True))

        def solve(date: str) -> tuple[IntArray, IntArray | None]:
            requests = now + self._samples.days[date].between(epoch + 1, end)
            moves = self._moves.among(supply, requests, epoch)
            graph = build_graph(supply, requests + moves, epoch)
            if self._rules.objective == "served" and not self._rules.reposition:
                _break_dead_end_ties(graph, coins[date])
            flow = self._solvers[date].flow(graph, epoch)
            return flow[: len(now)], self._moves.by_side(moves, flow[len(requests) :], epoch)

        served, moved = zip(*in_threads(solve, dates, self._threads), strict=True)
        flow = np.einsum("s,sg->g", weights, served) / weights.sum()
        return flow, np.average(moved, 0, weights) if self._rules.reposition else None


def _break_dead_end_ties(graph: Graph, coins: BoolArray) -> None:
    """Let a coin settle ties between a current trip that leads to no sampled request and any other plan.

    Such a trip runs straight to the sink, so the solver would always favour it. A request gains 2, and a cycle
    passes the sink once, so taking 1 off these arcs changes nothing but ties.
    """
    sink = len(graph.supply) - 1
    is_dead_end = graph.head[: len(coins)] == sink
    graph.gain[: len(coins)] -= coins & is_dead_end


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
