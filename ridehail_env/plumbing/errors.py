"""The one exception for a user's mistake, and the checks that several modules share."""

import difflib
import importlib
import numbers
from collections.abc import Iterable
from types import ModuleType


class RideHailError(ValueError):
    """Bad input. The message names the cause and the mend; the command line prints it and exits with 2."""


def unknown(kind: str, name: object, known: Iterable[str]) -> RideHailError:
    """The error for a name that is not among the `known` ones."""
    known = list(known)
    close = difflib.get_close_matches(str(name), known, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    choices = f"Choose from: {', '.join(known)}." if known else "There are none to choose from."
    return RideHailError(f"Unknown {kind} {name!r}.{hint} {choices}")


def one_of(kind: str, name: str, known: Iterable[str]) -> str:
    """`name`, if it is among the `known` ones."""
    known = list(known)
    if name not in known:
        raise unknown(kind, name, known)
    return name


def whole_number(name: str, value: object, least: int = 0, most: int | None = None) -> int:
    """`value` as an int, if it is a whole number in range."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    span = f"of at least {least:,}" if most is None else f"from {least:,} to {most:,}"
    raise RideHailError(f"{name} must be a whole number {span}, not {value!r}.")


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise RideHailError(
            f'{purpose} needs {error.name}. Install it from the project\'s folder: pip install ".[{extra}]"'
        ) from error
