"""What users can rely on, as data. At a release, add what is new to the list: python tests/project/surface.py"""

import dataclasses
import inspect
import json
import pkgutil
from importlib import import_module
from pathlib import Path

import gymnasium
import typer

from ridehail_agents.evaluation.registry import AGENTS, resolve
from ridehail_cli.main import app
from ridehail_env import synthetic_city

RELEASED = Path(__file__).with_name("released.json")
LIBRARIES = ["ridehail_env", "ridehail_agents", "ridehail_train"]
# In no `__all__`, but named by the manual, returned by a public function, or the list of one's options.
ALSO_PUBLIC = [
    "ridehail_env.progress:report",
    "ridehail_env.learning.parallel:ZoneAgents",
    "ridehail_train.options:Options",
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
        for package in [top, *(module.name for module in inner if module.ispkg)]:
            paths += [f"{package}:{name}" for name in getattr(import_module(package), "__all__", [])]
    for path in paths:
        yield path
        value = pkgutil.resolve_name(path)
        yield from (f"{path}.{member}" for member in members(value))
        if value.__module__.startswith(tuple(LIBRARIES)):  # The files inside the command are internal.
            yield f"{value.__module__}:{value.__name__}"


def arguments_of_name(path):
    owner, _, field = path.rpartition(".")
    if ":" in owner and field in getattr(pkgutil.resolve_name(owner), "__dataclass_fields__", ()):
        return []
    return arguments(pkgutil.resolve_name(path))


def arguments_of_agent(name):
    return arguments(resolve(name).factory)


def attributes_of_env(name):
    """Laid out as optional keywords, which may be added to but not taken from."""
    env = gymnasium.make(name, scenario=synthetic_city(days=2, scale=0.001), fleet=1).unwrapped
    return [[attribute, "KEYWORD_ONLY", ""] for attribute in sorted(vars(env)) if not attribute.startswith("_")]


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
    yield from (f"env {name}" for name in gymnasium.registry if name.startswith("RideHail"))
    yield from (f"command ridehail-env {name}".strip() for name in ["", *typer.main.get_command(app).commands])


if __name__ == "__main__":
    released = json.loads(RELEASED.read_text())
    current = {entry: describe(entry) for entry in sorted({*released, *entries()})}
    if changed := [entry for entry, old in released.items() if broken(old, current[entry])]:
        raise SystemExit(f"These no longer work as released: {changed}. Mend them first.")
    lines = [f" {json.dumps(entry)}: {json.dumps(found)}" for entry, found in current.items()]
    RELEASED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
