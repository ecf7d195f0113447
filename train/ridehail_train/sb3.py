"""A policy for your own Stable-Baselines3 script or for rl-zoo3."""

from functools import partial
from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from ridehail_env import RideHailError
from ridehail_env.learning.zones.features import CITY_FEATURES, ZONE_FEATURES
from ridehail_train.sb3_policies import OnPolicy, zero_layer
from ridehail_train.zones.actor import effective_parts
from ridehail_train.zones.numpy_actor import GAIN

__all__ = ["SharedZonesPolicy"]

SPREAD = 4.0  # Most features lie within about a quarter of 0.


class SharedZonesPolicy(OnPolicy):
    """For PPO and A2C on the flat `RideHailValues-v1`: one small network values every zone. It starts as greedy.

    Give it the env's own observations, not normalised ones.
    """

    def __init__(
        self, observation_space: Any, action_space: Any, lr_schedule: Schedule, width: int = 16, **options: Any
    ) -> None:
        self._width = width
        network = partial(_EachZone, *_shape(observation_space, action_space), width)
        options = {"net_arch": {"pi": [], "vf": [64, 64]}} | options
        super().__init__(observation_space, action_space, lr_schedule, network=network, **options)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"width": self._width}


class _EachZone(nn.Module):
    def __init__(self, zones: int, features: int, moves: bool, width: int) -> None:
        super().__init__()
        self.city = nn.Linear(len(CITY_FEATURES), width)
        self.zone = nn.Linear(features, width)
        self.middle = nn.Linear(width, width)
        self.head = zero_layer(width, 1 + moves)
        self.price = zero_layer(width, 1)
        self._zones = zones

    def forward(self, seen: Tensor) -> Tensor:
        city = seen[:, : len(CITY_FEATURES)]
        zones = seen[:, len(CITY_FEATURES) :].unflatten(1, (self._zones, -1))
        hidden = self.middle((self.zone(SPREAD * zones) + self.city(city)[:, None]).relu()).relu()
        values, *sent = self.head(hidden).unbind(2)
        action = torch.cat([GAIN * values, GAIN * self.price(hidden.mean(dim=1)), *sent], dim=1)
        return action if sent else action * effective_parts(zones)


def _shape(observation_space: Any, action_space: Any) -> tuple[int, int, bool]:
    """The zones, the features of each, and whether vehicles move."""
    if isinstance(observation_space, spaces.Box) and isinstance(action_space, spaces.Box):
        for moves in False, True:
            zones, odd = divmod(action_space.shape[0] - 1, 1 + moves)
            features, left = divmod(observation_space.shape[0] - len(CITY_FEATURES), max(zones, 1))
            if not odd and not left and features - len(ZONE_FEATURES) in (0, 1, 2):
                return zones, features, moves
    raise RideHailError("SharedZonesPolicy needs the flat form of RideHailValues-v1, or of a task's id.")
