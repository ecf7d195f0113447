"""The critic of PPO and A2C, which compares envs that play the same day.

An env's reward is its lead over the mean of its group, so the value to learn is the lead that is still to come.
The critic estimates it zone by zone. It takes the env's counts of vehicles less the group's mean counts, and
multiplies each difference by a learned worth.
"""

from collections.abc import Callable, Generator
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.type_aliases import RolloutBufferSamples
from torch import Tensor, nn

from ridehail_env.learning.zones import features as live
from ridehail_env.learning.zones.feature_tools import HOUR, SOON
from ridehail_env.learning.zones.scores import PRICE_SCALE, VALUE_SCALE
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_train.sb3_policies import zero_layer
from ridehail_train.zones.actor import Features, ZoneLayers
from ridehail_train.zones.layout import Layout

TERMS = 6  # that `_leads` gives
STOCK = 0  # the term that counts all of a zone's vehicles
TO_GO = 3  # the term that sums the epochs until they arrive


class GroupCritic(nn.Module):
    """Its batches hold whole groups, one after another. `scale` is the reward that stands for a mean trip.

    It starts from the worth that the actor's rule, with the weight and the price in `start`, gives a vehicle.
    """

    def __init__(
        self, layout: Layout, width: int, features: Callable[[], Features], start: FloatArray, group: int, scale: float
    ) -> None:
        super().__init__()
        self.features = features()
        self.layers = ZoneLayers(layout, width)
        self.head = zero_layer(width, TERMS)
        self.head.bias.data[TO_GO] = -PRICE_SCALE * SOON * float(start[1])
        self._weight = float(start[0])
        self._group = group
        self._scale = scale

    def forward(self, seen: Tensor) -> Tensor:
        if len(seen) % self._group:  # The reward is relative to a group's mean, so it is zero for a single env.
            return seen.new_zeros(len(seen), 1)
        mean = seen.unflatten(0, (-1, self._group)).mean(dim=1)
        worth = self.head(self.layers(*self.features(mean))).permute(2, 1, 0).contiguous()
        worth[STOCK] -= VALUE_SCALE / 2 * self._weight * self.features.split(mean)[1][..., live.SURPLUS_SOON]
        lead: Tensor = (self._leads(*self.features.split(seen)) * worth[:, :, None]).sum(dim=(0, 3))
        return self._scale * lead.view(-1, 1)

    def _leads(self, city: Tensor, zones: Tensor) -> Tensor:
        """(terms, groups, envs, zones) each env's counts less its group's mean, from the features' log scale."""
        columns = zones[..., : live.ARRIVING_IN + 1].permute(2, 0, 1).contiguous()
        log_fleet = city[:, live.FLEET, None] * live.LOG_MOST
        idle, waiting, soon, later = (columns[: live.ARRIVING_IN] * log_fleet).exp() - 1
        to_go = (soon + later) * columns[live.ARRIVING_IN] / (1 - columns[live.ARRIVING_IN]) * (HOUR / SOON)
        stock = (idle + soon + later).unflatten(0, (-1, self._group))
        squared = (stock - stock.mean(dim=1, keepdim=True)).square()
        # This term grows with the stock's distance from the mean, so that a further vehicle can be worth less.
        bend = (squared / (1 + squared.mean(dim=1, keepdim=True)).sqrt()).flatten(0, 1) / 4
        terms = torch.stack([2 * stock.flatten(0, 1), idle, later, to_go, waiting, bend])
        terms = terms.unflatten(1, (-1, self._group))
        return torch.sub(terms, terms.mean(dim=2, keepdim=True))


class GroupBuffer(RolloutBuffer):
    """Its minibatches are made of whole groups at one step."""

    def __init__(self, *args: Any, group: int, **options: Any) -> None:
        super().__init__(*args, **options)
        self._group = group

    def get(self, batch_size: int | None = None) -> Generator[RolloutBufferSamples, None, None]:
        """The rollout in random order."""
        steps = self.buffer_size * self.n_envs
        parts = self.observations, self.actions, self.values, self.log_probs, self.advantages, self.returns
        rows = np.random.permutation(np.arange(steps).reshape(-1, self._group))  # noqa: NPY002 (SB3 seeds this one)
        for batch in np.array_split(rows, max(steps // max(batch_size or steps, self._group), 1)):
            taken = (part.reshape(steps, *part.shape[2:])[batch.ravel()] for part in parts)
            yield RolloutBufferSamples(*(self.to_torch(part, copy=False) for part in taken))
