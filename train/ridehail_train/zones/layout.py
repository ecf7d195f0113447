"""What a network is told of the env before it is built."""

from dataclasses import dataclass

from ridehail_env.learning.zones.view import ValuesView
from ridehail_env.plumbing.arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Layout:
    """The sizes of `RideHailValues-v1` in one city, and its graph."""

    zones: int  # that are active
    city_features: tuple[str, ...]
    zone_features: tuple[str, ...]
    moves: bool  # whether the action ends with a share for each zone to send on
    edge_index: IntArray  # (2, edges) origin and destination, in order of origin
    edges: FloatArray  # (edges, 4) as in the graph form, with 0 for `open`
    neighbours: IntArray  # (zones, 6) padded with -1

    @classmethod
    def of(cls, view: ValuesView) -> "Layout":
        """The layout of an env's `view`."""
        features = (view.city_features, view.zone_features)
        graph = view.graph
        return cls(len(view.zones), *features, view.rules.reposition, graph.edge_index, graph.edges, view.neighbours)

    @property
    def action_size(self) -> int:
        """A value for each zone, the price of time and, with `moves`, a share for each zone."""
        return self.zones * (1 + self.moves) + 1
