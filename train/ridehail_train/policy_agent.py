"""A trained policy as an agent of the evaluator."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from ridehail_agents import AgentSpec
from ridehail_agents.common.protocol import need_history
from ridehail_agents.common.viewing import ViewingAgent
from ridehail_env import City, RideHailError, Rules, Scenario
from ridehail_env.learning.v0.demand import MeanDemand
from ridehail_env.learning.views import VIEWS, View
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.files import PathLike
from ridehail_env.rules import PAPER_RULES
from ridehail_train import folder as stored
from ridehail_train.own_network import network_class
from ridehail_train.setups import FIRST_ENV, SETUPS, setup_for
from ridehail_train.suitability import check_suitability
from ridehail_train.training_record import TrainingRecord

VIEW = "view/"  # begins the names of the view's arrays in an archive; the others are the actor's
WARM_START = "value-table"


@dataclass(frozen=True)
class Policy:
    """Builds the agent. It carries the policy's bytes, so it can be sent to a machine that lacks the folder."""

    name: str
    record: TrainingRecord = field(hash=False)
    archive: bytes = field(repr=False)
    env: str = FIRST_ENV  # that it was trained on
    portable: bool = False  # whether its weights can serve other zones
    network: type | None = None  # the user's class, if it was trained with one
    algo: str = "ppo"

    @property
    def worlds(self) -> tuple[str, ...]:
        """The world that it was trained in."""
        return (self.record.rules.world,)

    @property
    def fingerprint(self) -> str | None:
        """A hash that changes whenever the policy does. A user's network is code, for which no hash can stand."""
        return None if self.network else stored.digest(self.archive + json.dumps(self.record.stored()).encode())

    def warnings(self, history: Scenario, fleet: IntArray, rules: Rules) -> list[str]:
        """Refuse what the policy does not suit, and warn of what makes its score doubtful."""
        if self.env != FIRST_ENV:
            need_history(self.name, history)
        zones = None if self.portable else self._parts()[0].get("zones")
        return list(check_suitability(self.name, self.record, zones, history, int(np.sum(fleet)), rules))

    def __call__(
        self, city: City, history: Scenario, fleet: IntArray, *, rules: Rules = PAPER_RULES, warm_start: str = ""
    ) -> ViewingAgent:
        settings, weights = self._parts()
        if warm_start not in ("", WARM_START if "base_values" in settings else ""):
            raise RideHailError(f"warm_start only says how {self.name} was trained. Leave it unset.")
        self.warnings(history, fleet, rules)
        if self.portable and not (self.network and self.record.is_home(history)):
            settings.pop("zones", None)  # Those of this history take their place.
        view = VIEWS[self.env](history, fleet, self.record.rules, **settings)
        actor = setup_for(self.env, self.algo).stored_actor(weights, view, self.network)
        return ViewingAgent(view, actor, rules)

    def _parts(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The view's settings, and the actor's weights."""
        arrays = stored.unpack(self.archive)
        in_format_1 = [part.name for part in fields(MeanDemand)] + ["base_values"] if self.env == FIRST_ENV else []
        names = [name for name in arrays if name.startswith(VIEW) or name in in_format_1]
        return {name.removeprefix(VIEW): arrays.pop(name)[()] for name in names}, arrays


def archive_of(view: View, weights: Mapping[str, FloatArray]) -> bytes:
    """Everything that `Policy` needs to rebuild the view and the network."""
    return stored.pack({**{VIEW + name: array for name, array in view.settings.items()}, **weights})


def load(folder: PathLike, network: type | None = None) -> AgentSpec:
    """The best policy of a training, as an agent for `evaluate`. No code is run from the folder.

    It is named as `folder` is written, and a warm start is shown beside the name. A policy with a user's network
    imports that class by the name that it had in training, unless it is given as `network`.
    """
    name = os.fspath(folder)
    manifest, archive = stored.read(Path(name))
    try:
        record = TrainingRecord.read(manifest["fit"])
        options = manifest["options"]
        settings = {"warm_start": WARM_START} if options["warm_start"] else {}
        env = env_of(manifest, Path(name))
        algo = options["algo"]
        own = options.get("network")
        portable = env != FIRST_ENV and options["policy"] != "mlp" and not settings
    except (KeyError, TypeError) as error:
        raise stored.FORMAT.damaged(Path(name), "its manifest is incomplete") from error
    setup_for(env, algo)  # This refuses an algorithm of a later release.
    if network and not own:
        raise RideHailError(f"{name} was trained with a built-in network. Leave out network=.")
    own = own and network_class(network or own, Path(name))
    return AgentSpec(name, Policy(name, record, archive, env, portable, own, algo), settings)


def env_of(manifest: stored.Manifest, folder: Path) -> str:
    """The id of the env that a stored policy was trained on."""
    env = manifest.get("env") if manifest["format_version"] > 1 else FIRST_ENV
    if not isinstance(env, str):
        raise stored.FORMAT.damaged(folder, "its manifest is incomplete")
    if env not in [setup.env_id for setup in SETUPS]:
        raise RideHailError(f"{folder} was trained on {env:.60}, which this ridehail-env lacks. Upgrade ridehail-env.")
    return env
