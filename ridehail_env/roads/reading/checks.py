"""From the edges of any format to a network: which are for cars, which way they run, and in what units."""

from collections import Counter
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ridehail_env.geometry import DETOUR, driving_km
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.roads.graph import Network
from ridehail_env.roads.reading import units
from ridehail_env.roads.reading.edges import Direction, Edge, RoadFile

WALKING_NETWORK = 1 / 3  # A file with a larger share of edges that are not for cars was hardly made for driving.


@dataclass(frozen=True)
class CheckedRoads:
    """A road file's network, and what there is to say about it."""

    network: Network
    kph: FloatArray  # (arcs,) each arc's speed or speed limit, NaN where the file gives none
    kinds: NDArray[np.str_]  # (arcs,) each arc's class of road
    notes: list[str]
    warnings: list[str]

    def timed_by_speeds(self) -> tuple[Network, int]:
        """The network with a time on every arc, and for how many arcs it is a guess. Some arc must have a speed.

        An arc keeps its own time, or else drives at its speed. An arc with neither gets the median speed of its
        class of road, or of all roads.
        """
        network = self.network
        kph = self.known_kph
        known = ~np.isnan(kph)
        kph[~known] = np.median(kph[known])
        for kind in np.unique(self.kinds[known]):
            alike = self.kinds == kind
            kph[alike & ~known] = np.median(kph[alike & known])
        seconds = np.where(network.timed, network.seconds, network.km / kph * 3600)
        return replace(network, seconds=seconds), int((~known & ~network.timed).sum())

    @property
    def known_kph(self) -> FloatArray:
        """(arcs,) the speed that an arc's own time implies, or else the one that it states, or else NaN."""
        network = self.network
        kph = self.kph.copy()
        measured = (network.seconds > 0) & (network.km > 0)
        kph[measured] = network.km[measured] / network.seconds[measured] * 3600
        return kph


def checked(file: RoadFile, name: str) -> CheckedRoads:
    """The network of the file called `name`. It keeps all nodes, and the edges that cars can use."""
    file = replace(file, remarks=deepcopy(file.remarks))
    arcs = _arcs(_edges_for_cars(file, name), file, name)
    tail = np.array([arc.tail for arc in arcs], np.int32)
    head = np.array([arc.head for arc in arcs], np.int32)
    straight_km = driving_km(file.points[tail], file.points[head]) / DETOUR
    km, length_unit = _lengths(np.array([arc.km for arc in arcs]), straight_km, file, name)
    seconds = np.array([arc.seconds for arc in arcs])
    if ((seconds < 0) | np.isinf(seconds)).any():
        raise RideHailError(f"{name} has an edge whose travel_time is negative or infinite. Mend or remove the edge.")

    beside_a_kerb = np.array([arc.boarding for arc in arcs], bool)
    boarding = np.zeros(len(file.points), bool)
    boarding[tail[beside_a_kerb]] = True
    boarding[head[beside_a_kerb]] = True

    network = Network(file.points, tail, head, km, seconds, file.ids, boarding)
    kph = np.array([arc.kph for arc in arcs])
    if file.remarks.speeds_follow_lengths and not np.isnan(kph).all():
        speed_unit = "mph" if length_unit in ("feet", "miles") else "km/h"
        kph *= units.KPH_IN[speed_unit]
        file.remarks.notes.append(
            f"The speeds in {name} name no unit. They are taken as {speed_unit}, since its lengths are {length_unit}."
        )
    kinds = np.array([arc.kind for arc in arcs], np.str_)
    return CheckedRoads(network, kph, kinds, file.remarks.notes, file.remarks.warnings)


def _edges_for_cars(file: RoadFile, name: str) -> list[Edge]:
    closed = Counter(edge.kind or "closed" for edge in file.edges if not edge.for_cars)
    if closed:
        commonest = ", ".join(kind for kind, _ in closed.most_common(3))
        fact = f"{closed.total():,} of the {len(file.edges):,} edges of {name} are not for cars ({commonest})"
        if closed.total() > WALKING_NETWORK * len(file.edges) and not file.remarks.many_modes:
            file.remarks.warnings.append(
                f"{fact}, and are left out. It seems to be a network for walking or cycling, which may also lack "
                'main roads and one-way rules. Give one for driving: in OSMnx, network_type="drive".'
            )
        else:
            file.remarks.notes.append(f"{fact}, and are left out.")
    return [edge for edge in file.edges if edge.for_cars]


def _arcs(edges: list[Edge], file: RoadFile, name: str) -> list[Edge]:
    """One edge for each direction that is driven."""
    listed = {(edge.tail, edge.head) for edge in edges if edge.direction is Direction.TWO_WAY_ROAD}
    arcs = []
    listed_once = 0
    for edge in edges:
        arcs.append(edge)
        lacks_way_back = edge.direction is Direction.TWO_WAY_ROAD and (edge.head, edge.tail) not in listed
        listed_once += lacks_way_back
        if lacks_way_back or edge.direction is Direction.BOTH:
            arcs.append(edge._replace(tail=edge.head, head=edge.tail))
    if listed_once:
        file.remarks.notes.append(f"{listed_once:,} two-way roads are listed once in {name}, and are driven both ways.")
    return arcs


def _lengths(stated: FloatArray, straight_km: FloatArray, file: RoadFile, name: str) -> tuple[FloatArray, str]:
    """Each arc's km, and the likely unit of the stated lengths. An arc without a length is a straight line."""
    if ((stated < 0) | np.isinf(stated)).any():
        raise RideHailError(f"{name} has an edge of negative length, or of infinite length. Save the network again.")
    missing = np.isnan(stated)
    if missing.any():
        file.remarks.notes.append(
            f"{missing.sum():,} of the {len(stated):,} arcs of {name} have no length, so the straight line between "
            "their nodes is used."
        )
    unit, warning = units.length_unit(stated[~missing], straight_km[~missing], file.remarks.length_unit, name)
    if warning:
        file.remarks.warnings.append(warning)
    return np.where(missing, straight_km, stated * units.METRES_IN[unit]), unit
