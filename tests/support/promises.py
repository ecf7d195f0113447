"""An audit of exported stops and requests that shares no code with the simulator.

    python tests/support/promises.py STOPS --requests F --roads F --seats 4 --max-wait 300 --give-up 60,400

It allows for two things: a direct ride counts in whole seconds, rounded up, and without roads a place counts in whole
metres. With hourly factors, drives and boarding take their time on a clock that runs slower by the hour's factor.

Each check yields the name of a promise, and by how much each row that it applies to goes beyond it.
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
LATER_COLUMNS = ["load", "km"]  # Any other column of the stops tells runs apart.
STATUSES = ["served", "lost", "too_large", "priced_out", "gave_up"]
DAY = 86_400
EARTH_METRES = 6_371_007.2
DETOUR = 1.3
MOST_MULTIPLIER = 3
PLAY = 0.01  # seconds lost in sums of fractions; also km, and money
PLACE_PLAY = 2.5  # metres by which a straight line between two rounded places can be out
SNAP_METRES = 1000  # by which a charger may lie off its node


@dataclass(frozen=True)
class Terms:
    """What was promised. A table may be a data frame, or any object with its columns as attributes."""

    seats: int = 1
    max_wait: int = 300
    max_delay: int = 600
    boarding: int = 0
    epoch: int = 60  # seconds between decisions
    reposition: bool = False
    patience: int = 0
    parties: bool = False
    book_ahead: int = 0
    max_detour: float | None = None
    give_up: tuple | None = None
    surge: bool = False
    range_km: float | None = None
    reroute: bool = False
    model: tuple = ()  # With a model of one's own, riders may stay away or leave for any reason.
    vehicles: object = None  # seats, shift_start and shift_end in seconds, range_km, charge
    chargers: object = None  # latitude and longitude, or points; plugs; km_per_hour; on roads maybe node
    fares: tuple | None = None  # base, and per km
    booked: object = None  # (requests,) the second at which each was made, by the trips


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

    def least_km(self, starts, ends):
        """The shortest ways between the rows of two tables of places."""
        if self.edges is None:
            return DETOUR * np.maximum(haversine(starts, ends) - PLACE_PLAY, 0) / 1000
        return shortest(self.edges.assign(cost=self.edges["length"] / 1000), starts["node"], ends["node"])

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


def broken_promises(stops, terms, world, requests=None):
    """A row for each broken promise: the `promise`, the stop or request with its run's keys, and `by` how much."""
    stops = pd.DataFrame(stops)
    keys = [name for name in stops if name not in COLUMNS + LATER_COLUMNS]
    if requests is not None:
        requests = pd.DataFrame(requests)
        request_runs = _run_names(requests, keys)
    broken = []
    for name, own_stops in stops.groupby(_run_names(stops, keys)):
        run = Run(own_stops, None if requests is None else requests[request_runs == name], terms, world)
        for table, checks in [(run.stops, STOP_CHECKS), (run.requests, [] if requests is None else REQUEST_CHECKS)]:
            for promise, by in (found for check in checks for found in check(run)):
                if (wrong := ~(by <= PLAY)).any():
                    broken.append(table.loc[by.index[wrong]].assign(promise=promise, by=by[wrong] * 1.0))
    columns = ["promise", *keys, *COLUMNS[:5], "by"]
    return pd.concat(broken).reindex(columns=columns) if broken else pd.DataFrame(columns=columns)


def _run_names(table, keys):
    """For each row, a hash of its run's keys."""
    return pd.util.hash_pandas_object(table[keys].astype(str), index=False).to_numpy() if keys else np.zeros(len(table))


