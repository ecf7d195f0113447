"""The networks that act in `RideHailValues-v0`. `numpy_actor.py` has the same arithmetic for stored policies."""

import torch
from gymnasium import spaces
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import Tensor, nn

from ridehail_env.learning.zones.feature_tools import neighbour_weights
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_train.sb3_policies import zero_layer
from ridehail_train.zones.numpy_actor import CLIP


class Normalise(BaseFeaturesExtractor):
    """Fixed means and deviations inside the policy, so that a saved model takes the environment's own observations."""

    mean: Tensor
    std: Tensor

    def __init__(self, observation_space: spaces.Box, mean: FloatArray, std: FloatArray) -> None:
        super().__init__(observation_space, len(mean))
        self.register_buffer("mean", torch.tensor(mean))
        self.register_buffer("std", torch.tensor(std))

    def forward(self, observations: Tensor) -> Tensor:
        return (observations - self.mean).div_(self.std).clamp_(-CLIP, CLIP)


class FlatNetwork(nn.Module):
    """Two hidden layers on the whole observation."""

    def __init__(self, inputs: int, outputs: int, width: int) -> None:
        super().__init__()
        self.first = nn.Linear(inputs, width)
        self.middle = nn.Linear(width, width)
        self.head = zero_layer(width, outputs)

    def forward(self, seen: Tensor) -> Tensor:
        action: Tensor = self.head(self.middle(self.first(seen).tanh()).tanh())
        return action


class ZoneNetwork(nn.Module):
    """One small network applied to every zone. A zone sees itself, the mean of its neighbours, and the city."""

    neighbours: Tensor
    parts: Tensor

    def __init__(self, neighbours: IntArray, city_features: int, zone_features: int, moves: bool, width: int) -> None:
        super().__init__()
        self.register_buffer("neighbours", torch.tensor(neighbours.clip(min=0)), persistent=False)
        self.register_buffer("parts", torch.tensor(neighbour_weights(neighbours)), persistent=False)
        self.own = nn.Linear(2 * zone_features, width)
        self.city = nn.Linear(city_features, width)
        self.middle = nn.Linear(width, width)
        self.head = zero_layer(width, 1 + moves)
        self.price = zero_layer(width, 1)

    def forward(self, seen: Tensor) -> Tensor:
        # Zones come first, so that the neighbours' means of the whole batch are one weighted sum of rows.
        first = self.city.in_features
        zones = len(self.neighbours)
        rows = seen[:, first:].unflatten(1, (zones, -1)).transpose(0, 1).contiguous()
        around = nn.functional.embedding_bag(
            self.neighbours, rows.flatten(1), mode="sum", per_sample_weights=self.parts
        )
        rows = torch.cat([rows, around.view_as(rows)], dim=2)
        hidden = self.middle((self.own(rows) + self.city(seen[:, :first])).tanh()).tanh()
        values, *sent = self.head(hidden).permute(2, 1, 0)
        return torch.cat([values, self.price(hidden.mean(dim=0)), *sent], dim=1)
