"""The roads that a scenario keeps."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ridehail_env.geometry import EARTH_KM, unit_vectors
from ridehail_env.plumbing.arrays import FloatArray, IntArray, frozen
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.roads.network import Network

ROAD_ARRAYS = {"points": "f8", "ids": "U", "tail": "i4", "head": "i4", "km": "f8", "seconds": "f8"}


@dataclass(frozen=True, eq=False, repr=False)
class StreetMap:
    """A network in which every node can be reached from every other. Make one with `StreetMap.of`."""

    points: FloatArray  # (nodes, 2) latitude, longitude
    ids: NDArray[np.str_]  # (nodes,) as in the road file
    tail: IntArray  # (arcs,) node
    head: IntArray  # (arcs,) node
    km: FloatArray  # (arcs,)
    seconds: FloatArray  # (arcs,) NaN where the file gives no travel time

    def __post_init__(self) -> None:
        for name, dtype in ROAD_ARRAYS.items():
            object.__setattr__(self, name, frozen(getattr(self, name), dtype))
        nodes, arcs, ends = len(self.ids), self.tail.shape, np.r_[self.tail, self.head]
        fit = self.points.shape == (nodes, 2) and self.head.shape == self.km.shape == self.seconds.shape == arcs
        if not (fit and nodes > 1 and len(ends) and 0 <= ends.min() <= ends.max() < nodes):
            raise RideHailError("No two nodes of the roads lead to each other. Give the city's whole street network.")
        if not (np.isfinite(self.km) & (self.km >= 0) & ~(self.seconds < 0) & ~np.isinf(self.seconds)).all():
            raise RideHailError("A road's length or travel_time is negative or infinite. Mend the road file.")

    @classmethod
    def of(cls, network: Network) -> "StreetMap":
        """The network's largest strongly connected part."""
        from scipy import sparse
        from scipy.sparse.csgraph import connected_components

        nodes, arcs = len(network.points), len(network.km)
        graph = sparse.csr_array((np.ones(arcs), (network.tail, network.head)), (nodes, nodes))
        part = connected_components(graph, connection="strong")[1]
        kept = part == np.bincount(part).argmax()
        number, inner = np.cumsum(kept) - 1, kept[network.tail] & kept[network.head]
        ids = np.array(list(map(str, range(nodes) if network.ids is None else network.ids)))
        seconds = np.full(arcs, np.nan) if network.seconds is None else network.seconds
        ends = number[network.tail[inner]], number[network.head[inner]]
        return cls(network.points[kept], ids[kept], *ends, network.km[inner], seconds[inner])

    @property
    def network(self) -> Network:
        """The same roads as a plain network."""
        return Network(self.points, self.tail, self.head, self.km, self.seconds, self.ids.tolist())

    @cached_property
    def digest(self) -> str:
        """A hash of the roads."""
        return hashlib.sha256(b"".join(getattr(self, name).tobytes() for name in ROAD_ARRAYS)).hexdigest()[:16]

    def nearest(self, points: FloatArray) -> tuple[IntArray, FloatArray]:
        """For (points, 2) latitudes and longitudes: the nearest node, and the km to it as the crow flies."""
        gap, node = self._tree.query(unit_vectors(points))
        return node.astype(np.int32), gap * EARTH_KM

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(unit_vectors(self.points))

    def __repr__(self) -> str:
        return f"StreetMap({len(self.ids):,} nodes, {len(self.km):,} arcs)"

    def __reduce__(self) -> tuple[Any, ...]:
        return StreetMap, tuple(getattr(self, name) for name in ROAD_ARRAYS)