class Run:
    """One day of one agent.

    Attributes:
        stops: by vehicle and in order.
        on, off: whether each stop is a pickup, or a drop-off.
        pickups, dropoffs: the stops of the riders who have one of each, by request.
        later, before: each stop but a vehicle's first, and the stop before it.
        least: the seconds of the quickest drive to each of the `later` stops.
        direct: the seconds of each rider's direct ride.
        fleet: for each vehicle its seats, shift_start, shift_end, range_km and charge.
        chargers: a row for each place that has chargers, if the terms say where they are.
    """

    def __init__(self, stops, requests, terms, world):
        self.terms = terms
        self.world = world
        stops = stops.assign(node=stops["node"].astype(str), kind=stops["kind"].astype(str))
        self.stops = stops = stops.sort_values("vehicle", kind="stable").reset_index(drop=True)
        self.requests = None if requests is None else requests.reset_index(drop=True)
        self.on = stops["kind"] == "pickup"
        self.off = stops["kind"] == "dropoff"
        self.is_first = stops["vehicle"] != stops["vehicle"].shift()

        ends = pd.DataFrame({"on": self.on, "off": self.off}).groupby(stops["request"]).transform("sum")
        self.once = (ends["on"] == 1) & (ends["off"] == 1)
        self.pickups = stops[self.once & self.on].sort_values("request")
        self.dropoffs = stops[self.once & self.off].sort_values("request")
        self.later = stops[~self.is_first]
        self.before = stops.loc[self.later.index - 1]

        least, most = world.quickest(pd.concat([self.before, self.pickups]), pd.concat([self.later, self.dropoffs]))
        self.least = least[: len(self.later)]
        direct = most[len(self.later) :]
        with np.errstate(invalid="ignore"):  # There may be no way.
            self.direct = np.where(np.abs(direct - direct.round()) < 1e-9, direct.round(), np.ceil(direct + PLAY))
        self.fleet = _fleet(terms, stops["vehicle"].max() + 1)
        self.chargers = _chargers(terms.chargers)

    def of_vehicle(self, name):
        """For each stop, a column of the `fleet`."""
        return self.stops["vehicle"].map(self.fleet[name])

    def of_request(self, name):
        """For each stop, a column of the requests."""
        return self.stops["request"].map(self.requests.drop_duplicates("request").set_index("request")[name])

    def decision_from(self, seconds):
        """The time of the first decision at or after these."""
        return np.ceil(seconds / self.terms.epoch) * self.terms.epoch


def _fleet(terms, size):
    defaults = {
        "seats": terms.seats,
        "shift_start": 0,
        "shift_end": 0,
        "range_km": terms.range_km or np.inf,
        "charge": 1,
    }
    fleet = pd.DataFrame(defaults, index=range(size), dtype=float)
    for name in defaults:
        given = pd.Series(np.asarray(getattr(terms.vehicles, name, []), float))
        fleet[name] = (given.where(given > 0) if name == "seats" else given).reindex(fleet.index).fillna(fleet[name])
    return fleet


def _chargers(given):
    """Chargers in one place count as one, with all their plugs and their highest power."""
    if not hasattr(given, "plugs"):
        return None
    if hasattr(given, "points"):
        places = dict(zip(["latitude", "longitude"], given.points.T, strict=True))
        given = pd.DataFrame({**places, "plugs": given.plugs, "km_per_hour": given.km_per_hour})
    place = ["node"] if "node" in given else ["latitude", "longitude"]
    others = {name: "sum" if name == "plugs" else "max" for name in given if name not in place}
    return given.groupby(place, as_index=False).agg(others)


def _check_order(run):
    """Each vehicle starts once, and each rider is picked up and then dropped off, once and by one vehicle."""
    stops = run.stops
    is_rider = run.on | run.off
    is_known = is_rider | stops["kind"].isin(["start", "plug", "unplug"])
    yield "start", (run.is_first != (stops["kind"] == "start")) | ~is_known | (is_rider == (stops["request"] < 0))
    yield "once", ~run.once & is_rider
    same = [run.pickups[name].to_numpy() == run.dropoffs[name].to_numpy() for name in ("vehicle", "released")]
    yield "order", pd.Series(~(same[0] & same[1] & (run.pickups.index < run.dropoffs.index)), run.dropoffs.index)


def _check_seats(run):
    stops = run.stops
    party = 1
    if run.terms.parties and run.requests is not None:
        party = run.of_request("party").fillna(0)
    elif run.terms.parties:  # Without the requests, a party is as many as get in.
        party = stops["load"].diff().where(run.on, 0).groupby(stops["request"]).transform("max")
    aboard = (party * (run.on * 1 - run.off * 1)).groupby(stops["vehicle"]).cumsum()
    yield "seats", aboard - run.of_vehicle("seats")
    if "load" in stops:
        yield "load", (stops["load"] - aboard).abs()


