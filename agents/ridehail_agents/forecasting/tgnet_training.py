"""Training TGNet: squared error, then absolute error, each until the validation error stops falling."""

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import l1_loss, mse_loss

from ridehail_agents.common.cache import Arrays
from ridehail_agents.forecasting.forecaster import Counts
from ridehail_agents.forecasting.tgnet_network import TGNet
from ridehail_env import Scenario
from ridehail_env.plumbing.progress import report

PHASES = (("squared", mse_loss, 6e-3), ("absolute", l1_loss, 4e-3))  # the loss, and its first learning rate
BATCH = 16  # examples in a step
STEPS = 400  # in a pass
VALIDATION = 0.15  # The latest examples, this share of all, are kept for validation.
PATIENCE = 3  # A phase ends after this many passes without a better validation error.
MOST_VALUES = 2_000_000  # If examples times zones would exceed this, only every few epochs become an example.


def train(network: TGNet, history: Scenario, passes: int) -> Arrays:
    """The weights with the least absolute error on the validation examples."""
    lags, when, target = _examples(network, history)
    training = max(1, int(len(when) * (1 - VALIDATION)))
    # The last training targets overlap the first validation targets, so a stage is left out between them.
    validation = torch.arange(min(training + network.stage, len(when) - 1), len(when))

    def predicted(batch: Tensor) -> tuple[Tensor, Tensor]:
        return network(lags[:, batch], when[batch]), target[:, batch]

    for name, loss, rate in PHASES:
        optimiser = torch.optim.Adam(network.parameters(), rate)
        best = network.arrays()
        least_error = np.inf
        stalled = 0
        for done in range(passes + 1):
            report(f"Training TGNet on {name} error", done, passes)
            with torch.no_grad():
                error = sum(float(loss(*predicted(batch), reduction="sum")) for batch in validation.split(4 * BATCH))
            if error < least_error:
                best = network.arrays()
                least_error = error
                stalled = 0
            else:
                stalled += 1
                rate /= 2
            if stalled == PATIENCE or done == passes:
                break
            for step, batch in enumerate(torch.randint(training, (STEPS, BATCH))):
                optimiser.param_groups[0]["lr"] = rate * (1 - step / STEPS)  # The rate falls to 0 within each pass.
                optimiser.zero_grad()
                loss(*predicted(batch)).backward()
                optimiser.step()
        network.load_arrays(best)
    return network.arrays()


def _examples(network: TGNet, history: Scenario) -> tuple[Tensor, Tensor, Tensor]:
    """The network's inputs and its (zones, examples) targets, in order of time."""
    last = history.epochs - 1
    parts = []
    every = 1 + len(history.days) * history.epochs * len(network.zones) // MOST_VALUES
    for number, date in enumerate(history.dates):
        day = Counts.of(history, date)
        epochs = np.arange(min(number % every, last), history.epochs, every)
        pickups = day.pickups[:, network.zones]
        target = sum(pickups[np.minimum(epochs + ahead, last)] for ahead in range(1, network.stage + 1))
        parts.append((*network.inputs(day, epochs), torch.tensor(np.transpose(target), dtype=torch.float32)))
    lags, when, targets = zip(*parts, strict=True)
    return torch.cat(lags, dim=1), torch.cat(when), torch.cat(targets, dim=1)
