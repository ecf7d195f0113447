"""From a first plan to the best that is found."""

from ridehail_agents.streets.hindsight.one_seat.bound import upper_bound
from ridehail_agents.streets.hindsight.one_seat.prices import fit_prices
from ridehail_agents.streets.hindsight.one_seat.rides import rides_of
from ridehail_agents.streets.hindsight.one_seat.rolling import rolling_plan
from ridehail_agents.streets.hindsight.playback import playable
from ridehail_agents.streets.hindsight.problem import Problem, reward_of
from ridehail_agents.streets.hindsight.search.annealing import improve
from ridehail_env import StreetRules
from ridehail_env.plumbing.arrays import IntArray

# The default effort, in iterations for each request.
POOLED_EFFORT = 80
ONE_SEAT_EFFORT = 20
# A small day is quickly searched, so it gets more for each request, up to a total.
SMALL_DAY_EFFORT = 10_000
SMALL_DAY_TOTAL = 200_000


def default_effort(requests: int, seats: int) -> int:
    """The iterations for a day of so many requests."""
    usual = requests * (POOLED_EFFORT if seats > 1 else ONE_SEAT_EFFORT)
    return max(usual, min(requests * SMALL_DAY_EFFORT, SMALL_DAY_TOTAL))


def best_plan(
    problem: Problem, first_plan: IntArray, rules: StreetRules, effort: int | None, seed: int
) -> tuple[IntArray, float | None]:
    """A plan that can be played, and with one seat an upper bound on the reward of any plan."""
    plan = playable(problem, first_plan, rules)
    bound = 0.0 if problem.seats == 1 else None
    if not (problem.vehicles and problem.reward.any()):
        return plan, bound

    if problem.seats == 1:
        rides = rides_of(problem)
        prices = fit_prices(rides, problem.vehicles, problem.start)
        bound = upper_bound(rides, prices, problem.vehicles)
        priced_plan = playable(problem, rolling_plan(problem, rides, prices), rules)
        if reward_of(problem, priced_plan) > reward_of(problem, plan):
            plan = priced_plan

    if effort is None:
        effort = default_effort(len(problem.reward), problem.seats)
    return playable(problem, improve(problem, plan, effort, seed), rules), bound
