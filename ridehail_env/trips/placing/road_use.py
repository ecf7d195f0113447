"""How `prepare` uses a road file: which roads and times it keeps, and what it says about them."""

from dataclasses import replace

import numpy as np

from ridehail_env.pace import SPEED
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import PathLike
from ridehail_env.roads.distances import REACH_KM, Roads
from ridehail_env.roads.graph import Network, StreetMap
from ridehail_env.roads.reading import read_roads
from ridehail_env.roads.reading.checks import CheckedRoads
from ridehail_env.roads.reading.units import time_warning
from ridehail_env.roads.stops import Plane, Stops
from ridehail_env.scenario import Scenario
from ridehail_env.trips.options import BY_ROADS, OBSERVED, Options
from ridehail_env.trips.summary import Tally

LEAST_ON_ROADS = 0.01  # Of the trips. Fewer are there by an error of GPS.
MANY_DROPPED = 0.1  # of the nodes
FAR_MOVE_METRES = 200  # for the median end of a trip
MOST_ENDS = 200_000  # on which the moves to the roads are measured


class RoadUse:
    """The roads of one run of `prepare`. Its findings go to the `tally`.

    Attributes:
        streets: the connected roads that the scenario keeps; None without `--streets`.
        roads: distances on those, or else on all roads of the file.
        speed: the value of `--speed` that has effect.
        mean_speed: with `--speed roads`, the metres a second of a drive along every road.
        figures: nodes dropped and ends moved, for the summary.
    """

    def __init__(self, path: PathLike, options: Options, tally: Tally) -> None:
        self._name = str(path)
        self._tally = tally
        self.speed = options.speed
        self.figures: dict[str, int] = {}

        file = read_roads(path, nodes=options.nodes, crs=options.crs)
        if not len(file.network.km):
            raise RideHailError(
                f'{path} holds no roads that cars can use. Give a network for driving: in OSMnx, network_type="drive".'
            )
        tally.notes |= {note: note for note in file.notes}
        tally.warnings |= {warning: warning for warning in file.warnings}
        network = self._timed_by_speeds(file) if options.speed == BY_ROADS else file.network
        self.streets = self._connected(network) if options.streets else None
        network = self.streets or network
        self.roads = Roads(network)
        self.mean_speed = SPEED
        if options.speed == BY_ROADS and network.seconds.sum() and network.km.sum():
            self.mean_speed = round(float(1000 * network.km.sum() / network.seconds.sum()), 3) or SPEED
        self._check_times(network, has_speeds=not np.isnan(file.kph).all(), streets=options.streets)
        if not options.streets:
            tally.notes["roads left out"] = (
                f"{path} gives the distances between zones. Only with --streets are its roads kept to be driven on."
            )

    def check_coverage(self, placed: int) -> None:
        """Refuse streets on which hardly any trip lies. `placed` trips have been kept so far."""
        if not self.streets:
            return
        tally = self._tally
        latitude, longitude = np.median(self.streets.points, axis=0)
        where = (
            f"The connected roads of {self._name} are {len(self.streets.ids):,} nodes "
            f"around {latitude:.3f},{longitude:.3f}"
        )
        off_roads = tally.dropped["off_road"]
        on_roads = placed + tally.dropped["same_node"] + tally.dropped["outside_area"]
        tally.examples["off_road"] = f"{where}. Give a network that covers the trips, or leave out --roads."
        if on_roads < LEAST_ON_ROADS * off_roads:
            raise RideHailError(
                f"{where}, and {off_roads:,} of {on_roads + off_roads:,} trips have an end far from them: they seem "
                "to be another city's. Give this city's network, or leave out --roads."
            )

    def noted(self, scenario: Scenario) -> Scenario:
        """Say how far the trips' ends move to reach the roads, and let the scenario keep what its players must know."""
        tally = self._tally
        metres = self._moves(scenario)
        if len(metres):
            median, far, farthest = (round(float(each)) for each in np.quantile(metres, [0.5, 0.95, 1]))
            self.figures |= {"median_move_metres": median, "longest_move_metres": farthest}
            tally.notes["moves"] = (
                f"The trips' ends move to the nearest node for boarding: half by up to {median:,} m, "
                f"95% by up to {far:,} m, and the farthest by {farthest:,} m."
            )
            if median > FAR_MOVE_METRES:
                tally.warnings["moves"] = (
                    f"Half of the trips' ends move by {median:,} m or more to reach {self._name}, which changes their "
                    "lengths and waits. Give a network that has the smaller streets too."
                )
        if not self.streets:
            return replace(scenario, roads_left_out=True)
        dropped = (
            f"Of {tally.rows:,} rows, {tally.dropped['off_road']:,} were dropped as off the roads, and "
            f"{tally.dropped['same_node']:,} as within one node."
        )
        return replace(scenario, road_notes=(tally.notes["nodes"], dropped, tally.notes["moves"]))

    def _moves(self, scenario: Scenario) -> FloatArray:
        """The metres from an even sample of the trips' ends to the nodes that stand for them."""
        step = 2 * sum(map(len, scenario.days.values())) // MOST_ENDS + 1
        ends = np.concatenate([end[::step] for day in scenario.days.values() for end in (day.pickup, day.dropoff)])
        if not self.streets:
            km = self.roads.network.nearest(ends, REACH_KM)[1]
            return np.asarray(km[np.isfinite(km)] * 1000)
        plane = Plane(scenario.city.centres)
        stops = Stops(self.streets, plane)
        if len(stops.nodes) < len(self.streets.ids):
            self._tally.notes["nodes"] += f" On so large a map, vehicles stop and turn at {len(stops.nodes):,} nodes."
        return stops.nearest(plane.metres(ends))[1]

    def _connected(self, network: Network) -> StreetMap:
        streets = StreetMap.of(network)
        nodes = len(network.ids)
        dropped = nodes - len(streets.ids)
        self.figures |= {"nodes": nodes, "nodes_dropped": dropped}
        note = f"{len(streets.ids):,} of the roads' {nodes:,} nodes are kept, and {dropped / nodes:.1%} are dropped"
        note += ", as cars cannot drive both to and from them." if dropped else "."
        if no_boarding := int((~streets.boarding).sum()):
            note += f" Nobody boards at the {no_boarding:,} on motorways or in tunnels."
        self._tally.notes["nodes"] = note
        # Nodes of footpaths alone have been reported with their edges.
        on_roads = len(np.union1d(network.tail, network.head))
        if on_roads - len(streets.ids) > MANY_DROPPED * on_roads:
            self._tally.warnings["nodes"] = (
                f"Only {len(streets.ids):,} of the {on_roads:,} nodes on the roads of {self._name} all lead to each "
                "other, and the rest are dropped. Check that roads meet in shared nodes, and that a two-way road is "
                "listed in both directions or has oneway=False."
            )
        return streets

    def _timed_by_speeds(self, file: CheckedRoads) -> Network:
        if np.isnan(file.known_kph).all():
            raise RideHailError(
                f"--speed roads needs travel_time, speed_kph or maxspeed on the roads, and {self._name} has none. "
                f"Give a speed in metres a second, like --speed {SPEED}, or fit one with --speed {OBSERVED}."
            )
        network, guessed = file.timed_by_speeds()
        timed = int(file.network.timed.sum())
        self._tally.notes["speeds"] = (
            f"Of {len(network.km):,} arcs, {timed:,} take their travel_time, {len(network.km) - timed - guessed:,} "
            f"their speed_kph or maxspeed, and {guessed:,} the median speed of their class of road. "
            "A speed limit leaves out junctions and traffic."
        )
        return network

    def _check_times(self, network: Network, *, has_speeds: bool, streets: bool) -> None:
        """Check the roads' own times if they are used, and say which source of times is not used."""
        tally = self._tally
        all_timed = network.timed.all()
        uses_times = self.speed == BY_ROADS or (streets and self.speed != OBSERVED)
        if uses_times and (warning := time_warning(network, self._name)):
            tally.warnings["times"] = warning
        if self.speed == BY_ROADS:
            return
        if network.timed.any() and not uses_times:
            tally.notes["speeds"] = f"The travel_time in {self._name} is not used; --speed roads would use it."
        elif has_speeds and not all_timed:
            tally.notes["speeds"] = (
                f"The speeds in {self._name} (speed_kph, maxspeed or the like) are not used; "
                "--speed roads would use them."
            )
        if uses_times and all_timed and self.speed != SPEED:
            tally.warnings["speed"] = (
                f"--speed {self.speed:g} is not used, since every road in {self._name} has a travel_time. "
                "Leave out the flag, or remove travel_time from the file."
            )
            self.speed = SPEED
