"""An audit of exported stops that shares no code with the simulator.

    python tests/support/promises.py STOPS --roads F --seats 4 --max-wait 300 --max-delay 600 --boarding 0

It allows for two things: a direct ride counts in whole seconds, rounded up, and without roads a place counts in whole
metres. With hourly factors, drives and boarding take their time on a clock that runs slower by the hour's factor.
"""

import argparse
import json
import sys
from dataclasses import dataclass, fields
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

COLUMNS = ["vehicle", "request", "kind", "seconds", "released", "latitude", "longitude", "node"]
EARTH_METRES = 6_371_007.2
DETOUR = 1.3
PLAY = 0.01  # seconds lost in sums of fractions
PLACE_PLAY = 2.5  # metres by which a straight line between two rounded places can be out


@dataclass(frozen=True)
class Terms:
    """What was promised."""

    seats: int = 1
    max_wait: int = 300
    max_delay: int = 600
    boarding: int = 0
    epoch: int = 60  # seconds between decisions
    reposition: bool = False


@dataclass(frozen=True)
class World:
    """How fast a vehicle can be."""

    edges: pd.DataFrame | None = None  # source, target, length in metres, travel_time or NaN; else straight lines
    speed: float = 8.5  # metres a second
    curve: tuple | None = None  # (km, seconds) knots, in place of the speed and the edges' own times
    hourly: tuple = (1.0,) * 24

    def clock(self, seconds):
        """The driving that there has been time for since midnight."""
        hour, rest = np.divmod(np.asarray(seconds, float), 3600)
        rate, hour = 1 / np.resize(self.hourly, int(hour.max(initial=0)) + 1), hour.astype(int)
        return 3600 * (rate.cumsum() - rate)[hour] + rest * rate[hour]

    def quickest(self, starts, ends):
        """The least and the most that the quickest drives between the rows of two tables of stops can take."""
        if self.edges is None:
            metres = haversine(starts, ends)
            return [self.time_for(DETOUR * np.maximum(metres + side * PLACE_PLAY, 0)) for side in (-1, 1)]
        by_length = self.edges["length"]
        cost = by_length if self.curve else self.edges["travel_time"].fillna(by_length / self.speed)
        found = shortest(self.edges.assign(cost=cost), starts["node"], ends["node"])
        return [self.time_for(found) if self.curve else found] * 2

    def time_for(self, metres):
        if not self.curve:
            return metres / self.speed
        km, seconds = np.array(self.curve, float)
        slopes = np.diff(seconds) / np.diff(km)
        return (seconds[:-1] + slopes * (metres[:, None] / 1000 - km[:-1])).min(axis=1)  # It is concave.


