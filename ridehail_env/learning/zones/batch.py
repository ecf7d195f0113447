"""Many days played side by side on one copy of their requests."""

import copy
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d

from ridehail_env.learning.days import DayKey, weekday_of
from ridehail_env.learning.zones import batch_step
from ridehail_env.learning.zones.batch_state import Constants, LoadedDays, State
from ridehail_env.learning.zones.episodes import Episode
from ridehail_env.learning.zones.feature_tools import kind_of
from ridehail_env.learning.zones.features import log_table
from ridehail_env.learning.zones.resampling import REACH, by_cell
from ridehail_env.learning.zones.scores import TIE
from ridehail_env.learning.zones.view import ValuesView
from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel
from ridehail_env.requests import Requests

SPARE_ROWS = 16  # `supply` slides down a row each epoch. After this many it is moved back to its first row.


class Batch:
    """The state of the compiled step. `requests` gives a day's requests, and is asked once for each."""

    _state: State  # of the episodes that `start` began

    def __init__(self, view: ValuesView, requests: Callable[[DayKey], Requests]) -> None:
        self._view = view
        self._requests = requests
        self._constants = _constants(view)
        self.epoch = 0
        self.epochs = view.history.epochs
        self._window = int(view.history.city.travel.max()) + 2
        self._days: dict[DayKey, LoadedDays] = {}
        self._most: dict[DayKey, int] = {}  # the most requests in an epoch of each day, however it is resampled

    def load(self, days: Sequence[DayKey]) -> None:
        """Keep these days, and no others."""
        if list(days) == list(self._days):
            return
        parts = [self._days.get(day) or self._packed(day) for day in days]
        self._loaded = LoadedDays(*map(np.concatenate, zip(*parts, strict=True)))
        self._most = {day: self._most[day] for day in days}
        self._days = {}
        # Each day is kept as slices of the joined arrays, so that it is in memory once.
        first = np.zeros(len(LoadedDays._fields), int)
        for day, part in zip(days, parts, strict=True):
            last = first + list(map(len, part))
            slices: list[Any] = [whole[start:end] for whole, start, end in zip(self._loaded, first, last, strict=True)]
            self._days[day] = own = LoadedDays(*slices)
            offsets = LoadedDays(*first)
            own.starts[:] += offsets.destination - own.starts[0, 0]
            own.pair_starts[:] += offsets.pair_destination - own.pair_starts[0, 0]
            first = last

    def copy(self) -> "Batch":
        """A batch that shares the loaded days. It can load and start others without disturbing this one."""
        twin = copy.copy(self)
        twin._most = dict(self._most)
        return twin

    def keep(self, rows: IntArray) -> None:
        """Play on with only these of the episodes."""
        self._state = State._make(array[rows] for array in self._state)

    def start(self, episodes: Sequence[Episode]) -> Any:
        """Begin these episodes, whose days must be loaded, and return their observations."""
        view = self._view
        count = len(episodes)
        rows = {day: row for row, day in enumerate(self._days)}
        zones = len(view.order)
        ring = view.rules.patience + 1
        fleets = np.array([episode.fleet for episode in episodes])
        self._state = State(
            day=np.array([rows[episode.day] for episode in episodes]),
            draw=np.array([episode.draw for episode in episodes], np.int64),
            vehicles=fleets.sum(axis=1, dtype=np.int64),
            supply=np.zeros((count, self._window + SPARE_ROWS, zones), np.int32),
            spans=np.zeros((count, ring, zones, 2), np.int32),
            pairs=np.zeros((count, zones, 2), np.int32),
            taken=np.zeros((count, ring, max(self._most.values())), bool),
            offsets=np.zeros((count, ring, zones), np.int32),
            counts=np.zeros((count, 4, zones), np.int32),
            recent=np.zeros((count, len(view.zones)), np.float32),
        )
        self._state.supply[:, 1] = fleets[:, view.order]
        self.epoch = 0
        self._row = 0
        self._logs = log_table(int(self._state.vehicles.max()))
        return self._play(np.zeros((count, view.action_size)))[0]

    def step(self, actions: FloatArray) -> tuple[Any, dict[str, Any]]:
        """Play one epoch with float64 actions in -1..1. Return the observations, and the simulator's `info` of each."""
        self.epoch += 1
        self._row += 1
        supply = self._state.supply
        if self._row > SPARE_ROWS:
            supply[:, : -self._row] = supply[:, self._row :]
            supply[:, -self._row :] = 0
            self._row = 0
        seen, figures = self._play(actions)
        served, offered, _, moved = figures.astype(np.int64)
        info = {"served": served, "offered": offered, "income": figures[batch_step.INCOME]}
        return seen, info | {"moved": moved} if self._view.rules.reposition else info

    def _play(self, actions: FloatArray) -> tuple[Any, FloatArray]:
        view = self._view
        rows = (self._row, self._row + self._window)
        flat = np.empty((len(actions), view.size), np.float32)
        figures = np.zeros((4, len(actions)))
        batch_step.step(
            self._constants, self._loaded, self._state, self.epoch, rows, actions, self._logs, flat, figures
        )
        if not view.as_graph:
            return flat, figures
        seen = view.graph_form(flat)
        if self.epoch < self.epochs:
            batch_step.fill_edges(seen["edges"], view.graph, self._loaded, self._state, self.epoch)
        return seen, figures

    def _packed(self, day: DayKey) -> LoadedDays:
        """One day in the form that the compiled step reads."""
        view = self._view
        requests = self._requests(day)
        kind = kind_of(weekday_of(day))
        order, starts = by_cell(requests.epoch, view.rank[requests.origin], self.epochs, len(view.rank))
        sizes = maximum_filter1d(np.diff(starts).reshape(self.epochs, -1), 2 * REACH + 1, axis=0)
        self._most[day] = int(sizes.sum(axis=1).max())
        destination = view.rank[requests.destination[order]].astype(np.int16)
        income = view.history.city.fares.income(requests.km[order])
        pairs = _pairs(starts, destination, income, len(view.rank))
        return LoadedDays(starts[None], destination, income, *pairs, view.known(kind, str(day))[None], np.array([kind]))