def _check_times(run):
    stops, terms, world = run.stops, run.terms, run.world
    waited = (stops["seconds"] - stops["released"])[run.on]
    yield "offer", (run.decision_from(stops["released"] - terms.book_ahead) - stops["seconds"])[run.on]
    yield "earliest", -waited
    yield "wait", waited - terms.max_wait
    if terms.give_up:
        yield "give_up", waited - terms.give_up[1]

    riders = run.dropoffs.index
    due = world.clock(run.pickups["released"]) + run.direct
    yield "delay", pd.Series(world.clock((run.dropoffs["seconds"] - terms.max_delay).clip(0)) - due, riders)
    if terms.max_detour is not None:
        ride = world.clock(run.dropoffs["seconds"]) - world.clock(run.pickups["seconds"])
        yield "detour", pd.Series(ride - (1 + terms.max_detour) * (run.direct + terms.boarding), riders)


def _check_driving(run):
    stops, terms, world = run.stops, run.terms, run.world
    arrived = pd.Series(world.clock(run.later["seconds"]), run.later.index)
    short = world.clock(run.before["seconds"]) + run.least - arrived
    in_time = short <= PLAY
    yield "speed", short
    yield "boarding", (short + terms.boarding * (run.before["request"] >= 0).to_numpy())[in_time]

    drives_in_vain = terms.reposition or terms.reroute or terms.give_up or terms.model or terms.chargers is not None
    if not drives_in_vain:  # A vehicle stands still until it has been given one of the riders still to come.
        given = run.decision_from(stops["released"] - terms.book_ahead).clip(0)
        given = given if run.requests is None else run.of_request("assigned")
        called = given[::-1].groupby(stops["vehicle"][::-1]).cummin()[run.later.index].fillna(0)
        yield "foresight", (world.clock(called) + run.least - arrived)[in_time]
    if "km" in stops:
        yield "odometer", stops["km"][run.is_first].abs()
        yield "odometer", world.least_km(run.before, run.later) - stops["km"].diff()[run.later.index]


def _check_shifts(run):
    """No pickup falls outside a shift, and a vehicle stands still until it first comes on duty."""
    seconds = run.stops["seconds"]
    start = run.of_vehicle("shift_start")
    end = run.of_vehicle("shift_end")
    length = (end - start) % DAY
    on_duty = (length == 0) | ((seconds - start) % DAY < length)
    yield "shift", ~on_duty[run.on]

    begins_off_duty = (run.is_first & ~on_duty)[run.before.index].to_numpy()
    comes_on_duty = (seconds + (start - seconds) % DAY)[run.before.index]
    soonest = run.world.clock(comes_on_duty) + run.least
    yield "off_duty", pd.Series(soonest - run.world.clock(run.later["seconds"]), run.later.index)[begins_off_duty]


def _check_charging(run):
    """A vehicle is plugged in empty, at a charger that has a free plug, and does nothing else until it is unplugged."""
    stops = run.stops
    is_plug = stops["kind"] == "plug"
    is_unplug = stops["kind"] == "unplug"
    if not (is_plug | is_unplug).any():
        return
    aboard = (run.on * 1 - run.off * 1).groupby(stops["vehicle"]).cumsum()
    has_moved = (stops[["latitude", "longitude", "km"]].diff().abs() > 1e-6).any(axis=1)
    yield (
        "plug",
        (is_plug != is_unplug.shift(-1, fill_value=False)) | (is_plug & (aboard > 0)) | (is_unplug & has_moved),
    )
    if run.chargers is None:
        yield "charger", is_plug & (run.terms.chargers is None)
        return
    visits = stops[is_plug | is_unplug]
    charger, metres = _nearest_chargers(run, visits)
    yield "charger", metres - (PLACE_PLAY if run.world.edges is None else SNAP_METRES)
    # At one second, those who leave go first.
    change = is_plug[visits.sort_values(["seconds", "kind"], ascending=[True, False]).index] * 2 - 1
    yield "plugs", change.groupby(charger).cumsum() - charger.map(run.chargers["plugs"])


def _nearest_chargers(run, stops):
    """For each stop, the nearest charger and the metres to it."""
    metres = haversine(*_all_pairs(stops, run.chargers)).reshape(len(stops), len(run.chargers))
    return pd.Series(metres.argmin(axis=1), stops.index), pd.Series(metres.min(axis=1), stops.index)