def haversine(starts, ends):
    (lat1, lon1), (lat2, lon2) = (
        np.radians(each[["latitude", "longitude"]].to_numpy(float).T) for each in (starts, ends)
    )
    half = np.sin((lat2 - lat1) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    return 2 * EARTH_METRES * np.arcsin(np.sqrt(half))


def shortest(edges, sources, targets):
    """The least cost from each source to its target; infinite where there is no way or no such node."""
    best = edges.groupby(["source", "target"], as_index=False)["cost"].min()
    names = pd.Index(pd.concat([best["source"], best["target"]]).unique())
    ends = names.get_indexer(best["source"]), names.get_indexer(best["target"])
    graph = csr_array((best["cost"].to_numpy(float), ends), (len(names),) * 2)
    source, target = names.get_indexer(sources), names.get_indexer(targets)
    found, known = np.full(len(source), np.inf), (source >= 0) & (target >= 0)
    distinct = np.unique(source[known])
    for first in range(0, len(distinct), 500):
        some = distinct[first : first + 500]
        rows = known & (source >= some[0]) & (source <= some[-1])
        found[rows] = dijkstra(graph, indices=some)[some.searchsorted(source[rows]), target[rows]]
    return found


def read_edges(path):
    """The edges of a GraphML file."""
    edges = nx.to_pandas_edgelist(nx.read_graphml(path, force_multigraph=True).to_directed())
    edges = edges.reindex(columns=["source", "target", "length", "travel_time"])
    return edges.astype({"source": str, "target": str, "length": float, "travel_time": float})


def read_stops(path):
    """An exported file, CSV or Parquet."""
    with open(path, "rb") as file:
        parquet = file.read(4) == b"PAR1"
    return pd.read_parquet(path) if parquet else pd.read_csv(path, dtype={"node": str})


def broken_promises(stops, terms, world):
    """A row for each broken promise: the `promise`, the stop with its run's keys, and `by` how much."""
    stops = pd.DataFrame(stops).reset_index(drop=True)
    keys = [name for name in stops if name not in COLUMNS]
    run = stops.groupby(keys, dropna=False, observed=True).ngroup() if keys else 0
    stops = stops.assign(run=run, node=stops["node"].astype(str), kind=stops["kind"].astype(str))
    stops = stops.sort_values(["run", "vehicle"], kind="stable").reset_index(drop=True)
    broken = [
        stops.loc[by.index[wrong]].assign(promise=promise, by=by[wrong])
        for promise, by in _excesses(stops, terms, world)
        for wrong in [~(by <= PLAY)]
    ]
    return pd.concat(broken)[["promise", *keys, *COLUMNS[:5], "by"]]


def _excesses(stops, terms, world):
    """Each promise, with how far each stop that it applies to goes beyond it."""
    vehicle = stops.groupby(["run", "vehicle"]).ngroup()
    is_start, on, off = (stops["kind"] == kind for kind in ("start", "pickup", "dropoff"))
    first = vehicle != vehicle.shift()
    yield "start", ((first != is_start) | ~(is_start | on | off) | (is_start != (stops["request"] < 0))) * 1.0

    ends = pd.DataFrame({"on": on, "off": off}).groupby([stops["run"], stops["request"]]).transform("sum")
    once = (ends["on"] == 1) & (ends["off"] == 1)
    yield "once", (~once & ~is_start) * 1.0

    pickups, dropoffs = (stops[once & kind].sort_values(["run", "request"]) for kind in (on, off))
    same = [pickups[name].to_numpy() == dropoffs[name].to_numpy() for name in ("vehicle", "released")]
    yield "order", pd.Series(~(same[0] & same[1] & (pickups.index < dropoffs.index)) * 1.0, dropoffs.index)
    yield "seats", (on * 1 - off * 1).groupby(vehicle).cumsum() - terms.seats

    offered = np.ceil(stops["released"] / terms.epoch) * terms.epoch
    yield "offer", (offered - stops["seconds"])[on]
    yield "wait", (stops["seconds"] - stops["released"] - terms.max_wait)[on]

    later, before = stops[~first], stops.loc[stops.index[~first] - 1]
    least, most = world.quickest(pd.concat([before, pickups]), pd.concat([later, dropoffs]))
    least, direct = least[: len(later)], most[len(later) :]
    direct = np.where(np.abs(direct - direct.round()) < 1e-9, direct.round(), np.ceil(direct + PLAY))
    due = world.clock(pickups["released"]) + direct
    yield "delay", pd.Series(world.clock((dropoffs["seconds"] - terms.max_delay).clip(0)) - due, dropoffs.index)

    arrived = pd.Series(world.clock(later["seconds"]), later.index)
    short = world.clock(before["seconds"]) + least - arrived
    yield "speed", short
    yield "boarding", (short + terms.boarding * (before["kind"] != "start").to_numpy())[short <= PLAY]
    if not terms.reposition:  # A vehicle stands still until it has been given one of the riders still to come.
        called = offered[::-1].groupby(vehicle[::-1]).cummin()[later.index].fillna(0)
        yield "foresight", (world.clock(called) + least - arrived)[short <= PLAY]


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("stops", help="what --export-stops wrote")
    parser.add_argument("--roads", help="GraphML; without it, straight lines")
    parser.add_argument("--speed", type=float, default=World.speed, help="metres a second")
    parser.add_argument("--pace", help="a scenario's manifest.json, for an observed speed")
    for field in fields(Terms):
        kind = {"action": "store_true"} if field.type is bool else {"type": int, "default": field.default}
        parser.add_argument("--" + field.name.replace("_", "-"), **kind)
    given = parser.parse_args(arguments)
    pace = json.loads(Path(given.pace).read_text())["pace"] if given.pace else None
    observed = {"curve": (pace["km"], pace["seconds"]), "hourly": pace["hourly"]} if pace else {}
    world = World(read_edges(given.roads) if given.roads else None, given.speed, **observed)
    stops = read_stops(given.stops)
    broken = broken_promises(stops, Terms(*(getattr(given, field.name) for field in fields(Terms))), world)
    print(f"{len(stops):,} stops, {(stops['kind'] == 'pickup').sum():,} rides, {len(broken):,} broken promises")
    for promise, rows in broken.groupby("promise"):
        print(f"\n{promise}: {len(rows):,}\n{rows.nlargest(5, 'by').to_string(index=False)}")
    return int(len(broken) > 0)


if __name__ == "__main__":
    sys.exit(main())
