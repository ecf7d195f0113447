"""TGNet on hexagons: graph blocks over recent counts, guided by an embedding of the target's time."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor, nn

from ridehail_agents.common.cache import Arrays
from ridehail_agents.common.one_torch_thread import one_thread
from ridehail_agents.forecasting.forecaster import Counts
from ridehail_env import Scenario
from ridehail_env.city import DAY_SECONDS
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.scenario import is_weekend, weekday

LAGS = 8  # stages of pickups, and of drop-offs, that the network sees
WIDTH = 32  # features of a zone in a graph block
EMBEDDING = 16  # features of a time, and of a zone's place
SLOT_SECONDS = 1800
SLOTS = DAY_SECONDS // SLOT_SECONDS


@contextmanager
def repeatable(seed: int) -> Iterator[None]:
    """One thread and a seed of our own. The caller's random state is left as it was."""
    with one_thread(), torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(seed)
        yield


class GraphBlock(nn.Module):
    """Mixes each zone's features with the mean of its neighbours'."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.own = nn.Linear(inputs, outputs)
        self.near = nn.Linear(inputs, outputs, bias=False)

    def forward(self, features: Tensor, ring: Tensor) -> Tensor:
        near = self.near(features)
        return torch.relu(self.own(features) + (ring @ near.flatten(1)).view_as(near))


class TGNet(nn.Module):
    """The next stage's pickups in `zones`. Counts enter and leave in units of each zone's usual stage."""

    def __init__(self, history: Scenario, zones: IntArray, stage: int) -> None:
        super().__init__()
        city = history.city
        self.zones = zones
        self.stage = stage
        self._first_epoch = history.first_epoch
        self._epoch_seconds = city.epoch_seconds
        self._kinds = {is_weekend(weekday(date)) for date in history.dates}
        dropoffs = sum(np.bincount(day.destination, minlength=city.zones) for day in history.days.values())
        self._usual = np.stack([history.pickups, dropoffs], axis=1)[zones] * stage / history.epochs / len(history.days)
        self.unit = torch.tensor(self._usual[:, :1] + 1, dtype=torch.float32)
        self._ring = _ring_means(city.neighbours, zones)
        # A weekday or slot that history lacks keeps these zeros, and so adds nothing.
        self.time = nn.Embedding(2 * SLOTS + 7, EMBEDDING, _weight=torch.zeros(2 * SLOTS + 7, EMBEDDING))
        self.place = nn.Parameter(0.1 * torch.randn(len(zones), 1, EMBEDDING))
        self.first = GraphBlock(LAGS + EMBEDDING, WIDTH)
        self.second = GraphBlock(WIDTH, WIDTH)
        self.dropoff = GraphBlock(LAGS, WIDTH // 2)
        joined = 2 * WIDTH + WIDTH // 2 + 2 * LAGS + 2 * EMBEDDING
        self.head = nn.Sequential(nn.Linear(joined, 2 * WIDTH), nn.ReLU(), nn.Linear(2 * WIDTH, 1))

    def forward(self, lags: Tensor, when: Tensor) -> Tensor:
        """(zones, batch) requests, from the `inputs` of a batch."""
        pickups, dropoffs = lags.split(LAGS, dim=2)
        time = self.time(when).sum(dim=1).expand(len(lags), -1, -1)
        first = self.first(torch.cat([pickups, time], dim=2), self._ring)
        second = self.second(first, self._ring)
        parts = [first, second, self.dropoff(dropoffs, self._ring), lags, time, self.place.expand_as(time)]
        demand: Tensor = self.head(torch.cat(parts, dim=2))[..., 0] * self.unit
        return demand

    def inputs(self, day: Counts, epochs: IntArray) -> tuple[Tensor, Tensor]:
        """(zones, epochs, 2 * LAGS) the stages that end with each of `epochs`, and (epochs, 2) the target's time.

        The hours before the day are filled with its mean so far.
        """
        counts = np.stack([day.pickups[:, self.zones], day.dropoffs[:, self.zones]], axis=2)
        total = np.concatenate([np.zeros_like(counts[:1]), counts.cumsum(axis=0)]).astype(np.float32)
        # A stage's count is the difference of the running total at its two edges, the latest edge first.
        edges = epochs[:, None] + 1 - self.stage * np.arange(LAGS + 1)
        before_day = (edges.clip(max=0) / (epochs[:, None] + 1))[..., None, None] * total[epochs + 1, None]
        lags = -np.diff(total[edges.clip(0)] + before_day, axis=1) / (self._usual + 1)

        # The embedding has a row for each slot of a weekday, each slot of a weekend day, and each day of the week.
        weekend = is_weekend(day.weekday)
        kind = weekend if weekend in self._kinds else not weekend
        slot = ((self._first_epoch + epochs + 1) * self._epoch_seconds // SLOT_SECONDS).clip(max=SLOTS - 1)
        when = np.column_stack([kind * SLOTS + slot, np.full(len(epochs), 2 * SLOTS + day.weekday)])
        return torch.tensor(lags.transpose(2, 0, 3, 1), dtype=torch.float32).flatten(2), torch.tensor(when)

    def forecast(self, today: Counts) -> FloatArray:
        """(zones,) for the stage after the latest epoch."""
        with one_thread(), torch.no_grad():
            lags, when = self.inputs(today, np.array([today.epoch]))
            return np.asarray(self(lags, when)[:, 0].clip(0).numpy())

    def arrays(self) -> Arrays:
        """A copy of the weights."""
        return {name: weights.numpy().copy() for name, weights in self.state_dict().items()}

    def load_arrays(self, arrays: Arrays) -> None:
        self.load_state_dict({name: torch.tensor(weights) for name, weights in arrays.items()})


def _ring_means(neighbours: IntArray, zones: IntArray) -> Tensor:
    """(zones, zones) sparse: each row averages a zone's neighbours, as far as they are among `zones`."""
    row, side = np.nonzero(np.isin(neighbours[zones], zones))
    index = torch.tensor(np.stack([row, np.searchsorted(zones, neighbours[zones[row], side])]))
    shares = torch.tensor(1 / np.bincount(row)[row], dtype=torch.float32)
    return torch.sparse_coo_tensor(index, shares, (len(zones),) * 2, check_invariants=True).coalesce()
