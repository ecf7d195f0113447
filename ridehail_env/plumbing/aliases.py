"""Released module paths that have moved. Imports, pickles and entry points that name them keep working."""

import importlib
import importlib.util
import sys
from collections.abc import Mapping
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

_TABLE = Path(__file__).with_name("moved_modules.txt").read_text(encoding="utf-8")
MOVED = dict(line.split(maxsplit=1) for line in _TABLE.splitlines() if line and not line.startswith("#"))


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
sys.meta_path.insert(0, ALIASES)  # First, or a moved package's files would be loaded again under their old names.


def keep_old_paths(package: str, lazy_names: Mapping[str, str] | None = None) -> None:
    """Let a package's modules, moved ones too, be reached as its attributes, as in `ridehail_env.progress.report`.

    `lazy_names` gives further attributes, each with the module from which it is imported on first use.
    """
    lazy = lazy_names or {}
    namespace = vars(sys.modules[package])

    def attribute(name: str) -> Any:
        if name in lazy:
            namespace[name] = getattr(importlib.import_module(lazy[name]), name)
            return namespace[name]
        if not name.isidentifier() or name.startswith("_") or not importlib.util.find_spec(f"{package}.{name}"):
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return importlib.import_module(f"{package}.{name}")

    namespace["__getattr__"] = attribute
    namespace["__dir__"] = lambda: sorted({*namespace, *lazy})
