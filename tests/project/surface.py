"""What users can rely on, as data. At a release, add what is new to the list: python tests/project/surface.py"""

import dataclasses
import functools
import inspect
import json
import pkgutil
import tempfile
from importlib import import_module
from pathlib import Path

import gymnasium
import pandas as pd
import typer

from ridehail_agents import Evaluation
from ridehail_agents.evaluation.registry import AGENTS, resolve
from ridehail_cli.main import app
from ridehail_env import synthetic_city
from ridehail_env.tasks import TASKS, task

RELEASED = Path(__file__).with_name("released.json")
LIBRARIES = ["ridehail_env", "ridehail_agents", "ridehail_train"]
# In no `__all__`, but named by the manual, returned by a public function, or the list of one's options.
ALSO_PUBLIC = [
    "ridehail_env.progress:report",
    "ridehail_env.learning.parallel:ZoneAgents",
    "ridehail_train.options:Options",
    "ridehail_env.learning.sb3_envs:SB3Envs",
    "ridehail_env.learning.streets.street_env:RideHailStreetValuesVectorEnv",
    "ridehail_env.plumbing.arrays:kernel",
    "ridehail_env.plumbing.arrays:inner",
]


def shown(default):
    """A default as text that is the same in every process, and after its dataclass gains a field."""
    if dataclasses.is_dataclass(default) and default == type(default)():
        return f"{type(default).__name__}()"
    return getattr(default, "__name__", None) or repr(default)


def arguments(function):
    """[name, kind, default or None] for each argument. What cannot be called has none."""
    if not callable(function) or isinstance(function, property):
        return []
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # An exception, or an alias of a built-in type.
        return []
    return [[each.name, each.kind.name, None if each.default is each.empty else shown(each.default)] for each in found]