@kernel
def _pairs(
    starts: IntArray, destination: IntArray, income: FloatArray, zones: int
) -> tuple[IntArray, IntArray, IntArray, FloatArray]:
    """A day's four `pair_` arrays of a `LoadedDays`."""
    pair_starts = np.zeros((1, len(starts)), np.int32)
    latest = np.full(zones, -1)
    count = 0
    ends = np.empty_like(destination)
    sizes = np.zeros(len(income), np.int32)
    incomes = np.zeros(len(income))
    for cell in range(len(starts) - 1):
        for request in range(starts[cell], starts[cell + 1]):
            end = destination[request]
            if latest[end] < pair_starts[0, cell]:
                latest[end] = count
                ends[count] = end
                count += 1
            sizes[latest[end]] += 1
            incomes[latest[end]] += income[request]
        pair_starts[0, cell + 1] = count
    return pair_starts, ends[:count].copy(), sizes[:count].copy(), incomes[:count].copy()


def _constants(view: ValuesView) -> Constants:
    city = view.history.city
    order = view.order
    active = len(view.zones)
    neighbours = np.where(city.neighbours >= 0, view.rank[city.neighbours], -1)[order]
    return Constants(
        active=active,
        patience=view.rules.patience,
        unit=view.unit if view.rules.objective == "income" else 0.0,
        bonus=TIE * view.has_base,
        fuel_per_km=city.fares.fuel_per_km,
        travel=np.ascontiguousarray(city.travel[np.ix_(order, order)]),
        base=view.base.take(order, 2),
        times=view.times,
        place=view.place[order],
        neighbours=neighbours,
        neighbour_km=city.neighbour_km[order],
        neighbour_epochs=city.neighbour_epochs[order],
        allowed=(neighbours >= 0) & (neighbours < active),
    )
