"""The action of `RideHailOffers-v0`: its space, and its check."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.errors import RideHailError

LARGEST = 1e30  # Sums of such weights are still finite.
WANTED = {
    "weights": "a weight for each row of obs['offers'], the padding too",
    "moves": "a weight for each vehicle and candidate, as obs['candidate_mask'] has them",
    "surge": "a fare multiplier for each zone",
    "charge": "a number for each vehicle",
}
NEEDS = {"moves": "reposition=True", "surge": "surge=True", "charge": "range_km and chargers"}


def checked_parts(action: Any, space: spaces.Dict) -> dict[str, FloatArray]:
    """The parts of an action of this space, or of a batch of them. Any part but `weights` may be left out."""
    if not isinstance(action, Mapping) or "weights" not in action:
        given = f"the parts {list(action)}" if isinstance(action, Mapping) else f"a {type(action).__name__}"
        raise RideHailError(
            f"The action must be a dict like {{'weights': array}}, not {given}. Give {WANTED['weights']}."
        )
    for name in action:
        if name not in space.spaces:
            mend = f"That needs {NEEDS[name]}." if name in NEEDS else f"Its parts are: {', '.join(space)}."
            raise RideHailError(f"The action has a part {name!r:.60}. {mend}")
    return {name: _checked_part(name, part, space[name].shape) for name, part in action.items()}


def _checked_part(name: str, given: Any, shape: tuple[int, ...] | None) -> FloatArray:
    if hasattr(given, "detach"):  # It is a tensor of torch.
        given = given.detach().cpu().numpy()
    try:
        part = np.array(given, np.float64, order="C")
    except (TypeError, ValueError):
        raise RideHailError(f"The action's {name!r} must be numbers: {WANTED[name]}. It is {given!r:.60}.") from None
    if part.shape != shape:
        raise RideHailError(f"The action's {name!r} must have shape {shape}, not {part.shape}. Give {WANTED[name]}.")
    if not part.max(initial=0) < LARGEST:
        where = ", ".join(map(str, np.argwhere(~(part < LARGEST))[0]))
        neutral = "1 for the usual fare" if name == "surge" else "0 to decline, and in the padding"
        raise RideHailError(f"The action's {name!r} is NaN or infinite at index {where}. Use {neutral}.")
    return part
