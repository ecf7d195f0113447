"""Importing a class or a task that a user names as text."""

import importlib
import os
import sys
from collections.abc import Callable
from typing import Any

from ridehail_env.plumbing.errors import RideHailError


def find_named(path: str, kind: str, example: str) -> Any:
    """What `module:name` names, or None if the module lacks it. `kind` and `example` are for the error."""
    module_name, _, name = path.rpartition(":")
    if not all(part.isidentifier() for part in [*module_name.split("."), name]) or module_name.endswith(".py"):
        raise RideHailError(f"{path!r} names no {kind}. For {example} in my_module.py, write my_module:{example}.")
    add_working_folder(module_name)
    try:
        module = importlib.import_module(module_name)
    except (ImportError, SyntaxError) as error:
        raise RideHailError(
            f"Cannot import {module_name} for {path}: {error}. It must be installed or in the working folder."
        ) from error
    return getattr(module, name, None)


def add_working_folder(module_name: str) -> None:
    """Let a user's module be found in the working folder, after all that is installed."""
    if not module_name.startswith("ridehail_") and os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())


def import_named(path: str, example: str = "MyAgent") -> Callable[..., Any]:
    """The class or function `module:name`."""
    found = find_named(path, "class", example)
    if not callable(found):
        module_name, _, name = path.rpartition(":")
        raise RideHailError(f"The module {module_name} has no class {name!r}. Check its spelling.")
    return found  # type: ignore[no-any-return]


def import_class(path: str) -> type:
    """The class of a model, named as `module:Class`."""
    found = import_named(path, "MyModel")
    if not isinstance(found, type):
        raise RideHailError(f"{path} is not a class. Write the model as a class with methods.")
    return found