def _all_pairs(first, second):
    return first.loc[first.index.repeat(len(second))], second.iloc[np.tile(np.arange(len(second)), len(first))]


def _check_range(run):
    """A battery is never empty, keeps enough to reach a charger, and holds no plug once it is full."""
    stops = run.stops
    if np.isinf(run.fleet["range_km"]).all():
        return
    unplugs = stops[stops["kind"] == "unplug"]
    km_a_second = pd.Series(np.inf, unplugs.index)  # Where the chargers are unknown, any visit may fill a battery.
    if run.chargers is not None:
        km_a_second = _nearest_chargers(run, unplugs)[0].map(run.chargers["km_per_hour"]) / 3600
    full = run.of_vehicle("range_km")
    left = (full * run.of_vehicle("charge")).where(np.isfinite(full), np.inf) - stops["km"]
    plugged_seconds = stops["seconds"].diff()
    overstay = pd.Series(0.0, unplugs.index)
    for row in unplugs.index[np.isfinite(full[unplugs.index])]:
        missing_km = full[row] - left[row]
        overstay[row] = plugged_seconds[row] - missing_km / km_a_second[row]
        is_later = (stops["vehicle"] == stops["vehicle"][row]) & (stops.index >= row)
        left[is_later] += min(missing_km, max(plugged_seconds[row], 1e-9) * km_a_second[row])
    yield "range", -left
    if run.chargers is None:
        return
    yield "full", overstay - max(run.world.hourly)  # Charging ends on a whole second of the driving clock.
    if run.world.edges is None or "node" in run.chargers:
        dropoffs = stops[run.off]
        km = run.world.least_km(*_all_pairs(dropoffs, run.chargers)).reshape(len(dropoffs), len(run.chargers))
        yield "reserve", km.min(axis=1) - left[run.off]


def _check_listed(run):
    """Each rider's stop belongs to a listed request, and without roads is at its place."""
    if run.requests is None:
        return
    yield "listed", (run.of_request("status") != "served")[run.on | run.off]
    if run.world.edges is None:
        for end, rows in [("pickup", run.on), ("dropoff", run.off)]:
            asked = pd.DataFrame({axis: run.of_request(f"{end}_{axis}") for axis in ("latitude", "longitude")})
            yield "place", pd.Series(haversine(run.stops, asked) - PLACE_PLAY, run.stops.index)[rows]


def _check_statuses(run):
    """Every request has one row and one status, which agrees with the stops and which the rules allow."""
    requests, terms = run.requests, run.terms
    status = requests["status"].astype(str)
    is_served = status == "served"
    yield "status", ~status.isin(STATUSES) | (requests["request"] != requests.index)
    for name, stops, column in [
        ("vehicle", run.pickups, "vehicle"),
        ("picked_up", run.pickups, "seconds"),
        ("dropped_off", run.dropoffs, "seconds"),
    ]:
        by_stops = requests["request"].map(stops.set_index("request")[column])
        yield "status", (requests[name].fillna(-1) - by_stops.fillna(-1)).abs()
    released = requests["request"].map(run.pickups.set_index("request")["released"])
    yield "status", (requests["released"] - released).abs()[is_served]
    was_assigned = requests["assigned"].notna()
    yield "status", (was_assigned != is_served)[status != "gave_up"]
    yield "status", requests["left"].notna() != (status == "gave_up")

    yield "party", (requests["party"] < 1) | ((requests["party"] > 1) & (not terms.parties))
    yield "too_large", (status == "too_large") != (requests["party"] > run.fleet["seats"].max())
    if not terms.model:
        yield "priced_out", (status == "priced_out") & (requests["multiplier"] <= 1)
        yield "give_up", (status == "gave_up") & (not terms.give_up)


