"""The action of `RideHailStreets-v0`: its space, and the checks that let kernels trust it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from ridehail_env.plumbing.arrays import IntArray, kernel
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.rules import StreetRules


def action_space(rules: StreetRules, slots: int, vehicles: int, targets: int) -> spaces.Dict:
    """The space for a fleet of `vehicles`, at most `slots` open requests, and so many `targets`."""
    highest = np.tile(np.array([slots - 1, vehicles - 1], np.int32), (slots, 1))
    parts: dict[str, spaces.Space[Any]] = {"assign": spaces.Box(-1, highest, dtype=np.int32)}
    if rules.reposition:
        parts["move"] = spaces.Box(-1, targets - 1, (vehicles,), np.int32)
    return spaces.Dict(parts)


def checked_action(action: Any, rules: StreetRules, slots: int, vehicles: int, targets: int) -> dict[str, Any]:
    """The parts of an action, as the arguments of `StreetSimulator.advance`."""
    if not isinstance(action, Mapping) or "assign" not in action or set(action) - {"assign", "move"}:
        given = f"the parts {list(action)}" if isinstance(action, Mapping) else f"a {type(action).__name__}"
        raise RideHailError(
            f"On streets the action is {{'assign': (request slot, vehicle) pairs}}, not {given}. "
            "Build it with ridehail_env.streets.Dispatch; scores for each request are the zone world's action."
        )
    if "move" in action and not rules.reposition:
        raise RideHailError("The action has a part 'move'. Moving vehicles needs reposition=True.")
    pairs = _whole_numbers("assign", action["assign"], None, (slots, vehicles))
    moves = _whole_numbers("move", action["move"], vehicles, (targets,)) if "move" in action else None
    return {"pairs": pairs, "targets": moves}


def _whole_numbers(name: str, given: Any, rows: int | None, counts: tuple[int, ...]) -> IntArray:
    """A part of the action with so many `rows`, or any number. Column i runs from -1 to below `counts[i]`."""
    try:
        array = np.asarray(given)
    except ValueError:  # Its rows have different lengths.
        array = np.array(None)
    row_shape = (len(counts),) if len(counts) > 1 else ()
    if not array.size and not rows:
        return np.empty((0, *row_shape), np.int32)
    has_shape = array.ndim > 0 and array.shape[1:] == row_shape and rows in (None, len(array))
    if array.dtype.kind not in "iu" or not has_shape:
        raise RideHailError(
            f"The action's {name!r} must be {_wanted(name, rows)}, as whole numbers with -1 for none, "
            f"not {array.dtype} of shape {array.shape}."
        )
    # Clipping keeps a number that is out of range from wrapping round into it.
    narrow = array if array.dtype == np.int32 else array.astype(np.float64).clip(-2, max(counts))
    numbers = np.array(narrow, np.int32, order="C")
    wrong = _first_out_of_range(numbers.reshape(len(array), -1), counts[0], counts[-1])
    if wrong >= 0:
        highest = " and ".join(f"{count - 1:,}" for count in counts)
        raise RideHailError(
            f"The action's {name!r} has {array[wrong].tolist()}, out of range. "
            f"Give {_wanted(name, rows)}, from -1 up to {highest}."
        )
    return numbers


def _wanted(name: str, rows: int | None) -> str:
    return "(request slot, vehicle) pairs" if name == "assign" else f"a target for each of the {rows:,} vehicles"


@kernel
def _first_out_of_range(numbers: IntArray, first_count: int, last_count: int) -> int:
    """The first row whose first or last number is out of its range, or -1."""
    for row in range(len(numbers)):
        if not (-1 <= numbers[row, 0] < first_count and -1 <= numbers[row, -1] < last_count):
            return row
    return -1
