"""Stable-Baselines3 policies that take any network as their actor."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from stable_baselines3.common import policies
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.sac import policies as sac
from stable_baselines3.td3 import policies as td3
from torch import Tensor, nn

from ridehail_env.plumbing.arrays import FloatArray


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
        self._make_critic = critic
        self._noise = noise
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
    """A copy of what a setup's `stored_actor` needs to give the policy's deterministic action."""
    owner = getattr(policy, "actor", policy)
    if owner is policy:
        network = owner.action_net
    elif isinstance(policy, td3.TD3Policy):
        network = owner.mu[0]
    else:
        network = owner.mu
    tensors = owner.features_extractor.state_dict() | network.state_dict()
    weights = {name: tensor.cpu().numpy().copy() for name, tensor in tensors.items()}
    return weights | {"squashed": np.array(policy.squash_output)}


class _Constant(nn.Module):
    def __init__(self, size: int, value: float) -> None:
        super().__init__()
        self.values = nn.Parameter(torch.full((size,), float(value)))

    def forward(self, seen: Tensor) -> Tensor:
        return self.values.expand(len(seen), -1)


def zero_layer(inputs: int, outputs: int) -> nn.Linear:
    """A layer that starts at zero."""
    layer = nn.Linear(inputs, outputs)
    nn.init.zeros_(layer.weight)
    nn.init.zeros_(layer.bias)
    return layer
