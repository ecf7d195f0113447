"""The road graph: its nodes, its arcs, and the nodes at which riders can board."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ridehail_env.geometry import EARTH_KM, unit_vectors
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray, frozen
from ridehail_env.plumbing.errors import RideHailError

ROAD_ARRAYS = ("points", "ids", "tail", "head", "km", "seconds")  # in the order in which they are hashed
OFF_ROAD = -1  # the node of a point that is too far from all nodes


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Network:
    """A directed graph of roads. Its arrays are read-only."""

    points: FloatArray  # (nodes, 2) latitude, longitude
    tail: IntArray  # (arcs,) the node at which each arc begins
    head: IntArray  # (arcs,) the node at which it ends
    km: FloatArray  # (arcs,)
    seconds: FloatArray  # (arcs,) NaN where the road has no travel time of its own
    ids: Sequence[str]  # (nodes,) as in the road file
    boarding: BoolArray  # (nodes,) whether a rider can get in or out there, unlike on a motorway or in a tunnel

    def __init__(
        self,
        points: ArrayLike,
        tail: ArrayLike,
        head: ArrayLike,
        km: ArrayLike,
        seconds: ArrayLike | None = None,
        ids: Iterable[str] | None = None,
        boarding: ArrayLike | None = None,
    ) -> None:
        nodes = np.shape(points)[0]
        if seconds is None:
            seconds = np.full(np.shape(km), np.nan)
        if boarding is None or not np.any(boarding):  # On a network of motorways alone, riders must board somewhere.
            boarding = np.ones(nodes, bool)
        vars(self).update(
            points=frozen(points, np.float64),
            tail=frozen(tail, np.int32),
            head=frozen(head, np.int32),
            km=frozen(km, np.float64),
            seconds=frozen(seconds, np.float64),
            ids=tuple(map(str, range(nodes) if ids is None else ids)),
            boarding=frozen(boarding, bool),
        )
        self._check()

    @property
    def arrays(self) -> dict[str, NDArray[Any]]:
        """The arrays that are stored and hashed. `boarding` is among them only if it rules out a node."""
        names = ROAD_ARRAYS if self.boarding.all() else (*ROAD_ARRAYS, "boarding")
        return {name: np.asarray(getattr(self, name)) for name in names}

    @property
    def timed(self) -> BoolArray:
        """(arcs,) whether the arc has a travel time of its own."""
        return ~np.isnan(self.seconds)

    @cached_property
    def digest(self) -> str:
        """A hash of the roads."""
        return hashlib.sha256(b"".join(array.tobytes() for array in self.arrays.values())).hexdigest()[:16]

    def nearest(self, points: FloatArray, within_km: float = np.inf) -> tuple[IntArray, FloatArray]:
        """For (points, 2) latitudes and longitudes: the nearest node for boarding, and the km as the crow flies.

        A point with no such node `within_km` gets `OFF_ROAD` and an infinite distance.
        """
        if not np.isfinite(points).all():
            raise RideHailError("A point has no latitude or longitude (NaN). Remove it, or give it a place.")
        tree, nodes = self._boarding_tree
        chord, found = tree.query(unit_vectors(points), distance_upper_bound=within_km / EARTH_KM)
        return nodes[found], chord * EARTH_KM

    @cached_property
    def _boarding_tree(self) -> tuple[Any, IntArray]:
        """A tree of the nodes for boarding, and the node for each of its answers. Its last answer means "none"."""
        from scipy.spatial import KDTree

        nodes = np.append(np.flatnonzero(self.boarding), OFF_ROAD).astype(np.int32)
        return KDTree(unit_vectors(self.points[self.boarding])), nodes

    def _check(self) -> None:
        nodes = len(self.ids)
        ends = np.r_[self.tail, self.head]
        nodes_fit = self.points.shape == (nodes, 2) and self.boarding.shape == (nodes,)
        arcs_fit = self.tail.shape == self.head.shape == self.km.shape == self.seconds.shape
        if not (nodes_fit and arcs_fit) or ((ends < 0) | (ends >= nodes)).any():
            raise RideHailError("The roads' arrays do not fit each other. Give a row to each node, and to each arc.")
        sound_km = np.isfinite(self.km) & (self.km >= 0)
        sound_seconds = ~(self.seconds < 0) & ~np.isinf(self.seconds)
        if not (sound_km & sound_seconds).all():
            raise RideHailError("A road's length or travel_time is negative or infinite. Mend the road file.")

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self.ids):,} nodes, {len(self.km):,} arcs)"

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self.arrays), ()


class StreetMap(Network):
    """A network in which every node can be reached from every other. Make one with `StreetMap.of`."""

    ids: NDArray[np.str_]  # type: ignore[assignment]  # Here it is an array, as it is stored.

    def __init__(
        self,
        points: ArrayLike,
        ids: Sequence[str] | NDArray[np.str_],
        tail: ArrayLike,
        head: ArrayLike,
        km: ArrayLike,
        seconds: ArrayLike,
        boarding: ArrayLike | None = None,
    ) -> None:
        super().__init__(points, tail, head, km, seconds, ids, boarding)
        vars(self).update(ids=frozen(ids, np.str_))
        if len(self.ids) < 2 or not len(self.km):
            raise RideHailError(
                "No two nodes of the roads lead to each other. Give the city's whole street network, and list a "
                "two-way road in both directions, or with oneway=False."
            )

    @classmethod
    def of(cls, network: Network) -> "StreetMap":
        """The network's largest strongly connected part."""
        from scipy import sparse
        from scipy.sparse.csgraph import connected_components

        nodes = len(network.points)
        matrix = sparse.csr_array((np.ones(len(network.km)), (network.tail, network.head)), (nodes, nodes))
        part = connected_components(matrix, connection="strong")[1]
        kept_nodes = part == np.bincount(part).argmax()
        kept_arcs = kept_nodes[network.tail] & kept_nodes[network.head]
        new_number = np.cumsum(kept_nodes) - 1
        return cls(
            points=network.points[kept_nodes],
            ids=np.asarray(network.ids)[kept_nodes],
            tail=new_number[network.tail[kept_arcs]],
            head=new_number[network.head[kept_arcs]],
            km=network.km[kept_arcs],
            seconds=network.seconds[kept_arcs],
            boarding=network.boarding[kept_nodes],
        )

    @property
    def network(self) -> Network:
        """The street map itself, which is a network."""
        return self