def broken(old, new):
    """The arguments with which a call that fitted `old` would now fail, or mean something else."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    wrong = []
    for place, (name, kind, default) in enumerate(old):
        new_place, new_kind, new_default = now.pop(name, (None, None, None))
        if kind == "KEYWORD_ONLY":
            fits = new_kind in (kind, "POSITIONAL_OR_KEYWORD")
        else:
            fits = new_kind == kind and (new_place == place or kind in ("VAR_KEYWORD", "FLAG", "OPTION"))
        if not fits or default not in (None, new_default):
            wrong.append(name)
    return wrong + [name for name, (_, kind, default) in now.items() if default is None and not kind.startswith("VAR")]


def members(value):
    """The public methods, properties and fields that a class has from this project."""
    ours = [base for base in getattr(value, "__mro__", []) if base.__module__.startswith("ridehail_")]
    names = {name for base in ours for name in [*vars(base), *vars(base).get("__annotations__", [])]}
    return sorted(name for name in names if not name.startswith("_"))


def public_names():
    """`module:name` for each public name, where it is exported and where it is defined, and for its members."""
    paths = list(ALSO_PUBLIC)
    for top in [*LIBRARIES, "ridehail_cli"]:
        inner = pkgutil.walk_packages(import_module(top).__path__, f"{top}.")
        for package in {top, *(module.name for module in inner)} - {"ridehail_cli.__main__"}:
            paths += [f"{package}:{name}" for name in getattr(import_module(package), "__all__", [])]
    for path in paths:
        yield path
        value = pkgutil.resolve_name(path)
        yield from (f"{path}.{member}" for member in members(value))
        home = getattr(value, "__module__", "")  # A constant has none.
        if home.startswith(tuple(LIBRARIES)):  # The files inside the command are internal.
            yield f"{home}:{value.__name__}"


def arguments_of_name(path):
    owner, _, field = path.rpartition(".")
    if ":" in owner:
        bases = getattr(pkgutil.resolve_name(owner), "__mro__", [])
        if any(field in vars(base).get("__annotations__", []) for base in bases):  # A field takes no arguments.
            return []
    return arguments(pkgutil.resolve_name(path))


def arguments_of_agent(name):
    return arguments(resolve(name).factory)


def as_keywords(names):
    """Names laid out as optional keywords, which may be added to but not taken from."""
    return [[name, "KEYWORD_ONLY", ""] for name in sorted(names)]


@functools.cache
def small_city(streets):
    return synthetic_city(days=2, scale=0.001, streets=streets).between(8, 9)


def make_env(name):
    """The env of an id, or of an id with every optional part switched on, like "RideHail-v0 reposition"."""
    env_id, *variant = name.split()
    spec = gymnasium.registry[env_id]  # By its id, Gymnasium would warn that an older version has a newer one.
    if "task" in spec.kwargs:
        return gymnasium.make(spec)
    options = {"reposition": True, "patience": 1} if variant else {}
    return gymnasium.make(spec, scenario=small_city("Street" in env_id), fleet=1, **options)


def attributes_of_env(name):
    env = make_env(name).unwrapped
    return as_keywords(attribute for attribute in vars(env) if not attribute.startswith("_"))


def parts_of_space(prefix, space):
    """Each part of a space with its type and number of dimensions, like "observation.idle int32 1"."""
    if isinstance(space, gymnasium.spaces.Dict):
        return [part for key, inner in space.items() for part in parts_of_space(f"{prefix}.{key}", inner)]
    return [f"{prefix} {space.dtype} {len(space.shape)}"]


def keys_of_env(name):
    """The parts of the observation and the action, and the keys of `info` after `reset` and after `step`."""
    env = make_env(name)
    _, after_reset = env.reset(seed=0)
    env.action_space.seed(0)
    *_, after_step = env.step(env.action_space.sample())
    return as_keywords(
        [
            *parts_of_space("observation", env.observation_space),
            *parts_of_space("action", env.action_space),
            *(f"reset.{key}" for key in after_reset),
            *(f"step.{key}" for key in after_step),
        ]
    )


def keys_of_results(world):
    """The columns of each table of results and of its export, and the keys of the JSON."""
    streets = world == "streets"
    agent = "nearest" if streets else "gd"
    results = Evaluation(small_city(streets), agent, fleet=2, streets=streets, trips=True, stops=streets).run()
    keys = []
    with tempfile.TemporaryDirectory() as folder:
        for table in ["runs", "epochs", "zones", "trips", *["stops"] * streets]:
            results.export(table, Path(folder, "table.csv"))
            keys += [f"{table}.{column}" for column in getattr(results, table)]
            keys += [f"export.{table}.{column}" for column in pd.read_csv(Path(folder, "table.csv"))]
    document = json.loads(results.to_json())
    keys += [f"json.{key}" for key in document]
    keys += [f"json.{part}.{key}" for part in ("scenario", "rules") for key in document[part]]
    return as_keywords(keys)


def name_of_task(name):
    return as_keywords([task(name).name])


def flags_of_command(name):
    command = typer.main.get_command(app)
    for word in name.split()[1:]:
        command = command.commands[word]
    flags = []
    for each in sorted(command.params, key=lambda each: each.param_type_name):  # Arguments first, in their order.
        kind = "ARGUMENT" if each.param_type_name == "argument" else "FLAG" if each.is_flag else "OPTION"
        flags += [
            [flag, kind, None if each.required else str(each.default)] for flag in each.opts + each.secondary_opts
        ]
    return flags


def nothing_of_module(name):
    import_module(name)
    return []


DESCRIBE = {
    "name": arguments_of_name,
    "agent": arguments_of_agent,
    "env": attributes_of_env,
    "keys": keys_of_env,
    "results": keys_of_results,
    "task": name_of_task,
    "command": flags_of_command,
    "module": nothing_of_module,
}


def describe(entry):
    """The arguments that an entry of the list, such as `agent gd`, has now."""
    kind, _, name = entry.partition(" ")
    return DESCRIBE[kind](name)


def entries():
    yield from (f"name {path}" for path in public_names())
    yield from (f"agent {name}" for name in AGENTS)
    for name, spec in gymnasium.registry.items():
        if name.startswith("RideHail"):
            yield from (f"env {name}", f"keys {name}")
            if "task" not in spec.kwargs:
                yield f"keys {name} reposition"
    yield from (f"results {world}" for world in ("zones", "streets"))
    yield from (f"task {task(name).id}" for name in TASKS)
    yield from (f"command ridehail-env {name}".strip() for name in ["", *typer.main.get_command(app).commands])


def modules():
    """Every module of the libraries. A release's paths keep importing, though what is not public in them may change."""
    for top in LIBRARIES:
        yield from (f"module {module.name}" for module in pkgutil.walk_packages(import_module(top).__path__, f"{top}."))


if __name__ == "__main__":
    released = json.loads(RELEASED.read_text())
    current = {entry: describe(entry) for entry in sorted({*released, *entries(), *modules()})}
    if changed := [entry for entry, old in released.items() if broken(old, current[entry])]:
        raise SystemExit(f"These no longer work as released: {changed}. Mend them first.")
    lines = [f" {json.dumps(entry)}: {json.dumps(found)}" for entry, found in current.items()]
    RELEASED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
