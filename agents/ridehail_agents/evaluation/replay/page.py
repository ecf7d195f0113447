"""Filling the replay's template.

The page is drawn by the plain canvas script in web/. The map libraries of Python do not fit one small offline file:
folium fetches its scripts from the web, plotly and Bokeh animate by storing every vehicle in every frame, and
pydeck needs WebGL and leaves the clock, the controls and the figures to a script like ours anyway.
"""

import base64
import hashlib
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np

from ridehail_agents.evaluation.replay.fixes import FixRecorder
from ridehail_agents.evaluation.replay.packing import packed_table
from ridehail_agents.evaluation.replay.riders import riders_of
from ridehail_agents.evaluation.replay.span import Span
from ridehail_agents.evaluation.replay.tracks import node_metres, tracks_of
from ridehail_env import Scenario
from ridehail_env.drawing.street_looks import CHARGER, WAITING, Look
from ridehail_env.drawing.street_outcomes import possible_losses
from ridehail_env.drawing.viewport import box_around, trip_ends
from ridehail_env.roads.stops import Plane
from ridehail_env.streets.legs import EAST, NORTH
from ridehail_env.streets.simulator import StreetSimulator
from ridehail_env.streets.travel import Travel

SCRIPTS = ("run.js", "view.js", "painting.js", "panel.js", "player.js")  # Each uses only those before it.
NO_ROADS = "This scenario has no roads, so vehicles drive in straight lines. The grid's squares are one scale bar wide."


def run_data(name: str, day: StreetSimulator, recorder: FixRecorder, span: Span) -> dict[str, Any]:
    """What the page needs of one run, which has been played and recorded to the end of the span."""
    riders, nodes = riders_of(day, span)
    chargers = day.chargers.table["place"]
    return {
        "name": name,
        "fleet": len(day.vehicles),
        "looks": [_look_data(look) for look in recorder.looks.looks],
        "losses": [{**_look_data(look), "outcome": loss} for loss, look in possible_losses(day.rules).items()],
        "tracks": packed_table(tracks_of(recorder.fixes(), recorder.looks, day.travel)),
        "riders": packed_table(riders),
        "nodes": nodes,
        "chargers": packed_table({"x": chargers[:, EAST], "y": chargers[:, NORTH]}),
    }


def replay_html(scenario: Scenario, date: str, span: Span, runs: list[dict[str, Any]], notes: list[str]) -> str:
    """The page, with the `run_data` of each run."""
    start, end = ((scenario.first_epoch + epoch) * scenario.city.epoch_seconds for epoch in span)
    data = {
        "start": int(start),
        "end": int(end),
        "frame": _frame(scenario),
        "looks": {"waiting": _look_data(WAITING), "charger": _look_data(CHARGER)},
        "roads": _roads_data(Travel.of(scenario)),
        "runs": runs,
    }
    script = "\n".join(['"use strict";', *map(_web_file, SCRIPTS)])
    templates = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    return templates.from_string(_web_file("page.html")).render(
        name=scenario.name,
        synthetic=scenario.synthetic,
        date=date,
        notes=notes if scenario.roads else [NO_ROADS, *notes],
        data=data,
        style=_web_file("style.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),  # No other script may run.
    )


def _web_file(name: str) -> str:
    return files(__package__).joinpath("web", name).read_text("utf-8")


def _look_data(look: Look) -> dict[str, str]:
    return {"name": look.name, "colour": f"#{bytes(look.colour).hex()}", "shape": look.shape}


def _frame(scenario: Scenario) -> list[float]:
    """The west, south, east and north edges of the first view, in metres."""
    ends = trip_ends(scenario)
    metres = Plane(scenario.city.centres).metres(ends if len(ends) else scenario.city.centres)
    low, high = box_around(metres, km=1000)
    return [*low.round().tolist(), *high.round().tolist()]


def _roads_data(travel: Travel) -> dict[str, str] | None:
    """A row for each straight piece of road, however many arcs run along it: its start, and its way from there."""
    roads = travel.roads
    if not roads:
        return None
    starts, ends = np.unique(np.sort([roads.tail, roads.head], axis=0), axis=1)
    metres = node_metres(travel, roads)
    x, y = metres[starts].T
    east, north = (metres[ends] - metres[starts]).T
    return packed_table({"x": x, "y": y, "east": east, "north": north})
