"""The learner plays a batch of days, fits the network to their lambda-returns, and repeats."""

import math
from functools import partial
from typing import Any

import numpy as np
import torch

from ridehail_env import RideHailError
from ridehail_env.learning.streets.offers.vector_env import RideHailOffersVectorEnv
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.progress import report
from ridehail_train.base_learner import BaseLearner, State
from ridehail_train.streets.values.network import TorchNetwork, new_network
from ridehail_train.streets.values.policy import ValuePolicy, prior_value
from ridehail_train.streets.values.trajectories import Trajectories, lambda_returns, play_days
from ridehail_train.training_options import Options

ROUNDS = 2  # validations and checkpoints in a training, if it has that many batches of days to play
MOST_IN_A_ROUND = 8  # batches, so that a long training loses little when it is killed
GROUP = 32  # vehicles of one epoch, which are compared with each other
FEWEST_UPDATES = 20  # in a sweep
CHUNK = 2048  # plans that are valued at once, so that they stay in the processor's cache
LAST_RATE = 0.05  # the share of the learning rate that is left at the end


class ValueLearner(BaseLearner):
    """TD(lambda) on the vehicles' credits. No day is kept after its batch, so a checkpoint holds all that matters."""

    def __init__(self, envs: RideHailOffersVectorEnv, options: Options, steps: int) -> None:
        super().__init__(options)
        self._envs = envs
        self._settings = options.settings
        self._steps = 0
        view = envs.view
        self._batch_steps = envs.num_envs * (len(view.clock) - 1)
        batches = math.ceil(steps / self._batch_steps)
        self.total = batches * self._batch_steps
        self._round_steps = min(math.ceil(batches / ROUNDS), MOST_IN_A_ROUND) * self._batch_steps
        self._minutes = float(view.clock[1] - view.clock[0]) / 60  # of an epoch

        torch.manual_seed(options.seed)
        self._network = new_network(options.network_class, view, self._settings["width"]).eval()
        self._optimiser = torch.optim.AdamW(
            self._network.parameters(), weight_decay=self._settings["weight_decay"], fused=True
        )
        self._policy = ValuePolicy(TorchNetwork(self._network), view)

    @property
    def steps(self) -> int:
        return self._steps

    def learn_round(self, doing: str) -> float:
        end = min(self._steps + self._round_steps, self.total)
        rewards = []
        while self._steps < end:
            rewards.append(self._learn_batch(doing))
        return float(np.mean(rewards))

    def weights(self) -> dict[str, FloatArray]:
        return {name: tensor.numpy().copy() for name, tensor in self._network.state_dict().items()}

    def state(self) -> State:
        return {"network": self._network.state_dict(), "optimiser": self._optimiser.state_dict()}

    def load_state(self, state: State, steps: int) -> None:
        self._network.load_state_dict(state["network"])
        self._optimiser.load_state_dict(state["optimiser"])
        self._steps = steps

    def _learn_batch(self, doing: str) -> float:
        """Play a day in each env and learn from them. Returns their mean reward."""
        seed = self.round_seed()
        rng = np.random.default_rng(seed)
        torch.manual_seed(seed)
        played = iter(range(self._steps, self.total, self._envs.num_envs))
        noise = self._settings["exploration"] * max(1 - 2 * self._steps / self.total, 0)
        self._policy.reset()
        act = partial(self._explore, noise, rng)
        days = play_days(self._envs, act, rng, lambda: report(doing, next(played), self.total))

        sweeps = self._settings["sweeps"]
        for sweep in range(sweeps):
            progress = (self._steps + self._batch_steps * sweep / sweeps) / self.total
            for group in self._optimiser.param_groups:
                group["lr"] = self._settings["learning_rate"] * (1 - (1 - LAST_RATE) * progress)
            self._sweep(days, rng)
        self._steps += self._batch_steps
        return float(days.rewards.mean())

    def _explore(self, noise: float, rng: np.random.Generator, seen: dict[str, Any]) -> dict[str, FloatArray]:
        """The policy's actions, with noise on the moves, so that it finds out what they are worth."""
        actions = self._policy.act(seen)
        if noise and "moves" in actions:
            weighed = actions["moves"] != 0
            actions["moves"][weighed] += noise * rng.standard_normal(weighed.sum(), np.float32)
        return actions

    def _sweep(self, days: Trajectories, rng: np.random.Generator) -> None:
        """Work out the days' returns by the network as it is, and then fit it to them."""
        settings = self._settings
        vehicles = days.credits.shape[2]
        if vehicles < 2:  # Values are learnt from the differences between vehicles.
            return
        inputs = torch.from_numpy(days.inputs).flatten(end_dim=2)
        regions = torch.from_numpy(days.regions).flatten(end_dim=2)
        with torch.no_grad():
            chunks = map(self._values, inputs.split(CHUNK), regions.split(CHUNK))
            values = torch.cat(list(chunks)).numpy().reshape(days.credits.shape)
        discount = settings["gamma"] ** self._minutes
        trace = settings["td_lambda"] ** self._minutes
        returns = torch.from_numpy(lambda_returns(days.credits, values, discount, trace)).flatten()

        # An update takes a few groups of vehicles, each from one epoch of one day.
        group = min(GROUP, vehicles)
        groups = max(settings["batch_size"] // group, 1)
        updates = max(round(settings["reuse"] / settings["sweeps"] * len(inputs) / (groups * group)), FEWEST_UPDATES)
        epochs = rng.integers(len(inputs) // vehicles, size=(updates, groups, 1))
        members = (rng.integers(vehicles, size=epochs.shape) + np.arange(group)) % vehicles
        self._network.train()
        for rows in torch.from_numpy(epochs * vehicles + members).flatten(start_dim=1):
            errors = self._values(inputs.index_select(0, rows), regions.index_select(0, rows)) - returns[rows]
            # Only differences between vehicles decide anything, so a group's mean error is no loss.
            loss = errors.view(groups, group).var(dim=1).mean()
            self._optimiser.zero_grad()
            loss.backward()
            self._optimiser.step()
        self._network.eval()
        if not loss.isfinite():
            raise RideHailError("The values have grown without bound. Train again with a lower learning_rate.")
        self.logger.record_mean("train/loss", loss.item())

    def _values(self, inputs: torch.Tensor, regions: torch.Tensor) -> torch.Tensor:
        values: torch.Tensor = prior_value(inputs) + self._network(inputs, regions.long())
        return values
