"""The network that acts on streets. It starts at the zero action."""

import torch
from torch import Tensor, nn

from ridehail_env.learning.streets.actions import TERMS
from ridehail_env.learning.streets.features import CITY_FEATURES, REGION_FEATURES
from ridehail_train.sb3_policies import zero_layer
from ridehail_train.streets.numpy_actor import GAIN

CITY = len(CITY_FEATURES)


class StreetNetwork(nn.Module):
    """The terms' weights from the city's features, and each region's value from its own, by one shared layer."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.constant = nn.Parameter(torch.zeros(len(TERMS)))
        self.city = nn.Linear(CITY, width)
        self.terms = zero_layer(width, len(TERMS))
        self.region = nn.Linear(len(REGION_FEATURES), width)
        self.value = zero_layer(width, 1)

    def forward(self, seen: Tensor) -> Tensor:
        terms = self.constant + GAIN * self.terms(self.city(seen[:, :CITY]).tanh())
        values = GAIN * self.value(self.region(seen[:, CITY:].unflatten(1, (-1, len(REGION_FEATURES)))).tanh())[..., 0]
        return torch.cat([terms, values - values.mean(dim=1, keepdim=True)], dim=1)
