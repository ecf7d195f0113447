"""The search: simulated annealing, in passes over the day.

An iteration ruins and recreates a few routes near one request. It is kept if it earns more, and otherwise by chance,
judged by its reward less a cost of driving. Each pass cuts the day into other periods, which threads improve side by
side. A period has its own random numbers, so the result is the same for any number of threads.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ridehail_agents.streets.hindsight.problem import Problem, reward_of
from ridehail_agents.streets.hindsight.search.neighbours import Neighbours, neighbours_of
from ridehail_agents.streets.hindsight.search.periods import Periods, cut
from ridehail_agents.streets.hindsight.search.recreate import list_candidates, recreate
from ridehail_agents.streets.hindsight.search.ruin import choose_vehicles, remove_string, swap_tails
from ridehail_agents.streets.hindsight.search.workspace import (
    Workspace,
    added_driving,
    below,
    keep_copies,
    new_workspace,
    read_period,
    uniform,
    write_period,
)
from ridehail_env.plumbing.arrays import IntArray, kernel
from ridehail_env.plumbing.cores import thread_count
from ridehail_env.plumbing.progress import report
from ridehail_env.streets.state import NEVER

PASSES = 32
MOST_ITERATIONS_IN_PASS = 100_000_000  # A larger effort takes more passes.
FIRST_TEMPERATURE = 0.08  # in units of a mean reward
LAST_TEMPERATURE = 0.008
RIDES_WORTH_A_REWARD = 1.5  # Driving for as long as so many mean rides costs a mean reward.
RIDES_IN_PERIOD = 5  # A period is as long as so many mean rides, with the delay that they may have.
FEWEST_TO_CUT = 200  # requests. A smaller day is one period, since the cuts would fix most of its few stops.
SWAP_CHANCE = 0.8
ROUNDING = 1e-9


class Acceptance(NamedTuple):
    """How an iteration that earns no more is judged."""

    temperature: float
    driving_cost: float  # of a second


def improve(problem: Problem, following: IntArray, effort: int, seed: int) -> IntArray:
    """The plan of most reward among the one given, which must be on time, and those after each pass."""
    if not (effort and problem.vehicles and problem.reward.any()):
        return following
    rng = np.random.default_rng(seed)
    neighbours = neighbours_of(problem)
    mean_ride = _mean_ride(problem)
    passes = max(PASSES, math.ceil(effort / MOST_ITERATIONS_IN_PASS))
    best = following
    following = following.copy()
    with ThreadPoolExecutor(thread_count()) as threads:
        for done, temperature in enumerate(np.geomspace(FIRST_TEMPERATURE, LAST_TEMPERATURE, passes)):
            report("planning in hindsight", done, passes)
            # The last pass only gains: it spends what time the others have saved.
            is_last = done == passes - 1
            acceptance = Acceptance(float(temperature), 0.0 if is_last else 1 / (RIDES_WORTH_A_REWARD * mean_ride))
            periods = cut(problem, following, _boundaries(problem, mean_ride, rng), rng)
            iterations = effort * (done + 1) // passes - effort * done // passes
            jobs = [
                threads.submit(_improve_period, problem, following, periods, neighbours, acceptance, share)
                for share in _shares(periods, neighbours, iterations, rng)
            ]
            for job in jobs:
                job.result()
            if reward_of(problem, following) >= reward_of(problem, best):
                best = following.copy()
    report("planning in hindsight", passes, passes)
    return best


class _Share(NamedTuple):
    """A period's part of a pass."""

    period: int
    centres: IntArray  # the requests around which it works
    iterations: int
    seed: int


def _mean_ride(problem: Problem) -> float:
    """In seconds, with boarding. It is at least a minute."""
    requests = np.flatnonzero(problem.reward > 0)
    return max(float(np.mean(problem.direct[requests] + 2 * problem.stops["duration"][2 * requests])), 60.0)


def _boundaries(problem: Problem, mean_ride: float, rng: np.random.Generator) -> IntArray:
    """Evenly spaced times from a random first one, at which the day is cut into periods."""
    requests = np.flatnonzero(problem.reward > 0)
    if len(requests) < FEWEST_TO_CUT:
        return np.empty(0, np.int64)
    offered = problem.stops["earliest"][2 * requests]
    dropoffs = problem.stops[2 * requests + 1]
    length = RIDES_IN_PERIOD * mean_ride + 2 * np.mean(dropoffs["latest"] - dropoffs["earliest"])
    return np.arange(offered.min() + rng.random() * length, offered.max(), length).astype(np.int64)


def _shares(periods: Periods, neighbours: Neighbours, iterations: int, rng: np.random.Generator) -> list[_Share]:
    """The iterations shared out by the requests that each period owns, with the largest share first."""
    owner = periods.owner[neighbours.by_place]
    owned = max(int((owner >= 0).sum()), 1)
    shares = []
    for period in range(len(periods.most_stops)):
        centres = neighbours.by_place[owner == period]
        if len(centres):
            shares.append(_Share(period, centres, iterations * len(centres) // owned, int(rng.integers(2**63))))
    return sorted(shares, key=lambda share: -share.iterations)


def _improve_period(
    problem: Problem, following: IntArray, periods: Periods, near: Neighbours, acceptance: Acceptance, share: _Share
) -> None:
    work = new_workspace(problem, periods, share.period, share.seed)
    _anneal(problem, following, periods, near, acceptance, work, share.centres, share.iterations)


@kernel
def _anneal(
    problem: Problem,
    following: IntArray,
    periods: Periods,
    neighbours: Neighbours,
    acceptance: Acceptance,
    work: Workspace,
    centres: IntArray,
    iterations: int,
) -> None:
    """Change a period's part of the plan. The iterations go round the centres, again and again if there are enough."""
    read_period(problem, following, periods, work)
    first_centre = below(work.random, len(centres))
    stride = max(len(centres) / max(iterations, 1), 0.25)
    for iteration in range(iterations):
        centre = centres[(first_centre + int(iteration * stride)) % len(centres)]
        copies = choose_vehicles(problem, work, centre, neighbours.stops[centre])
        removed = 0
        for copy in range(copies):
            removed = remove_string(problem, work, copy, removed)
        # Where empty vehicles must wait for the offer, taking a rider out can make the next one late.
        if copies == 0 or added_driving(work, copies) == NEVER:
            continue
        if copies > 1 and uniform(work.random) < SWAP_CHANCE:
            swap_tails(problem, work)

        gain = 0.0
        for row in range(removed):
            gain -= problem.reward[work.candidates[row]]
        candidates = list_candidates(work, centre, removed, iteration, neighbours.requests)
        gain += recreate(problem, work, copies, candidates)
        change = gain - acceptance.driving_cost * added_driving(work, copies)
        if gain > ROUNDING or change > acceptance.temperature * math.log(1 - uniform(work.random)):
            keep_copies(work, copies)
    write_period(following, work)
