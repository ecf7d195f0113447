"""Stable-Baselines3 policies that take any network as their actor, and the networks of the first release.

The first release's checkpoints name these classes, so they stay here.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common import policies
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.sac import policies as sac
from stable_baselines3.td3 import policies as td3
from torch import Tensor, nn

from ridehail_env.learning.v0.features import neighbour_weights
from ridehail_env.plumbing.arrays import FloatArray, IntArray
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
        self.first, self.middle, self.head = nn.Linear(inputs, width), nn.Linear(width, width), silent(width, outputs)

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
        self.own, self.city = nn.Linear(2 * zone_features, width), nn.Linear(city_features, width)
        self.middle, self.head, self.price = nn.Linear(width, width), silent(width, 1 + moves), silent(width, 1)

    def forward(self, seen: Tensor) -> Tensor:
        # Zones come first, so that the neighbours' means of the whole batch are one weighted sum of rows.
        first, zones = self.city.in_features, len(self.neighbours)
        rows = seen[:, first:].unflatten(1, (zones, -1)).transpose(0, 1).contiguous()
        around = nn.functional.embedding_bag(
            self.neighbours, rows.flatten(1), mode="sum", per_sample_weights=self.parts
        )
        rows = torch.cat([rows, around.view_as(rows)], dim=2)
        hidden = self.middle((self.own(rows) + self.city(seen[:, :first])).tanh()).tanh()
        values, *sent = self.head(hidden).permute(2, 1, 0)
        return torch.cat([values, self.price(hidden.mean(dim=0)), *sent], dim=1)


class _WithNetwork:
    """Takes `network`, which makes the actor, from the arguments of a policy."""

    def __init__(self, *args: Any, network: Callable[[], nn.Module], **options: Any) -> None:
        self._make_network = network
        super().__init__(*args, **options)


class OnPolicy(_WithNetwork, policies.ActorCriticPolicy):
    """For PPO and A2C. `critic` makes a network in place of the usual one; `noise` is each action's deviation."""

    def __init__(
        self, *args: Any, critic: Callable[[], nn.Module] | None = None, noise: FloatArray | None = None, **options: Any
    ) -> None:
        self._make_critic, self._noise = critic, noise
        super().__init__(*args, **options)

    def _build(self, lr_schedule: Schedule) -> None:
        super()._build(lr_schedule)
        self.action_net = self._make_network()
        if self._make_critic:
            self.value_net = self._make_critic()  # type: ignore[assignment]
        if self._noise is not None:
            self.log_std.data = torch.tensor(self._noise, dtype=torch.float32).log()
        self.optimizer = self.optimizer_class(self.parameters(), **{"lr": lr_schedule(1), **self.optimizer_kwargs})


class SoftPolicy(_WithNetwork, sac.SACPolicy):
    """For SAC. Its noise starts as narrow as that of the other algorithms."""

    def make_actor(self, features_extractor: BaseFeaturesExtractor | None = None) -> sac.Actor:
        actor: Any = super().make_actor(features_extractor)
        actor.mu = self._make_network()
        actor.log_std = _Constant(actor.log_std.out_features, actor.log_std_init)
        return actor.to(self.device)  # type: ignore[no-any-return]


class DeterministicPolicy(_WithNetwork, td3.TD3Policy):
    """For TD3."""

    def make_actor(self, features_extractor: BaseFeaturesExtractor | None = None) -> td3.Actor:
        actor = super().make_actor(features_extractor)
        actor.mu = nn.Sequential(self._make_network(), nn.Tanh())
        return actor.to(self.device)


def weights_of(policy: Any) -> dict[str, FloatArray]:
    """A copy of what a world's `player` needs to give the policy's deterministic action."""
    owner = getattr(policy, "actor", policy)
    network = owner.action_net if owner is policy else owner.mu[0] if isinstance(policy, td3.TD3Policy) else owner.mu
    tensors = owner.features_extractor.state_dict() | network.state_dict()
    weights = {name: tensor.cpu().numpy().copy() for name, tensor in tensors.items()}
    return weights | {"squashed": np.array(policy.squash_output)}


class _Constant(nn.Module):
    def __init__(self, size: int, value: float) -> None:
        super().__init__()
        self.values = nn.Parameter(torch.full((size,), float(value)))

    def forward(self, seen: Tensor) -> Tensor:
        return self.values.expand(len(seen), -1)


def silent(inputs: int, outputs: int) -> nn.Linear:
    """A layer that starts at zero."""
    layer = nn.Linear(inputs, outputs)
    nn.init.zeros_(layer.weight)
    nn.init.zeros_(layer.bias)
    return layer
