"""What one more vehicle is worth at each time and place: the duals of the history days' optima."""

from dataclasses import dataclass

import numpy as np

from ridehail_agents.agent import need_history
from ridehail_agents.cache import Arrays, cached
from ridehail_agents.flow import primal_dual
from ridehail_agents.flow.graph import build_graph, day_supply
from ridehail_agents.flow.moves import Moves
from ridehail_agents.flow.trips import Gains, day_trips
from ridehail_agents.samples import alike_dates, is_weekend
from ridehail_agents.threads import in_threads, thread_count
from ridehail_env import Rules, Scenario
from ridehail_env.arrays import FloatArray, IntArray
from ridehail_env.fleet import Fleet, starting_fleet
from ridehail_env.progress import report
from ridehail_env.rules import PAPER_RULES

DAYS = 20  # of each kind, the latest
INCOME_STEPS = 16  # The mean income of a request is this many whole gains, few enough for the compiled solver.


@dataclass(frozen=True, eq=False)
class Values:
    """The reward that one more idle vehicle adds to the rest of a day: requests served, or income."""

    weekday: FloatArray  # (epochs + 1, zones); the last row is 0
    weekend: FloatArray  # (epochs + 1, zones)

    def table(self, weekday: int) -> FloatArray:
        """The values for a day of the week, 0 for Monday as in the observation."""
        return self.weekend if is_weekend(weekday) else self.weekday


def fit_values(history: Scenario, fleet: Fleet, rules: Rules = PAPER_RULES) -> Values:
    """Solve each history day's optimum and average its duals, weekdays and weekends apart. The fit is cached."""
    need_history("Fitting values", history)
    vehicles = starting_fleet(history, fleet)

    def fit() -> Arrays:
        kinds = {"weekday": alike_dates(history, False, DAYS), "weekend": alike_dates(history, True, DAYS)}
        duals = day_values(history, sorted({*kinds["weekday"], *kinds["weekend"]}), vehicles, rules)
        return {kind: np.mean([duals[date] for date in dates], axis=0) for kind, dates in kinds.items()}

    settings = {"fleet": vehicles.tolist(), "objective": rules.objective, "reposition": rules.reposition}
    return Values(**cached("values", history, settings, fit))


def coarse_gains(history: Scenario, objective: str, steps: int) -> Gains:
    """Gains in which a mean request of the history is worth `steps`."""
    if objective == "served":
        return Gains(objective, steps)
    days = history.days.values()
    total = sum(float(np.abs(history.city.fares.income(day.km)).sum()) for day in days)
    return Gains(objective, steps * sum(map(len, days)) / total if total else 1)


def day_values(history: Scenario, dates: list[str], fleet: IntArray, rules: Rules) -> dict[str, FloatArray]:
    """The (epochs + 1, zones) duals of each day's optimum."""
    city, supply = history.city, day_supply(fleet, history.epochs)
    gains = coarse_gains(history, rules.objective, INCOME_STEPS if rules.objective == "income" else 1)
    moves = Moves(city, gains, history.pickups > 0, rules.reposition)

    def solve(date: str) -> FloatArray:
        report("Fitting vehicle values", dates.index(date), len(dates))
        requests, _ = day_trips(city, history.days[date], gains)
        graph = build_graph(supply, requests + moves.among(supply + 1, requests))
        duals: FloatArray = (primal_dual.solve(graph)[1][graph.node] / gains.per_unit).astype(np.float32)
        return duals

    return dict(zip(dates, in_threads(solve, dates, thread_count()), strict=True))
