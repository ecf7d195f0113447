"""The requests that a replay shows."""

import numpy as np

from ridehail_agents.evaluation.replay.packing import TICKS, ticks
from ridehail_agents.evaluation.replay.span import Span
from ridehail_env.drawing.street_outcomes import OPEN, outcomes_of
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.streets import events
from ridehail_env.streets.legs import EAST, NODE, NORTH
from ridehail_env.streets.schedule import released
from ridehail_env.streets.simulator import StreetSimulator


def riders_of(day: StreetSimulator, span: Span) -> tuple[dict[str, IntArray], list[str]]:
    """A row for each request that waits, rides or is lost in the span, in order of time; and the names of their nodes.

    The day must have been played to the span's end. The columns are:
    - `id` (its index in the day), `party`, `outcome` and `vehicle`;
    - `counted`: whether it was made in the span, and so counts in the figures;
    - `x`, `y` and `node` of the pickup, and `to_x`, `to_y` and `to_node` of the drop-off. Without roads a node is -1;
    - the times `asked`, `decided`, `left` (when it was picked up or lost) and `arrived`.
    """
    pace = day.travel.pace
    finished = day.finished()
    log = finished.events
    outcomes = outcomes_of(log, len(day.table))
    asked = TICKS * released(day.scenario, day.requests).astype(np.int64)
    decided = ticks(pace, np.where(outcomes.outcome == OPEN, day.now, outcomes.time))

    pickups = log[log["kind"] == events.PICKED_UP]
    dropoffs = log[log["kind"] == events.DROPPED_OFF]
    left = np.maximum(decided, asked)
    left[pickups["request"]] = ticks(pace, pickups["time"])
    arrived = left.copy()
    arrived[dropoffs["request"]] = ticks(pace, dropoffs["time"])

    began = ticks(pace, day.times[span.first])
    is_counted = (span.first <= day.requests.epoch) & (day.requests.epoch < span.end)
    is_left_over = (day.requests.epoch < span.first) & (arrived >= began)
    shown = np.flatnonzero(is_counted | is_left_over)
    shown = shown[np.argsort(asked[shown], kind="stable")]
    requests = finished.requests[shown]
    nodes, names = _named_nodes(day, np.stack([requests["pickup"][:, NODE], requests["dropoff"][:, NODE]]))
    return {
        "id": shown,
        "party": requests["party"],
        "outcome": outcomes.outcome[shown],
        "vehicle": requests["vehicle"],
        "counted": is_counted[shown].astype(np.int32),
        "x": requests["pickup"][:, EAST],
        "y": requests["pickup"][:, NORTH],
        "node": nodes[0],
        "to_x": requests["dropoff"][:, EAST],
        "to_y": requests["dropoff"][:, NORTH],
        "to_node": nodes[1],
        "asked": asked[shown],
        "decided": decided[shown],
        "left": left[shown],
        "arrived": arrived[shown],
    }, names


def _named_nodes(day: StreetSimulator, stopping_places: IntArray) -> tuple[IntArray, list[str]]:
    """Stopping places as indexes into a list of their ids in the road file, and that list."""
    if not day.travel.roads:
        return stopping_places, []
    used, indexes = np.unique(stopping_places, return_inverse=True)
    return indexes, day.travel.roads.ids[day.travel.nodes[used]].tolist()