def _check_bookings(run):
    """A request is offered as soon as the rules allow and no sooner, and is assigned while it is open."""
    requests, terms = run.requests, run.terms
    usual = run.decision_from(requests["released"])
    known = requests["released"] - terms.book_ahead
    latest = usual
    if terms.booked is not None:
        known = np.maximum(known, pd.Series(terms.booked).reindex(requests.index))
        latest = run.decision_from(known).clip(run.stops["seconds"].min())
    yield "book_ahead", known - requests["offered"]
    yield "book_ahead", requests["offered"] - latest
    assigned = requests["assigned"].dropna()
    yield "book_ahead", requests["offered"][assigned.index] - assigned
    yield "patience", assigned - usual[assigned.index] - terms.patience * terms.epoch
    yield "offer", (requests["assigned"] - requests["picked_up"]).dropna()


def _check_leaving(run):
    """Riders leave within the bounds of their limits, and none is still on offer after the longest."""
    requests, terms = run.requests, run.terms
    if not terms.give_up or terms.model:
        return
    least, most = terms.give_up
    waited = (requests["left"] - requests["released"]).dropna()
    yield "give_up", least - max(run.world.hourly) - waited  # A limit ends on a whole second of the driving clock.
    yield "give_up", waited - most
    yield "give_up", (requests["offered"] - requests["released"] - most)[requests["status"] == "lost"]


def _check_fares(run):
    requests, terms = run.requests, run.terms
    multiplier = requests["multiplier"]
    yield "multiplier", ~multiplier.between(1, MOST_MULTIPLIER if terms.surge else 1)
    if terms.fares is None:
        return
    base, per_km = terms.fares
    yield "fare", multiplier * base - requests["fare"]
    if run.world.edges is None:
        ends = (
            requests.filter(like=end).rename(columns=lambda name: name.split("_")[-1])
            for end in ("pickup_", "dropoff_")
        )
        km = DETOUR * haversine(*ends) / 1000
        yield "fare", (requests["fare"] / multiplier - base - per_km * km).abs()


STOP_CHECKS = [
    *(_check_order, _check_seats, _check_times, _check_driving),
    *(_check_shifts, _check_charging, _check_range, _check_listed),
]
REQUEST_CHECKS = [_check_statuses, _check_bookings, _check_leaving, _check_fares]


def _read_vehicles(path):
    """A CSV file with the columns' own names, and with shifts as hours or like 20:30."""
    table = pd.read_csv(path)
    for name in {"shift_start", "shift_end"} & set(table):
        parts = table[name].fillna(0).astype(str).str.split(":", expand=True).astype(float).fillna(0)
        table[name] = parts @ (3600 / 60.0 ** np.arange(parts.shape[1]))
    return table


def _pair(text):
    return tuple(float(part) for part in text.split(","))


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("stops", help="what --export-stops wrote")
    parser.add_argument("--requests", help="what --export-requests wrote")
    parser.add_argument("--roads", help="GraphML; without it, straight lines")
    parser.add_argument("--speed", type=float, default=World.speed, help="metres a second")
    parser.add_argument("--pace", help="a scenario's manifest.json, for an observed speed")
    readers = {"max_detour": float, "range_km": float, "give_up": _pair, "fares": _pair, "model": str}
    readers |= {"vehicles": _read_vehicles, "chargers": lambda text: int(text) if text.isdigit() else pd.read_csv(text)}
    names = [field.name for field in fields(Terms) if field.name != "booked"]
    for name in names:
        default = getattr(Terms, name)
        kind = {"action": "store_true"} if default is False else {"type": readers.get(name, int), "default": default}
        parser.add_argument("--" + name.replace("_", "-"), **kind)
    given = parser.parse_args(arguments)
    pace = json.loads(Path(given.pace).read_text())["pace"] if given.pace else None
    observed = {"curve": (pace["km"], pace["seconds"]), "hourly": pace["hourly"]} if pace else {}
    world = World(read_edges(given.roads) if given.roads else None, given.speed, **observed)
    stops = read_stops(given.stops)
    requests = read_stops(given.requests) if given.requests else None
    broken = broken_promises(stops, Terms(**{name: getattr(given, name) for name in names}), world, requests)
    print(f"{len(stops):,} stops, {(stops['kind'] == 'pickup').sum():,} rides, {len(broken):,} broken promises")
    for promise, rows in broken.groupby("promise"):
        print(f"\n{promise}: {len(rows):,}\n{rows.nlargest(5, 'by').to_string(index=False)}")
    return int(len(broken) > 0)


if __name__ == "__main__":
    sys.exit(main())
