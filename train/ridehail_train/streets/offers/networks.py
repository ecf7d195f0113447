"""The actor and the critic of the bidders, put together for Stable-Baselines3."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from torch import Tensor, nn

from ridehail_agents.common.one_torch_thread import one_thread
from ridehail_env import RideHailError
from ridehail_env.learning.streets.vehicles.choices import Menu
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.streets.dispatch.regions import REGIONS
from ridehail_train.own_network import stored_network
from ridehail_train.sb3_policies import OnPolicy, zero_layer
from ridehail_train.streets.offers.bidders import Bidders
from ridehail_train.streets.offers.numpy_actor import Network, starting_bids

OURS = ("width", "critic_width", "log_std_init", "best_offers")  # The other settings go to Stable-Baselines3.


class ChoiceNetwork(nn.Module):
    """A score for each row. It starts at zero, and does not use the regions, so it can play in any city."""

    def __init__(self, features: int, regions: int, width: int) -> None:
        super().__init__()
        self.first = nn.Linear(features, width)
        self.middle = nn.Linear(width, width)
        self.last = zero_layer(width, 1)

    def forward(self, rows: Tensor, regions: Tensor) -> Tensor:
        scores: Tensor = self.last(self.middle(self.first(rows).relu()).relu())
        return scores[:, 0]


class Actor(nn.Module):
    """The mean bids of a batch of vehicles, as `OffersActor` makes them. Impossible actions get a constant 0."""

    def __init__(self, menu: Menu, network: Callable[[int, int], nn.Module]) -> None:
        super().__init__()
        self.network = network(len(menu.features), REGIONS)
        self.register_buffer("best_offers", torch.tensor(menu.best_offers))
        self._menu = menu

    def forward(self, seen: Tensor) -> Tensor:
        table = seen.unflatten(1, (len(self._menu.actions), -1))
        possible = table[..., -1] > 0
        possible[:, 0] = possible[:, 1:].any(dim=1)  # A vehicle without a choice needs no scores.
        places = possible.nonzero(as_tuple=True)
        listed = table[places]
        rows = listed[:, : len(self._menu.features)]
        regions = listed[:, len(self._menu.features) : -1].long()
        scores = seen.new_zeros(possible.shape).index_put(places, self.scores(rows, regions))
        bids: Tensor = (starting_bids(self._menu, table) + scores - scores[:, :1]) * possible
        return bids

    def scores(self, rows: Tensor, regions: Tensor) -> Tensor:
        """The network's output, if it has the right shape."""
        if not len(rows):
            return rows.new_zeros(0)
        scores: Tensor = self.network(rows, regions)
        if scores.shape != (len(rows),):
            raise RideHailError(
                f"{type(self.network).__name__} must return one score for each row: the shape ({len(rows)},), "
                f"not {tuple(scores.shape)}. End it with .squeeze(-1)."
            )
        return scores


class Critic(nn.Module):
    """What a vehicle will earn, from its plan as it stands."""

    def __init__(self, features: int, width: int) -> None:
        super().__init__()
        self.network = ChoiceNetwork(features, REGIONS, width)
        self._features = features

    def forward(self, seen: Tensor) -> Tensor:
        values: Tensor = self.network(seen[:, : self._features], None)
        return values[:, None]


def build_model(envs: Bidders, menu: Menu, network: type | None, settings: Mapping[str, Any], seed: int) -> PPO:
    """An untrained model. `network` is the user's class, if there is one."""
    policy = {
        "network": partial(Actor, menu, network or partial(ChoiceNetwork, width=settings["width"])),
        "critic": partial(Critic, len(menu.features), settings["critic_width"]),
        "noise": np.full(len(menu.actions), math.exp(settings["log_std_init"])),
        "net_arch": [],
    }
    options = {name: value for name, value in settings.items() if name not in OURS}
    model = PPO(OnPolicy, envs, policy_kwargs=policy, seed=seed, device="cpu", **options)
    model.policy.log_std.requires_grad_(False)  # With fixed noise, impossible actions cancel out of PPO's ratio.
    return model


def own_network(weights: Mapping[str, FloatArray], menu: Menu, network: type) -> Network:
    """A user's network with stored weights, on NumPy arrays."""
    actor = stored_network(partial(Actor, menu, network), weights, network)

    def scores(rows: FloatArray, regions: IntArray) -> FloatArray:
        with torch.no_grad(), one_thread():
            return np.asarray(actor.scores(torch.from_numpy(rows), torch.from_numpy(regions).long()))

    return scores
