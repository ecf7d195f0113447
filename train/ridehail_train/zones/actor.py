"""The networks that act in `RideHailValues-v1`. `numpy_actor.py` has the same arithmetic for stored policies.

The built-in ones start at zero, so training starts from the rule that they are added to.
"""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from ridehail_env import RideHailError
from ridehail_env.learning.zones.feature_tools import neighbour_weights
from ridehail_env.learning.zones.features import IDLE, OPEN, SURPLUS_SOON, WANTED
from ridehail_env.learning.zones.graph import DEMAND
from ridehail_env.learning.zones.scores import VALUE_SCALE
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_train.sb3_policies import zero_layer
from ridehail_train.zones.layout import Layout
from ridehail_train.zones.numpy_actor import CLIP, GAIN


class Features(nn.Module):
    """Splits flat observations into the city's and the zones' features, and standardises them."""

    mean: Tensor  # the city's features, then one zone's
    std: Tensor

    def __init__(self, layout: Layout, mean: FloatArray, std: FloatArray) -> None:
        super().__init__()
        self._first = len(layout.city_features)
        self._zones = layout.zones
        self.register_buffer("mean", torch.tensor(mean, dtype=torch.float32))
        self.register_buffer("std", torch.tensor(std, dtype=torch.float32))

    def split(self, seen: Tensor) -> tuple[Tensor, Tensor]:
        """(batch, features) and (batch, zones, features), as the env gives them."""
        return seen[:, : self._first], seen[:, self._first :].unflatten(1, (self._zones, -1))

    def forward(self, seen: Tensor) -> list[Tensor]:
        spans = slice(self._first), slice(self._first, None)
        return [
            (part - self.mean[span]).div_(self.std[span]).clamp_(-CLIP, CLIP)
            for part, span in zip(self.split(seen), spans, strict=True)
        ]


def effective_parts(zones: Tensor) -> Tensor:
    """(batch, zones + 1) which parts of an action without moves can have an effect, from the zones' raw features.

    They are the price, and the value of a zone that a vehicle can be sent from or to now. Leaving out the others
    keeps their noise out of the gradient.
    """
    return nn.functional.pad(zones[..., IDLE] * zones[..., OPEN] + zones[..., WANTED] > 0, (0, 1), value=True)


class Actor(nn.Module):
    """The `surplus` rule with the weight and the price in `start`, plus the output of `network`."""

    start: Tensor

    def __init__(
        self,
        layout: Layout,
        network: Callable[[Layout], nn.Module],
        mean: FloatArray,
        std: FloatArray,
        start: FloatArray,
    ) -> None:
        super().__init__()
        self.features = Features(layout, mean, std)
        self.network = network(layout)
        self._size = layout.action_size
        self.register_buffer("start", torch.tensor(start, dtype=torch.float32))

    def forward(self, seen: Tensor) -> Tensor:
        zones = self.features.split(seen)[1]
        values = -self.start[0] * zones[..., SURPLUS_SOON]
        rule = torch.cat([values, self.start[1].expand(len(seen), 1)], dim=1)
        change = self.network(*self.features(seen))
        if getattr(change, "shape", None) != (len(seen), self._size):
            raise RideHailError(
                f"{type(self.network).__name__} must return a tensor of shape (batch, layout.action_size), here "
                f"{len(seen), self._size}, not {tuple(change.shape) if isinstance(change, Tensor) else type(change)}."
            )
        if rule.shape[1] == self._size:
            change = change * effective_parts(zones)
        action: Tensor = change + nn.functional.pad(rule, (0, self._size - rule.shape[1]))
        return action


class ZoneLayers(nn.Module):
    """Two hidden layers. A zone sees itself, the city, where its trips go and, with moves, its neighbours."""

    def __init__(self, layout: Layout, width: int) -> None:
        super().__init__()
        origin, destination = torch.tensor(layout.edge_index)
        first = torch.searchsorted(origin, torch.arange(layout.zones))
        demand = torch.tensor(layout.edges[:, DEMAND])
        self._links: list[tuple[Tensor, Tensor | None, Tensor]] = [(destination, first, demand)]
        if layout.moves:
            weights = torch.tensor(neighbour_weights(layout.neighbours))
            self._links.append((torch.tensor(layout.neighbours.clip(min=0)), None, weights))
        self.own = nn.Linear((2 + layout.moves) * len(layout.zone_features), width, bias=False)
        self.city = nn.Linear(len(layout.city_features), width)
        self.middle = nn.Linear(width, width)

    def forward(self, city: Tensor, zones: Tensor) -> Tensor:
        """(zones, batch, width). Zones come first, so that a mean over links is one weighted sum of rows."""
        rows = zones.transpose(0, 1).contiguous()
        around = [
            nn.functional.embedding_bag(ends, rows.flatten(1), first, mode="sum", per_sample_weights=parts).view_as(
                rows
            )
            for ends, first, parts in self._links
        ]
        hidden: Tensor = self.middle(self.own(torch.cat([rows, *around], dim=2)).add_(self.city(city)).relu_())
        return hidden.relu()


class SharedNetwork(nn.Module):
    """One small network for every zone. A zone's share to send also follows how much more a neighbour is worth."""

    def __init__(self, layout: Layout, width: int) -> None:
        super().__init__()
        self.layers = ZoneLayers(layout, width)
        self.head = zero_layer(width, 1 + 2 * layout.moves)
        self.first_price = nn.Linear(len(layout.city_features), width)
        self.price = zero_layer(width, 1)
        own = np.arange(layout.zones)[:, None]
        self._near = torch.tensor(np.where(layout.neighbours < 0, own, layout.neighbours))

    def forward(self, city: Tensor, zones: Tensor) -> Tensor:
        values, *sending = self.head(self.layers(city, zones)).unbind(2)
        parts = [GAIN * values.T, GAIN * self.price(self.first_price(city).relu())]
        if sending:
            worth = VALUE_SCALE * GAIN * values.detach()
            parts.append((sending[0] + sending[1] * (worth[self._near].amax(dim=1) - worth)).T)
        return torch.cat(parts, dim=1)


class WholeNetwork(nn.Module):
    """Two hidden layers on the whole observation."""

    def __init__(self, layout: Layout, width: int) -> None:
        super().__init__()
        self.first = nn.Linear(len(layout.city_features) + layout.zones * len(layout.zone_features), width)
        self.middle = nn.Linear(width, width)
        self.head = zero_layer(width, layout.action_size)

    def forward(self, city: Tensor, zones: Tensor) -> Tensor:
        action: Tensor = self.head(self.middle(self.first(torch.cat([city, zones.flatten(1)], dim=1)).tanh()).tanh())
        return GAIN * action
