"""The critic of PPO and A2C on streets, which compares envs that play the same day."""

from torch import Tensor, nn

from ridehail_train.sb3_policies import zero_layer
from ridehail_train.streets.actor import CITY

LEAD_GAIN = 10.0  # Envs that play one day differ by about a tenth in a feature.


class StreetCritic(nn.Module):
    """Estimates an env's future lead over its group: its features less the group's mean, times learned weights."""

    def __init__(self, width: int, group: int) -> None:
        super().__init__()
        self.city = nn.Linear(CITY, width)
        self.worth = zero_layer(width, CITY)
        self._group = group

    def forward(self, seen: Tensor) -> Tensor:
        if len(seen) % self._group:  # The reward is relative to a group's mean, so it is zero for a single env.
            return seen.new_zeros(len(seen), 1)
        city = seen[:, :CITY].unflatten(0, (-1, self._group))
        mean = city.mean(dim=1, keepdim=True)
        lead: Tensor = (city - mean) * self.worth(self.city(mean).tanh())
        return LEAD_GAIN * lead.sum(dim=2).view(-1, 1)
