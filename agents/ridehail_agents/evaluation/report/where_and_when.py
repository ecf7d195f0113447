"""The street report's service and waits by the hour, on maps, and by named area."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ridehail_agents.evaluation.metrics import Columns, shown
from ridehail_agents.evaluation.report import charts, maps
from ridehail_agents.evaluation.report.areas import OUTSIDE, Areas
from ridehail_agents.evaluation.report.service import Outcomes
from ridehail_agents.evaluation.report.standings import Standing
from ridehail_agents.evaluation.report.street_maps import FEW_REQUESTS, NAME_PIXELS, StreetMaps
from ridehail_agents.evaluation.tables import RunTables
from ridehail_agents.evaluation.worlds import Score
from ridehail_env import Scenario
from ridehail_env.drawing.scales import Scale
from ridehail_env.drawing.zone_map import ZoneMap

SERVED = Score("rsr", "share served")
MEAN_WAIT = Score("mean_wait_minutes", "mean wait, min", ".1f")
P90_WAIT = Score("p90_wait_minutes", "90th percentile wait, min", ".1f")
COLUMNS = {  # of the tables by hour and by area
    "requests": ("requests a day", ",.1f"),
    "unserved": ("not served", ",.1f"),
    "rsr": ("share served", ".1%"),
    "mean_wait_minutes": ("mean wait, min", ".1f"),
    "p90_wait_minutes": ("90th pct. wait, min", ".1f"),
}
# On both maps, dark is bad.
SERVED_SCALE = Scale.of([0, 0.5, 0.75, 0.9, 0.95, 0.99], "YlOrRd_r")
WAIT_STEPS = (0.25, 0.5, 1, 2, 3, 5, 10, 20, 60, 240)  # minutes from one class of waits to the next
WAIT_CLASSES = 6
PART_SECONDS = (3_600, 900, 300)  # The day is told in the longest of these parts of which it has enough.
ENOUGH_PARTS = 4
MOST_MAPPED = 24  # agents and fleets, so that the file stays small enough to send
ELSEWHERE = "Outside every area"


def where_and_when(
    results: RunTables, fleets: dict[int, list[Standing]], scenario: Scenario, areas: Areas | None
) -> dict[str, Any]:
    """A section for each of the `fleets`, and what is needed to read their maps."""
    outcomes = _outcomes(results, fleets) if results.has_requests else {}
    if not outcomes:
        return {"by_request": False, "sections": _by_zone(fleets, scenario)}

    street_maps = StreetMaps(scenario, max((each.pickup for each in outcomes.values()), key=len), areas)
    wait_scale = _wait_scale(list(outcomes.values()))
    scales = {SERVED: SERVED_SCALE, MEAN_WAIT: wait_scale}
    mapped = list(outcomes)[:MOST_MAPPED]
    sections = []
    for fleet, field in fleets.items():
        cases = []
        curves = []
        for standing in field:
            if own := outcomes.get((fleet, standing.label)):
                hours = _by_clock(own, scenario)
                curves.append((standing, hours))
                to_map = scales if (fleet, standing.label) in mapped else {}
                by_clock = _cells(hours.dropna(subset="requests"))
                cases.append({"standing": standing, "hours": by_clock, **_by_place(own, street_maps, to_map, areas)})
        if cases:
            drawn = {each.name: charts.by_clock(curves, each, scenario.hours) for each in (SERVED, MEAN_WAIT, P90_WAIT)}
            sections.append({"fleet": fleet, "field": field, "charts": drawn, "cases": cases})
    return {
        "by_request": True,
        "sections": sections,
        "headings": [heading for heading, _ in COLUMNS.values()],
        "keys": {SERVED.name: maps.key_of(SERVED_SCALE, ".0%"), MEAN_WAIT.name: maps.key_of(wait_scale, "g")},
        "maps": street_maps,
        "name_pixels": NAME_PIXELS,
        "few": FEW_REQUESTS,
        "unmapped": len(outcomes) - len(mapped),
        "areas": areas,
    }


def _outcomes(results: RunTables, fleets: dict[int, list[Standing]]) -> dict[tuple[int, str], Outcomes]:
    """By fleet and label, for those that had any request."""
    tables: dict[tuple[int, str], list[Columns]] = {}
    for label, (keys, columns) in zip(results.labels, results.by_run("requests"), strict=True):
        tables.setdefault((keys["fleet"], label), []).append(columns)
    return {
        (fleet, standing.label): Outcomes.of(tables[fleet, standing.label], standing.runs["day"].nunique())
        for fleet, field in fleets.items()
        for standing in field
        if standing.mean("requests") > 0
    }


def _by_zone(fleets: dict[int, list[Standing]], scenario: Scenario) -> list[dict[str, Any]]:
    """What can be told without the table of requests: service by epoch and by zone, and no waits."""
    zone_map = ZoneMap(scenario, maps.WIDTH, maps.HEIGHT)
    sections = []
    for fleet, field in fleets.items():
        drawn = dict(zip((SERVED.name, "idle vehicles"), charts.through_the_day(field, scenario), strict=True))
        sections.append({"fleet": fleet, "field": field, "charts": drawn, "layers": maps.layers(field, zone_map)})
    return sections


def _by_clock(outcomes: Outcomes, scenario: Scenario) -> pd.DataFrame:
    """A row for each hour, or for each shorter part of a short day. The index is the hour in its middle."""
    start, end = (round(3600 * hour) for hour in scenario.hours)
    length = next((each for each in PART_SECONDS if end - start >= ENOUGH_PARTS * each), PART_SECONDS[-1])
    parts = np.arange(start // length, math.ceil(end / length))
    table = outcomes.by((outcomes.released // length).astype(np.int64).clip(parts[0], parts[-1])).reindex(parts)
    begins = np.maximum(parts * length, start)
    ends = np.minimum((parts + 1) * length, end)
    names = [f"{second // 3600:02d}:{second // 60 % 60:02d}" for second in begins]
    return table.assign(name=names).set_axis((begins + ends) / 2 / 3600)


def _by_place(
    outcomes: Outcomes, street_maps: StreetMaps, scales: dict[Score, Scale], areas: Areas | None
) -> dict[str, Any]:
    """The maps of what has one of the `scales`, and the table of the areas, with the most unserved first."""
    squares = outcomes.by(street_maps.squares(outcomes.pickup))
    found: dict[str, Any] = {
        "square_maps": {each.name: street_maps.of_squares(squares, each.column, scales[each]) for each in scales},
        "beyond": squares["requests"].get(OUTSIDE, 0.0),
    }
    if areas:
        table = outcomes.by(areas.locate(outcomes.pickup))
        table["name"] = [ELSEWHERE if area == OUTSIDE else areas.names[area] for area in table.index]
        found["area_maps"] = {each.name: street_maps.of_areas(table, each.column, scales[each]) for each in scales}
        found["areas"] = _cells(table.sort_values(["unserved", "requests"], ascending=False, kind="stable"))
        found["misses_areas"] = list(table.index) == [OUTSIDE]
    return found


def _cells(table: pd.DataFrame) -> list[list[str]]:
    """Each row's name and figures."""
    return [
        [row["name"], *(shown(row[column], pattern) for column, (_, pattern) in COLUMNS.items())]
        for row in table.to_dict("records")
    ]


def _wait_scale(outcomes: list[Outcomes]) -> Scale:
    """Classes of equal width that reach nearly all waits."""
    longest = pd.Series([pd.Series(each.wait).quantile(0.95) for each in outcomes]).fillna(0).max()
    step = next((each for each in WAIT_STEPS if each * WAIT_CLASSES >= longest), WAIT_STEPS[-1])
    return Scale.of([step * number for number in range(WAIT_CLASSES)], "BuPu")
