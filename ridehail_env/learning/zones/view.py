"""The translation between the simulator and a learner of RideHailValues-v1, shared by its envs and by agents."""

from functools import cached_property
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ridehail_env.learning.zones import features
from ridehail_env.learning.zones.actions import ZoneValues
from ridehail_env.learning.zones.demand import ExpectedDemand, active_zones
from ridehail_env.learning.zones.feature_tools import kind_of
from ridehail_env.learning.zones.graph import ZoneGraph, fill_open, zone_graph
from ridehail_env.learning.zones.scores import VALUE_SCALE
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.rules import Rules
from ridehail_env.scenario import Scenario
from ridehail_env.zones.simulator import Observation


class ValuesView(ZoneValues):
    """Observations and actions over `zones`, by default those active in `history`. It holds no state of a day."""

    env_id = "RideHailValues-v1"

    def __init__(
        self,
        history: Scenario,
        rules: Rules,
        base_values: ArrayLike | None = None,
        *,
        graph: bool = False,
        zones: IntArray | None = None,
    ) -> None:
        zones = active_zones(history) if zones is None else zones
        self.history = history
        self.as_graph = graph
        self._demand = ExpectedDemand(history, zones)
        super().__init__(history, zones, self._demand.trip_income, rules, base_values)
        self.city_features = features.CITY_FEATURES
        self.zone_features = (
            features.ZONE_FEATURES + ("base_value",) * self.has_base + ("waited",) * bool(rules.patience)
        )
        self.size = len(self.city_features) + len(zones) * len(self.zone_features)  # of a flat observation
        self.order = np.r_[zones, np.flatnonzero(self.place < 0)]  # (all zones,) with the active ones first
        self.rank = np.argsort(self.order).astype(np.int32)  # (all zones,) the place of each in that order
        self.times = np.stack([self._demand.times(kind) for kind in (0, 1)])
        self._usual = [self._known(kind, None) for kind in (0, 1)]

    @classmethod
    def of(cls, history: Scenario, fleet: IntArray, rules: Rules, **settings: Any) -> "ValuesView":
        """The view of `history`. It reads the fleet from the observations."""
        return cls(history, rules, **settings)

    @property
    def settings(self) -> dict[str, Any]:
        """What a policy that was trained on it needs to see the same zones again, with any history."""
        return {"zones": self.zones, **self._base_settings}

    @cached_property
    def graph(self) -> ZoneGraph:
        """The edges between the active zones."""
        return zone_graph(self.history, self.zones, self.neighbours)

    def observation_space(self) -> spaces.Space[Any]:
        """The city's features, then a row for each active zone. The graph form has them apart, and adds the edges."""
        if not self.as_graph:
            return spaces.Box(-1, 1, (self.size,), np.float32)
        return spaces.Dict(
            city=spaces.Box(-1, 1, (len(self.city_features),), np.float32),
            zones=spaces.Box(-1, 1, (len(self.zones), len(self.zone_features)), np.float32),
            edge_index=spaces.Box(0, max(len(self.zones) - 1, 1), self.graph.edge_index.shape, np.int64),
            edges=spaces.Box(0, 1, self.graph.edges.shape, np.float32),
        )

    def known(self, kind: int, date: str | None = None) -> FloatArray:
        """What history says of a kind of day. If `date` is one of its days, that day is left out."""
        return self._known(kind, date) if date in self.history.days else self._usual[kind]

    def observer(self, date: str | None = None) -> "Observer":
        """What turns one day's observations, in order, into the learner's."""
        return Observer(self, date)

    def graph_form(self, flat: FloatArray) -> dict[str, Any]:
        """The graph form of a flat observation or a batch of them. The edges' `open` is left to be filled."""
        first = len(self.city_features)
        batch = flat.shape[:-1]
        return {
            "city": flat[..., :first].copy(),
            "edge_index": np.tile(self.graph.edge_index, (*batch, 1, 1)),
            "edges": np.tile(self.graph.edges, (*batch, 1, 1)),
            "zones": flat[..., first:].reshape(*batch, len(self.zones), -1).copy(),
        }

    def _known(self, kind: int, without: str | None) -> FloatArray:
        known = self._demand.known(kind, without)
        if not self.has_base:
            return known
        base = self.base[kind][:, self.zones, None]
        below_best = np.tanh((base - base.max(axis=1, keepdims=True)) / VALUE_SCALE)
        return np.concatenate([known, below_best], axis=2, dtype=np.float32)


class Observer:
    """Makes one day's observations. It remembers the recent requests, and forgets them when a new day begins."""

    def __init__(self, view: ValuesView, date: str | None) -> None:
        self._view = view
        self._date = date
        self._epoch = np.inf

    def __call__(self, obs: Observation) -> Any:
        view = self._view
        epoch = obs["epoch"]
        count = obs["count"]
        kind = kind_of(obs["weekday"])
        if epoch <= self._epoch:
            self._vehicles = int(obs["idle"].sum() + obs["arriving"].sum())
            self._known = view.known(kind, self._date)
            self._logs = features.log_table(self._vehicles)
            self._recent = np.zeros(len(view.zones), np.float32)
        self._epoch = epoch
        origin = view.rank[obs["origin"][:count]]
        counts = np.zeros((4, len(view.order)), np.int32)
        counts[features.OPEN_NOW] = counts[features.NEW] = np.bincount(origin, minlength=len(view.order))
        if view.rules.patience:
            waited = obs["waited"][:count]
            counts[features.NEW] = np.bincount(origin[waited == 0], minlength=len(view.order))
            counts[features.WAITED] = np.bincount(origin, waited, len(view.order))
        flat = np.empty(view.size, np.float32)
        supply = np.vstack([obs["idle"], obs["arriving"]]).take(view.order, 1)
        destination = view.rank[obs["destination"][:count]]
        counts[features.BOUND] = np.bincount(destination[supply[0, origin] > 0], minlength=len(view.order))
        now = view.times[kind, epoch], self._known[epoch], supply, counts
        features.fill(flat, self._recent, *now, self._logs, self._vehicles, view.rules.patience)
        if not view.as_graph:
            return flat
        seen = view.graph_form(flat)
        fill_open(seen["edges"], view.graph, origin, destination)
        return seen
