"""The ridehail-env command."""

import sys
from importlib.machinery import ModuleSpec


class _Moved:
    """Asks the table of aliases only for a module of ours that is not found, so that --help loads no simulator."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if not name.startswith(f"{__name__}."):
            return None
        from ridehail_env.plumbing.aliases import ALIASES

        return ALIASES.find_spec(name)


sys.meta_path.append(_Moved())  # type: ignore[arg-type, unused-ignore]
