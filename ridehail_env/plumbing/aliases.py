"""Released module paths that have moved. Imports, pickles and entry points that name them keep working."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {  # The released path, and the module or modules that hold its names now.
    "ridehail_agents.actions": "ridehail_agents.common.actions",
    "ridehail_agents.agent": "ridehail_agents.common.protocol",
    "ridehail_agents.baselines": "ridehail_agents.gd ridehail_agents.random",
    "ridehail_agents.bound": "ridehail_agents.evaluation.bound",
    "ridehail_agents.cache": "ridehail_agents.common.cache",
    "ridehail_agents.forecasting.network": "ridehail_agents.forecasting.layers",
    "ridehail_agents.forecasting.scoring": "ridehail_agents.forecasting.accuracy",
    "ridehail_agents.forecasting.training": "ridehail_agents.forecasting.descent",
    "ridehail_agents.likeness": "ridehail_agents.history.likeness",
    "ridehail_agents.metrics": "ridehail_agents.evaluation.metrics",
    "ridehail_agents.registry": "ridehail_agents.evaluation.registry",
    "ridehail_agents.results": "ridehail_agents.evaluation.results",
    "ridehail_agents.runner": "ridehail_agents.evaluation.runner",
    "ridehail_agents.samples": "ridehail_agents.history.samples",
    "ridehail_agents.shadow.outlook": "ridehail_agents.shadow.end_values",
    "ridehail_agents.shadow.pool": "ridehail_agents.shadow.pooled_days",
    "ridehail_agents.stochastic": "ridehail_agents.flow.stochastic",
    "ridehail_agents.stopwatch": "ridehail_agents.evaluation.stopwatch",
    "ridehail_agents.threads": "ridehail_agents.common.threads",
    "ridehail_agents.torch_threads": "ridehail_agents.common.one_torch_thread",
    "ridehail_agents.two_stage": "ridehail_agents.tsots ridehail_agents.tsonn",
    "ridehail_agents.values": "ridehail_agents.history.hindsight",
    "ridehail_cli.report": "ridehail_agents.evaluation.report",
    "ridehail_env.arrays": "ridehail_env.plumbing.arrays",
    "ridehail_env.env": "ridehail_env.zones.env",
    "ridehail_env.errors": "ridehail_env.plumbing.errors",
    "ridehail_env.files": "ridehail_env.plumbing.files",
    "ridehail_env.learning.env": "ridehail_env.learning.values_env",
    "ridehail_env.ledger": "ridehail_env.zones.ledger",
    "ridehail_env.limits": "ridehail_env.plumbing.limits",
    "ridehail_env.manifest": "ridehail_env.plumbing.manifest",
    "ridehail_env.nearest": "ridehail_env.zones.quadtree",
    "ridehail_env.progress": "ridehail_env.plumbing.progress",
    "ridehail_env.simulator": "ridehail_env.zones.simulator",
    "ridehail_env.sources": "ridehail_env.opening",
    "ridehail_env.step": "ridehail_env.zones.kernels",
    "ridehail_env.synthetic.fit": "ridehail_env.synthetic.city_fit",
    "ridehail_env.synthetic.fitting": "ridehail_env.synthetic.estimate",
    "ridehail_env.synthetic.layout": "ridehail_env.synthetic.districts",
    "ridehail_env.synthetic.sample": "ridehail_env.synthetic.real_trips",
    "ridehail_env.trips.area": "ridehail_env.trips.placing.area",
    "ridehail_env.trips.columns": "ridehail_env.trips.reading.columns",
    "ridehail_env.trips.days": "ridehail_env.trips.placing.days",
    "ridehail_env.trips.delimited": "ridehail_env.trips.reading.delimited",
    "ridehail_env.trips.header": "ridehail_env.trips.reading.header",
    "ridehail_env.trips.networks": "ridehail_env.roads.network",
    "ridehail_env.trips.roads": "ridehail_env.roads.distances",
    "ridehail_env.trips.shapes": "ridehail_env.trips.locating.shapes",
    "ridehail_env.trips.sources": "ridehail_env.plumbing.inputs",
    "ridehail_env.trips.spelling": "ridehail_env.trips.timing.spelling",
    "ridehail_env.trips.tables": "ridehail_env.trips.reading.tables",
    "ridehail_env.trips.times": "ridehail_env.trips.timing.times",
    "ridehail_env.trips.values": "ridehail_env.trips.reading.numeric",
    "ridehail_env.trips.zoning": "ridehail_env.trips.placing.zoning",
    "ridehail_train.agent": "ridehail_train.policy_agent",
    "ridehail_train.fit": "ridehail_train.suitability",
    "ridehail_train.learner": "ridehail_train.rounds",
    "ridehail_train.network": "ridehail_train.numpy_network",
    "ridehail_train.options": "ridehail_train.recipe",
    "ridehail_train.policies": "ridehail_train.torch_networks",
}


class _Aliases(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        homes = [importlib.import_module(name) for name in MOVED[module.__name__].split()]
        if len(homes) == 1:
            sys.modules[module.__name__] = homes[0]
        for home in homes[::-1]:
            vars(module).update({name: value for name, value in vars(home).items() if not name.startswith("__")})


ALIASES = _Aliases()
sys.meta_path.append(ALIASES)


def keep_old_paths(package: str) -> None:
    """Let a package's moved modules be reached as its attributes too, as in `ridehail_env.progress.report`."""

    def moved(name: str) -> ModuleType:
        if f"{package}.{name}" not in MOVED:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return importlib.import_module(f"{package}.{name}")

    vars(sys.modules[package])["__getattr__"] = moved
