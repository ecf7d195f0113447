"""The choices of `prepare`."""

from dataclasses import dataclass

from ridehail_env.geometry import NEW_YORK, Box


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `prepare`. The defaults are the paper's."""

    bbox: Box = NEW_YORK
    resolution: int = 7
    name: str = "trips"
