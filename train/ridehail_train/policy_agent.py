"""A trained policy as an agent of the evaluator."""

import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from ridehail_agents import AgentSpec
from ridehail_agents.common.actions import without_moves
from ridehail_agents.common.protocol import Memoryless
from ridehail_env import Action, City, Observation, RideHailError, Rules, Scenario
from ridehail_env.learning.outlook import Outlook
from ridehail_env.learning.view import ZoneView
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.files import PathLike
from ridehail_env.rules import PAPER_RULES
from ridehail_train import folder as stored
from ridehail_train.numpy_network import Network
from ridehail_train.suitability import Fit

WARM_START = "value-table"


class PolicyAgent(Memoryless):
    """Plays a network's mean action, so its seed changes nothing."""

    def __init__(self, view: ZoneView, weights: Mapping[str, FloatArray], rules: Rules = PAPER_RULES) -> None:
        self._view, self._network, self._rules = view, Network(weights, view), rules

    def act(self, obs: Observation) -> Action:
        action = self._view.action(obs, self._network(self._view.observe(obs)))
        return without_moves(obs, action, self._rules) if isinstance(action, np.ndarray) else action


@dataclass(frozen=True)
class Policy:
    """Builds the agent. It carries the policy's bytes, so it can be sent to a machine that lacks the folder."""

    name: str
    fit: Fit = field(hash=False)
    archive: bytes = field(repr=False)

    @property
    def fingerprint(self) -> str:
        """A hash that changes whenever the policy does."""
        return stored.digest(self.archive + json.dumps(asdict(self.fit)).encode())

    def doubts(self, history: Scenario, fleet: IntArray, rules: Rules) -> list[str]:
        """Refuse what the policy does not fit, and say what makes its score doubtful."""
        return list(self.fit.check(self.name, stored.unpack(self.archive)["zones"], history, int(np.sum(fleet)), rules))

    def __call__(
        self, city: City, history: Scenario, fleet: IntArray, *, rules: Rules = PAPER_RULES, warm_start: str = ""
    ) -> PolicyAgent:
        arrays = stored.unpack(self.archive)
        if warm_start not in ("", WARM_START if "base_values" in arrays else ""):
            raise RideHailError(f"warm_start only says how {self.name} was trained. Leave it unset.")
        self.doubts(history, fleet, rules)
        outlook = Outlook(*(arrays[part.name][()] for part in fields(Outlook)))
        view = ZoneView(history, outlook, int(np.sum(fleet)), self.fit.rules, arrays.get("base_values"))
        return PolicyAgent(view, arrays, rules)


def archive_of(outlook: Outlook, base_values: FloatArray | None, weights: Mapping[str, FloatArray]) -> bytes:
    """Everything that `Policy` needs to rebuild the view and the network."""
    base: dict[str, Any] = {} if base_values is None else {"base_values": base_values}
    return stored.pack({**vars(outlook), **base, **weights})


def load(folder: PathLike) -> AgentSpec:
    """The best policy of a training, as an agent for `evaluate`. No code is run from the folder.

    It is named as `folder` is written, and a warm start is shown beside the name.
    """
    name = os.fspath(folder)
    manifest, archive = stored.read(Path(name))
    try:
        fit = Fit(**{part.name: manifest["fit"][part.name] for part in fields(Fit)})
        settings = {"warm_start": WARM_START} if manifest["options"]["warm_start"] else {}
    except (KeyError, TypeError) as error:
        raise stored.FORMAT.damaged(Path(name), "its manifest is incomplete") from error
    return AgentSpec(name, Policy(name, fit, archive), settings)
