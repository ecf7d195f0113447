"""What one more vehicle is worth at each time and place: the duals of the history days' optima."""

from dataclasses import dataclass

import numpy as np

from ridehail_agents.common.cache import Arrays, cached
from ridehail_agents.common.protocol import need_history
from ridehail_agents.common.threads import in_threads, thread_count
from ridehail_agents.flow import primal_dual
from ridehail_agents.flow.graph import build_graph, day_supply
from ridehail_agents.flow.moves import Moves
from ridehail_agents.flow.solver import least_empty
from ridehail_agents.flow.trips import Gains, Trips, day_trips
from ridehail_agents.history.samples import alike_dates
from ridehail_env import Rules, Scenario
from ridehail_env.fleet import Fleet, starting_fleet
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.progress import report
from ridehail_env.rules import PAPER_RULES
from ridehail_env.scenario import is_weekend

FIT_FORMAT = 1  # Raise it when a fit changes, so that cached ones are not reused.
DAYS = 15  # Values are fitted on the latest so many weekdays, and as many weekend days.
INCOME_STEPS = 8  # The mean income of a request is this many whole gains, few enough for the compiled solver.


@dataclass(frozen=True, eq=False)
class Values:
    """The reward that one more idle vehicle adds to the rest of a day: requests served, or income."""

    weekday: FloatArray  # (epochs + 1, zones); the last row is 0
    weekend: FloatArray  # (epochs + 1, zones)

    def table(self, weekday: int) -> FloatArray:
        """The values for a day of the week, 0 for Monday as in the observation."""
        return self.weekend if is_weekend(weekday) else self.weekday


@dataclass(frozen=True, eq=False)
class Hindsight:
    """A history day's optimum."""

    trips: Trips  # the day's requests, and the moves that were made with their number as the count
    flow: IntArray  # (groups,) vehicles that made each trip
    rewards: FloatArray  # (groups,) for each vehicle that makes the trip
    values: FloatArray  # (epochs + 1, zones) the duals, in reward


def fit_values(history: Scenario, fleet: Fleet, rules: Rules = PAPER_RULES) -> Values:
    """Solve each history day's optimum and average its duals, weekdays and weekends apart. The fit is cached."""
    need_history("Fitting values", history)
    vehicles = starting_fleet(history, fleet)

    def mean(dates: list[str]) -> np.ndarray:
        days = in_hindsight(history, dates, vehicles, rules)
        return np.asarray(np.mean([day.values for day in days], axis=0))

    def fit() -> Arrays:
        weekdays, weekends = (alike_dates(history, weekend, DAYS) for weekend in (False, True))
        weekday = mean(weekdays)
        return {"weekday": weekday, "weekend": weekday.copy() if weekends == weekdays else mean(weekends)}

    return Values(**cached("values", history, fit_settings(vehicles, rules), fit))


def fit_settings(fleet: IntArray, rules: Rules) -> dict[str, object]:
    """What a fit on the history's optima depends on. `in_hindsight` reads only these two rules, and not patience."""
    return {"format": FIT_FORMAT, "fleet": fleet.tolist(), "objective": rules.objective, "reposition": rules.reposition}


def mean_reward(history: Scenario, objective: str) -> float:
    """The mean size of a request's reward. It is 1 where that would be 0, so that it can divide."""
    if objective == "served":
        return 1.0
    days = history.days.values()
    total = sum(float(np.abs(history.city.fares.income(day.km)).sum()) for day in days)
    return total / sum(map(len, days)) if total else 1.0


def in_hindsight(history: Scenario, dates: list[str], fleet: IntArray, rules: Rules) -> list[Hindsight]:
    """The optimum of each of these days."""
    city = history.city
    supply = day_supply(fleet, history.epochs)
    steps = INCOME_STEPS if rules.objective == "income" else 1
    gains = Gains(rules.objective, steps / mean_reward(history, rules.objective))
    moves = Moves(city, gains, history.pickups > 0, rules.reposition)

    def solve(date: str) -> Hindsight:
        report("Fitting vehicle values", dates.index(date), len(dates))
        requests, _ = day_trips(city, history.days[date], gains)
        trips = requests + moves.among(supply, requests)
        graph = build_graph(supply, trips)
        flow, duals = primal_dual.solve(graph)
        flow = least_empty(graph, flow, duals)[: len(trips)]

        # Keep all the requests, and only those moves that were made.
        kept = (np.arange(len(trips)) < len(requests)) | (flow > 0)
        trips = Trips(trips.table[kept])
        flow = flow[kept]
        trips.count[len(requests) :] = flow[len(requests) :]
        values = (duals[graph.node] / gains.per_unit).astype(np.float32)
        return Hindsight(trips, flow, trips.gain / gains.per_unit, values)

    return in_threads(solve, dates, thread_count())
