"""The built-in network, and what lets a policy call any network of PyTorch."""

import numpy as np
import torch
from torch import nn

from ridehail_agents.common.one_torch_thread import one_thread
from ridehail_env import RideHailError
from ridehail_env.learning.streets.offers.view import OffersView
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.streets.dispatch.regions import REGIONS


class ValueNetwork(nn.Module):
    """Two hidden layers and a straight line. The first layer has a bias for each of a plan's three regions."""

    offsets: torch.Tensor

    def __init__(self, features: int, regions: int, width: int = 64) -> None:
        super().__init__()
        self.first = nn.Linear(features, width)
        self.places = nn.EmbeddingBag(3 * regions, width, mode="sum")
        self.second = nn.Linear(width, width)
        self.output = nn.Linear(width, 1)
        self.line = nn.Linear(features, 1)
        self.register_buffer("offsets", regions * torch.arange(3), persistent=False)
        nn.init.kaiming_normal_(self.first.weight, nonlinearity="linear")
        nn.init.kaiming_normal_(self.second.weight)
        for layer in self.places, self.output, self.line:
            nn.init.zeros_(layer.weight)

    def forward(self, inputs: torch.Tensor, regions: torch.Tensor) -> torch.Tensor:
        """(plans,) values."""
        first = (self.first(inputs) + self.places(regions + self.offsets)).relu_()
        values: torch.Tensor = self.output(self.second(first).relu_()) + self.line(inputs)
        return values[:, 0]


def new_network(own: type | None, view: OffersView, width: int = 64) -> nn.Module:
    """The built-in network of this `width`, or one of the user's `own` class, which is tried on a few plans."""
    features = len(view.plan_features) + len(view.city_features)
    if own is None:
        return ValueNetwork(features, REGIONS, width)
    contract = (
        f"For --algo values, {own.__name__}(features, regions) must map (plans, features) floats and (plans, 3) "
        "numbers of regions to (plans,) values, and have parameters to learn."
    )
    try:
        network: nn.Module = own(features, REGIONS)
        values = TorchNetwork(network.eval())(np.zeros((2, features), np.float32), np.zeros((2, 3), np.int32))
    except (TypeError, ValueError, RuntimeError, AttributeError, IndexError) as error:
        raise RideHailError(f"{contract} It raised {error!r:.200}.") from error
    if values.shape != (2,) or not list(network.parameters()):
        raise RideHailError(f"{contract} For 2 plans it gave the shape {values.shape}.")
    return network


class TorchNetwork:
    """A module as a function on NumPy's arrays."""

    def __init__(self, module: nn.Module) -> None:
        self._module = module

    def __call__(self, inputs: FloatArray, regions: IntArray) -> FloatArray:
        with torch.no_grad(), one_thread():
            return np.asarray(self._module(torch.from_numpy(inputs), torch.from_numpy(regions).long()).numpy())
