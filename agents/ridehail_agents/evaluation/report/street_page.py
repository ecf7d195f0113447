"""What the report shows of single vehicles, in the order in which a planner asks: service, place, km and earnings."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ridehail_agents.evaluation.report import charts, rows
from ridehail_agents.evaluation.report.areas import Areas
from ridehail_agents.evaluation.report.standings import Standing, score_of, standings
from ridehail_agents.evaluation.report.where_and_when import MEAN_WAIT, P90_WAIT, SERVED, where_and_when
from ridehail_agents.evaluation.tables import RunTables
from ridehail_agents.evaluation.worlds import Score
from ridehail_agents.evaluation.worlds.world import Headings
from ridehail_env import Scenario

SERVICE: Headings = {
    "requests": ("requests", ",.0f"),
    "served": ("served", ",.0f"),
    "rsr": ("share served", ".2%"),
    "worst_day": ("on the worst day", ".2%"),
    "mean_wait_minutes": ("mean wait, min", ".1f"),
    "p90_wait_minutes": ("90th percentile wait, min", ".1f"),
}
POOLING: Headings = {"share_pooled": ("rides pooled", ".1%"), "mean_delay_minutes": ("mean delay, min", ".1f")}
UNSERVED: Headings = {
    "lost": ("found no vehicle", ",.0f"),
    "gave_up": ("gave up waiting", ",.0f"),
    "priced_out": ("priced out", ",.0f"),
    "too_large": ("party too large", ",.0f"),
}
DISTANCE: Headings = {
    "total_km": ("km in all", ",.0f"),
    "loaded_km": ("with a rider", ",.0f"),
    "empty_km": ("empty", ",.0f"),
    "moving_km": ("of which moving", ",.0f"),
    "share_empty_km": ("share empty", ".1%"),
}
POOLED_DISTANCE: Headings = {"km_served": ("km of the direct rides", ",.0f")}
EARNINGS: Headings = {
    "earnings_per_hour": ("earnings an hour on duty", ",.2f"),
    "fares": ("fares paid", ",.0f"),
    "adi": ("fares less fuel", ",.0f"),
    "hours_on_duty": ("hours on duty", ",.0f"),
    "utilisation": ("time with a rider", ".1%"),
    "income_gini": ("earnings, Gini", ".3f"),
}
CURVES = {  # against the fleet, by the part of the page
    "service": [SERVED, MEAN_WAIT, P90_WAIT],
    "distance": [Score("total_km", "km a day", ",.0f"), Score("share_empty_km", "share of km empty")],
    "earnings": [Score("earnings_per_hour", "earnings an hour on duty", ",.2f")],
}


@dataclass(frozen=True)
class Answer:
    """What a search for a fleet found."""

    sentence: str
    target: float  # the share to be served
    fleet: int  # the size that is shown in detail


def street_findings(
    results: RunTables, scenario: Scenario, areas: Areas | None, answer: Answer | None
) -> dict[str, Any]:
    """The values of streets.html. `scenario` has the hours that are counted."""
    score = score_of(results)
    fleets = {
        fleet: [_with_derived_figures(each) for each in sorted(ranked, key=lambda standing: standing.number)]
        for fleet, ranked in standings(results, score).items()
    }
    cases = [standing for field in fleets.values() for standing in field]
    everyone = {standing.number: standing for standing in cases}
    rules = [part.world.described() for _, part in results.by_variant()]
    is_pooled = any(standing.mean("share_pooled") > 0 for standing in cases)
    causes = {cause: UNSERVED[cause] for cause in UNSERVED if any(each.mean(cause) > 0 for each in cases)}

    def curve(figure: Score) -> str:
        if figure is SERVED:
            return charts.against_fleet(fleets, figure, target=answer.target if answer else None)
        return charts.against_fleet(fleets, figure, from_zero=True)

    return {
        "answer": answer,
        "cases": cases,
        "everyone": [everyone[number] for number in sorted(everyone)],
        "curves": {part: {each.name: curve(each) for each in CURVES[part] if len(fleets) > 1} for part in CURVES},
        "service": rows.means(cases, SERVICE | POOLING if is_pooled else SERVICE),
        "unserved": rows.means(cases, causes) if causes.keys() - {"lost"} else None,
        "detail": where_and_when(results, {answer.fleet: fleets[answer.fleet]} if answer else fleets, scenario, areas),
        "distance": rows.means(cases, DISTANCE | POOLED_DISTANCE if is_pooled else DISTANCE),
        "earnings": rows.means(cases, EARNINGS),
        "fares": scenario.city.fares,
        "has_surge": any(each.get("surge") for each in rules),
        "has_moves": any(each["reposition"] for each in rules),
        "score": score,
        "comparison": None if answer else _comparison(cases, score),
    }


def _with_derived_figures(standing: Standing) -> Standing:
    runs = standing.runs
    days = standing.by_day("rsr")
    total_km = runs.get("total_km", pd.Series(dtype=float))  # Runs that an older version kept lack it.
    worst_day = days.min() if len(days) > 1 else float("nan")
    return replace(standing, runs=runs.assign(loaded_km=total_km - runs["empty_km"], worst_day=worst_day))


def _comparison(cases: list[Standing], score: Score) -> rows.Cells:
    return rows.ranking(cases, score, "") | rows.means(cases, {"share_of_hindsight": ("share of hindsight", ".2%")})
