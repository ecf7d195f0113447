"""The networks that act on streets. The actor starts at the zero action."""

import torch
from torch import Tensor, nn

from ridehail_env.learning.streets.features import CITY_FEATURES, REGION_FEATURES, TERMS
from ridehail_train.sb3_policies import silent
from ridehail_train.streets.numpy_actor import GAIN

CITY = len(CITY_FEATURES)
LEAD_GAIN = 10.0  # Envs that play one day differ by about a tenth in a feature.


class StreetNetwork(nn.Module):
    """The terms' weights from the city's features, and each region's value from its own, by one shared layer."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.constant = nn.Parameter(torch.zeros(len(TERMS)))
        self.city, self.terms = nn.Linear(CITY, width), silent(width, len(TERMS))
        self.region, self.value = nn.Linear(len(REGION_FEATURES), width), silent(width, 1)

    def forward(self, seen: Tensor) -> Tensor:
        terms = self.constant + GAIN * self.terms(self.city(seen[:, :CITY]).tanh())
        values = GAIN * self.value(self.region(seen[:, CITY:].unflatten(1, (-1, len(REGION_FEATURES)))).tanh())[..., 0]
        return torch.cat([terms, values - values.mean(dim=1, keepdim=True)], dim=1)


class StreetCritic(nn.Module):
    """An env's lead still to come: how its fleet differs from its group's mean, times a learnt worth of that."""

    def __init__(self, width: int, group: int) -> None:
        super().__init__()
        self.city, self.worth, self._group = nn.Linear(CITY, width), silent(width, CITY), group

    def forward(self, seen: Tensor) -> Tensor:
        if len(seen) % self._group:  # An env on its own leads nobody.
            return seen.new_zeros(len(seen), 1)
        city = seen[:, :CITY].unflatten(0, (-1, self._group))
        mean = city.mean(dim=1, keepdim=True)
        lead: Tensor = (city - mean) * self.worth(self.city(mean).tanh())
        return LEAD_GAIN * lead.sum(dim=2).view(-1, 1)
